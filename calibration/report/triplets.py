"""The report's sections on timing triplets: where they are, when, and how significant."""

from collections.abc import Callable

import numpy as np
from scipy.stats import false_discovery_control

from calibration.analysis.drawing.blocks import Block, Finding, Grid, Row, Text, colour_of
from calibration.analysis.drawing.colours import Palette
from calibration.analysis.drawing.heads import Cap
from calibration.analysis.drawing.plots import INK, Plot
from calibration.report.trials import ModelTrials
from rtbci import progress
from rtbci.decoders.base import TripletRow
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.synchrony import latency_lag_map

_MOST_LINKS, _MOST_MAPS, _OPEN_ROWS, _MOST_ROWS = 30, 3, 10, 400
# The stretch that the search scores at each latency.
_SEARCH_WINDOW = 0.3


def _by_contrast(model: Model) -> bool:
    """Whether its triplets are where a class differs from the rest, not where it is strongest."""
    return model.method == "fusion"


def _ranked(model: Model) -> list[TripletRow]:
    return sorted(model.triplets(), key=lambda row: (not row.selected, -row.score))


def _pair_text(row: TripletRow) -> str:
    return "–".join(row.pair)


def explain_pairs(model: Model) -> Finding:
    rows = _ranked(model)
    selected = [row for row in rows if row.selected]
    if not selected:
        raise UserError("This model selected no triplet.")
    cap, heads = Cap(model.spatial.outputs), []
    for code, name in enumerate(model.classes):
        own = [row for row in selected if row.label == name]
        links = [(*row.pair, row.score / (selected[0].score or 1)) for row in own[:_MOST_LINKS]]
        shown = f"the best {_MOST_LINKS} of " * (len(own) > _MOST_LINKS)
        caption = f"{name}: {shown}{len(own)} pair{'s' * (len(own) != 1)}"
        heads.append(cap.pairs(links[::-1], colour_of(code), caption))
    best, doubt = selected[0], ""
    if _by_contrast(model) and corrected_p_values(rows).min() >= 0.05:
        doubt = " None stands out from noise, so the model gives them almost no weight."
    return Finding(
        f"The model selected {len(selected)} of {len(rows)} triplets. The best is "
        f"{_pair_text(best)} for {best.label}, {best.latency:.2f} s after the cue.{doubt}",
        "Each line joins two channels whose synchronization, at that class's timing, tells the "
        "classes apart; thicker is better. Expect them over the motor cortex, not the forehead.",
        [Row(heads)],
    )


def explain_maps(model: Model, get_trials: Callable[[], ModelTrials]) -> Finding:
    trials, options = get_trials(), model.decoder.get_params(deep=False)
    measure = options.get("measure", "cosine")
    ranked, outputs = _ranked(model), model.spatial.outputs
    chosen: list[TripletRow] = []
    for name in model.classes:
        own = [row for row in ranked if row.label == name and name in trials.labels]
        chosen += [row for row in own[:_MOST_MAPS] if row.selected] or own[:1]
    latest = max(2.0, *(row.latency + row.duration for row in chosen))

    def class_map(pair: tuple[str, str], among: np.ndarray) -> tuple[np.ndarray, ...]:
        own = trials.signals[among, 0]
        both = model.spatial.matrix[[outputs.index(name) for name in pair]] @ own
        width = options.get("kernel_width", 1.0)
        return latency_lag_map(
            both, model.sfreq, trials.tmin, (0, 1), measure, max_latency=latest, kernel_width=width
        )

    contrast = _by_contrast(model) and len(set(trials.labels)) > 1
    maps = []
    for row in progress.steps(chosen):
        latencies, lags, mean = class_map(row.pair, trials.labels == row.label)
        if contrast:
            mean = mean - class_map(row.pair, trials.labels != row.label)[2]
        maps.append((latencies, lags, mean))
    values = np.concatenate([mean.ravel() for _, _, mean in maps])
    # Measures differ in where "no coupling" lies, and the usual cell is a fair guess at it.
    centre = float(np.median(values))
    reach = max(float(np.abs(values - centre).max()), 1e-9)
    palette = Palette(centre - reach, centre + reach, f"mean {measure}")
    what = "averaged over that class's trials"
    if contrast:
        palette = Palette.signed(values, f"difference in mean {measure}")
        what = "as that class's mean less that of the other trials"
    pictures: dict[str, list] = {row.label: [] for row in chosen}
    for row, (latencies, lags, mean) in zip(chosen, maps, strict=True):
        plot = Plot("Latency (s)", "Lag (ms)")
        plot.image(latencies, 1000 * lags, mean, palette)
        run = (row.latency, row.latency + max(0.0, row.duration - _SEARCH_WINDOW))
        plot.axes.plot(run, [1000 * row.lag] * 2, color=INK, lw=1.2, scalex=False, scaley=False)
        plot.ring(row.latency, 1000 * row.lag)
        timing = f"{row.latency:.2f} s, {1000 * row.lag:+.0f} ms"
        timing += "" if row.selected else " (not selected)"
        pictures[row.label].append(plot.picture(f"{_pair_text(row)}: {timing}"))
    rows = [Row(own, name, colour_of(model.classes.index(name))) for name, own in pictures.items()]
    return Finding(
        f"The best pairs of each class, {what}.",
        "The ring marks the chosen triplet and the line its run of latencies. A red patch that "
        "comes and goes is a timed coupling; a stripe all the way across at zero lag is volume "
        "conduction. At a positive lag the second channel is behind the first.",
        [*rows, palette.scale()],
    )


def corrected_p_values(rows: list[TripletRow]) -> np.ndarray:
    """Benjamini-Hochberg over every triplet searched, selected or not."""
    return false_discovery_control(np.nan_to_num([row.p_value for row in rows], nan=1.0))


def explain_table(model: Model) -> Finding:
    rows = _ranked(model)
    corrected = corrected_p_values(rows)
    header = [
        "Class",
        "Pair",
        "Latency (s)",
        "Lag (ms)",
        "Duration (s)",
    ]
    header += ["t" if _by_contrast(model) else "Fisher ratio", "p", "Corrected p"]
    cells = [
        [
            row.label,
            _pair_text(row),
            f"{row.latency:.3f}",
            f"{1000 * row.lag:+.0f}",
            f"{row.duration:.3f}",
            f"{row.score:.2f}",
            *(
                f"{p:.2g}" if p > 1e-300 else "< 1e-300"
                for p in np.nan_to_num([row.p_value, q], nan=1)
            ),
        ]
        for row, q in zip(rows, corrected, strict=True)
        if row.selected
    ]
    blocks: list[Block] = [Grid(header, cells[:_OPEN_ROWS])]
    if more := cells[_OPEN_ROWS:_MOST_ROWS]:
        blocks.append(Grid(header, more, folded=f"{len(more)} more selected triplets"))
    blocks.append(Text("rtbci info MODEL --triplets lists every triplet.", "muted"))
    significant = int(np.sum(corrected[: len(cells)] < 0.05))
    test = (
        "against zero. That is optimistic, since each triplet is the best of many timings, and "
        "says nothing about telling the classes apart: the Fisher ratio does that"
    )
    if _by_contrast(model):
        test = "in that class against the others, allowing for the search over timings"
    return Finding(
        f"{significant} of the {len(cells)} selected triplets have a corrected p below 0.05.",
        f"Each p tests the synchronization {test}. The correction is Benjamini-Hochberg's, over "
        f"all {len(rows)} triplets.",
        blocks,
    )
