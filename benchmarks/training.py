"""The time of a whole `train`, cross-validation included, beside the NumPy baseline search.

    RTBCI_BASELINE_SEARCH=FILE python benchmarks/training.py

FILE is as for search.py. The EEG is simulated: 64 channels, 30 trials, 160 Hz.
"""

import os
import runpy
import time

import numpy as np

from calibration.training import TrainingOptions, train
from simulators.sessions import simulate_recording


def seconds(work):
    """The least of three runs, so that compiling and imports do not count."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    recording = simulate_recording(trials_per_class=15, channels=64, sfreq=160, seed=0)
    train([recording])  # The baseline runs faster once the allocator has seen large arrays.
    search_pair = runpy.run_path(os.environ["RTBCI_BASELINE_SEARCH"])["search_pair"]
    trials = np.random.default_rng(0).normal(size=(15, 64, 408))
    sample = seconds(lambda: [search_pair(trials, 0, second) for second in range(1, 64)])
    baseline = sample / 63 * 2016 * 2
    print(f"baseline search, two classes of 15 trials, scaled from 63 pairs: {baseline:.1f} s")
    for method, channels in (("fusion", None), ("fusion", "all"), ("triplet", "all")):
        options = TrainingOptions(method=method, channels=channels)
        taken = seconds(lambda options=options: train([recording], options))
        print(
            f"{method}, {channels or 'default'} channels: {taken:.2f} s, 1/{baseline / taken:.1f}"
        )
