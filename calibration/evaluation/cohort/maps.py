"""What a cohort has in common on the head (Velásquez 2023, section 2.2.1)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import false_discovery_control, poisson, wilcoxon

from calibration.analysis.drawing.blocks import Finding, PagePart, PageTable, Row, colour_of
from calibration.analysis.drawing.colours import Palette
from calibration.analysis.drawing.heads import Cap
from calibration.analysis.places import aside, motor_peak, opening
from calibration.evaluation.cohort.subject import Maps, SubjectSummary
from rtbci.errors import UserError

# With fewer, the signed-rank test cannot reach p < 0.05.
_FEWEST_TO_TEST = 6
_MOST_PAIRS = 15


@dataclass(frozen=True)
class GroupMaps:
    """`values` is (person, map, channel), NaN where a person lacks the map or the channel."""

    keys: list[tuple[str, str]]
    names: list[str]
    values: np.ndarray

    @classmethod
    def stack(cls, people: Sequence[Maps]) -> "GroupMaps":
        """Keep the maps and channels that at least half of those with maps have."""
        half = sum(map(bool, people)) / 2
        keys = Counter(key for maps in people for key in maps)
        names = Counter(name for maps in people for name in next(iter(maps.values()), {}))
        kept_keys = [key for key, count in keys.items() if count >= half]
        kept_names = [name for name, count in names.items() if count >= half]
        if not (kept_keys and kept_names):
            raise UserError("Too few people have clean trials on the same channels.")
        values = [
            [[maps.get(key, {}).get(name, np.nan) for name in kept_names] for key in kept_keys]
            for maps in people
        ]
        return cls(kept_keys, kept_names, np.array(values))

    def mean(self, people: np.ndarray | slice = slice(None)) -> np.ndarray:
        values = self.values[people]
        return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)

    def significant(self) -> np.ndarray:
        """Wilcoxon's test against zero, at a false discovery rate of 5% over maps and channels."""
        p_values = np.ones(self.values.shape[1:])
        for index in np.ndindex(p_values.shape):
            sample = self.values[:, *index]
            sample = sample[np.isfinite(sample) & (sample != 0)]
            if len(sample) >= _FEWEST_TO_TEST:
                p_values[index] = wilcoxon(sample).pvalue
        return false_discovery_control(p_values, axis=None).reshape(p_values.shape) < 0.05

    def row(self, means: np.ndarray, palette: Palette, rings: np.ndarray | None = None) -> Row:
        cap, names = Cap(self.names), np.array(self.names)
        rings = np.zeros(means.shape, bool) if rings is None else rings
        return Row(
            [
                cap.map(values, palette, ", ".join(key), ringed=names[ringed].tolist())
                for key, values, ringed in zip(self.keys, means, rings, strict=True)
            ]
        )


def _tested(group: GroupMaps, unit: str, reading: str, more: Sequence[PagePart] = ()) -> Finding:
    means, significant = group.mean(), group.significant()
    palette = Palette.signed(means, unit)
    summary = "No channel survives the control of false discoveries."
    if len(group.values) < _FEWEST_TO_TEST:
        summary = f"The means are shown untested: a test takes {_FEWEST_TO_TEST} people."
    elif significant.any():
        index, larger = motor_peak(np.abs(means) * significant, group.names, 1)
        key, name = group.keys[index[0]], group.names[index[1]]
        found = f"the largest is {means[index]:+.2f} ({unit}) at {name}, for {' in '.join(key)}"
        summary = (
            f"{significant.sum()} of {significant.size} values are significant. {opening(name)} "
            f"{found if significant[index] else 'none is'}."
        )
        if larger:
            summary += aside("A larger one", group.names[larger[1]], f"{means[larger]:+.2f}")
    reading += (
        " White dots mark where people agree (Wilcoxon's signed-rank test, with a false discovery "
        "rate of 5% over all these maps)."
    )
    return Finding(
        summary, reading, [group.row(means, palette, significant), palette.scale(), *more]
    )


def explain_erd(subjects: Sequence[SubjectSummary]) -> Finding:
    return _tested(
        GroupMaps.stack([subject.erd for subject in subjects]),
        "dB",
        "The mean change in power during imagery, blue for a fall.",
    )


def explain_differences(subjects: Sequence[SubjectSummary]) -> Finding:
    differs = GroupMaps.stack([subject.differs for subject in subjects])
    shares = 100 * differs.mean()
    palette = Palette.rising(shares, "% of people in whom the classes differ", at_least=25)
    return _tested(
        GroupMaps.stack([subject.r_squared for subject in subjects]),
        "mean signed r²",
        "Above, the mean signed r² of log power, red where the first class has more. Below, the "
        "share of people whose own trials differ there (Mann-Whitney, corrected within a person).",
        [differs.row(shares, palette), palette.scale()],
    )


def common_pairs(subjects: Sequence[SubjectSummary]) -> list[tuple[tuple[str, str], int]]:
    """The pairs most often selected, each with its number of people."""
    counts = Counter(pair for subject in subjects for pair in sorted(subject.pairs))
    return counts.most_common(_MOST_PAIRS)


def explain_pairs(subjects: Sequence[SubjectSummary]) -> Finding:
    if not (common := common_pairs(subjects)):
        raise UserError("No channel pair was selected in anyone.")
    cap = Cap(list(dict.fromkeys(name for subject in subjects for name in subject.channels)))
    (first, second), most = common[0]
    links = [(*pair, count / most) for pair, count in common]
    # If everyone picked at random, each pair's count would be nearly Poisson.
    n_pairs = len(cap.names) * (len(cap.names) - 1) / 2
    usual = sum(len(subject.pairs) for subject in subjects) / n_pairs
    by_chance = min(len(subjects), poisson.ppf(0.5 ** (1 / n_pairs), usual))
    rows = [["–".join(pair), f"{count} of {len(subjects)}"] for pair, count in common]
    return Finding(
        f"{first}–{second} was selected most often, in {most} of {len(subjects)} people. Among "
        f"pairs picked at random, the most frequent would be in about {by_chance:.0f}.",
        "Thicker lines were selected in more people, for any class. Unless the counts are well "
        "above chance, the people share no pair.",
        [
            Row([cap.pairs(links[::-1], colour_of(0), f"The {len(links)} most frequent")]),
            PageTable(["Pair", "People"], rows, folded="As a table"),
        ],
    )
