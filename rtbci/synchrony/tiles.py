"""Holds the transformed channels that a search is working on, in bounded memory."""

from collections.abc import Iterator

import numpy as np

from rtbci.synchrony.grid import Grid
from rtbci.synchrony.lanes import WIDTH
from rtbci.synchrony.measures.base import Measure
from rtbci.synchrony.workers import Workers

MEMORY_BYTES = 320 * 2**20
# Trials are transformed this many bytes at a time, which keeps temporary arrays in the cache.
_CHUNK_BYTES = 2**20


class Tiles:
    """Splits the channels into groups, and keeps two groups at a time in slots.

    Usually all channels fit in one group. `signals` and `search_signals` have a row a slot.
    """

    def __init__(self, measure: Measure, trials: np.ndarray, pairs: np.ndarray, grid: Grid) -> None:
        self._measure, self._window = measure, grid.window
        self._trials = trials[..., : measure.samples_needed(grid.n_samples, trials.shape[2])]
        self._n_samples = grid.n_samples
        self._channels, places = np.unique(pairs, return_inverse=True)
        self._places = places.reshape(pairs.shape)
        n_slots = max(2, MEMORY_BYTES // (len(trials) * measure.row_bytes(grid.n_samples)))
        n_slots = min(n_slots, len(self._channels))
        self._group_size = n_slots if n_slots == len(self._channels) else n_slots // 2

        def slots(n_planes: int, dtype: type) -> np.ndarray:
            return np.zeros((n_slots, len(trials), n_planes, grid.n_samples + WIDTH), dtype)

        self.signals = self.search_signals = slots(measure.n_planes, measure.dtype)
        if measure.n_search_planes:
            self.search_signals = slots(measure.n_search_planes, np.float32)

    def load(self, workers: Workers) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Fill the slots for each tile in turn. Yields its pairs' indices, and their slots."""
        size = self._group_size
        groups = self._places // size
        lower, upper = groups.min(axis=1), groups.max(axis=1)
        tiles = lower * len(self._channels) + upper
        held: dict[int, int] = {}
        for tile in np.unique(tiles):
            rows = np.flatnonzero(tiles == tile)
            places = self._places[rows]
            slots = places % size + size * (groups[rows] != lower[rows, np.newaxis])
            wanted = dict(zip(slots.ravel().tolist(), places.ravel().tolist(), strict=True))
            workers.map(self._fill, wanted.items() - held.items())
            held |= wanted
            yield rows, slots

    def _fill(self, task: tuple[int, int]) -> None:
        slot, place = task
        step = max(1, _CHUNK_BYTES // self._measure.row_bytes(self._trials.shape[2]))
        for first in range(0, len(self._trials), step):
            chunk = slice(first, first + step)
            samples = np.ascontiguousarray(self._trials[chunk, self._channels[place]], np.float64)
            planes = self._measure.transform(samples)[..., : self._n_samples]
            self.signals[slot, chunk, :, : self._n_samples] = planes
            for index, plane in enumerate(self._measure.search_planes(planes, self._window)):
                self.search_signals[slot, chunk, index, : plane.shape[-1]] = plane
