"""What other people's left and right hand imagery looks like, and whom that was learned from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from rtbci.archive import read_archive, unreadable, write_archive
from rtbci.decoders.fusion.covariance import BANDS, SPANS, span_covariances, spans_within
from rtbci.decoders.fusion.geometry import mean_whitener, on_eigenvalues, tangent
from rtbci.decoders.fusion.symmetry import lateral_part, mirrored_channels
from rtbci.decoders.spatial_filters import covariances
from rtbci.storable import decode, encode, storable

KIND = "prior"
SHIPPED = Path(__file__).with_name("physionet.prior")
# On PhysioNet, 9 runs in 10 lie nearer than this to their own person, and hardly any to another.
_SAME_PERSON = 0.4
# With this many people, always leaving out the nearest costs next to nothing.
_PEOPLE_TO_SPARE = 10


def signature(trials: np.ndarray) -> np.ndarray:
    """The shape of the mean covariance of (trial, band, channel, sample). It tells people apart."""
    matrices = covariances(trials - trials.mean(axis=2, keepdims=True)).sum(axis=1)
    sizes = np.maximum(np.trace(matrices, axis1=1, axis2=2), 1e-30)
    return np.mean(matrices / sizes[:, None, None], axis=0)


def person_weights(
    trials: np.ndarray, is_right: np.ndarray, sfreq: float, tmin: float
) -> np.ndarray:
    """Right minus left in the person's own tangent space, as (span, band, channel, channel)."""
    matrices = span_covariances(trials, spans_within(trials.shape[-1], sfreq, tmin))
    vectors = tangent(matrices, mean_whitener(matrices))
    return (vectors[is_right].mean(axis=0) - vectors[~is_right].mean(axis=0)) / vectors.std()


@storable("prior")
@dataclass(frozen=True)
class Prior:
    """`names`, `ids`, `weights` and `signatures` have an entry a person, to leave any out."""

    channels: list[str]
    names: list[str]
    ids: list[list[str]]
    weights: np.ndarray
    signatures: np.ndarray
    credit: str

    def save(self, path: Path) -> None:
        arrays: dict[str, np.ndarray] = {}
        write_archive(path, KIND, {"prior": encode(self, arrays)}, arrays)

    @classmethod
    def load(cls, path: Path) -> Prior:
        content, arrays = read_archive(path, KIND)
        try:
            prior = decode(content["prior"], arrays)
            people, square = len(prior.names), (len(prior.channels),) * 2
            texts = [prior.credit, *prior.channels, *prior.names, *chain(*prior.ids)]
            if not (
                isinstance(prior, cls)
                and all(isinstance(text, str) for text in texts)
                and len(prior.ids) == people > 0
                and prior.weights.shape == (people, len(SPANS), len(BANDS), *square)
                and prior.signatures.shape == (people, *square)
                and np.isfinite(prior.weights).all()
                and np.isfinite(prior.signatures).all()
            ):
                raise ValueError("its parts do not fit together")
        except Exception as error:
            raise unreadable(path, KIND, error) from error
        return prior

    def overlap(self, channels: Sequence[str]) -> list[str]:
        """The channels that it can speak for: none without C3 and C4, or three other pairs."""
        shared = mirrored_channels([name for name in self.channels if name in channels])
        sided = [name for name in shared if not name.endswith("z")]
        return shared if "C3" in shared or len(sided) >= 6 else []

    def strangers(
        self, ids: Iterable[str], trials: np.ndarray, channels: Sequence[str]
    ) -> list[int]:
        """The people other than the one with these IDs or, failing that, with EEG like this."""
        others = [row for row, known in enumerate(self.ids) if set(known).isdisjoint(ids)]
        shared = self.overlap(channels)
        if len(others) < len(self.ids) or len(shared) < 3:
            return others
        theirs = [self.channels.index(name) for name in shared]
        own = signature(trials[:, :, [channels.index(name) for name in shared]])
        # Without the direction of the common average, the reference makes no difference.
        basis = np.linalg.svd(np.eye(len(shared)) - 1 / len(shared))[0][:, :-1]
        known = basis.T @ self.signatures[:, theirs][:, :, theirs].astype(np.float64) @ basis
        whiteners = on_eigenvalues(known, lambda values: np.maximum(values, 1e-12) ** -0.5)
        ratios = np.linalg.eigvalsh(whiteners @ basis.T @ own @ basis @ whiteners)
        distances = np.log(np.maximum(ratios, 1e-12)).std(axis=1)
        if len(others) >= _PEOPLE_TO_SPARE or distances.min() < _SAME_PERSON:
            others.remove(int(distances.argmin()))
        return others

    def weights_for(self, channels: Sequence[str], people: Sequence[int]) -> np.ndarray:
        """Weights in favour of right, as (person, span, band, channel, channel)."""
        shared = self.overlap(channels)
        theirs = [self.channels.index(name) for name in shared]
        known = self.weights[list(people)][..., theirs, :][..., theirs]
        rows = np.array([channels.index(name) for name in shared])
        weights = np.zeros((*known.shape[:3], len(channels), len(channels)), dtype=np.float32)
        weights[..., rows[:, None], rows] = lateral_part(known, shared)
        return weights
