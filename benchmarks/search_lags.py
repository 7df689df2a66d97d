"""Speed of lag profiles, and of the two neighbour measures beside scikit-learn.

    python benchmarks/search_lags.py

The job is 64 channels, 41 lags and 4 s trials of band-passed noise. Two trials are timed, and
scikit-learn is timed on a sample of segments. Its interdependence searches each stretch of a
channel once and shares it among pairs, as rtbci's does.
"""

from functools import partial
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from search import SFREQ, noise, timed
from sklearn.feature_selection import mutual_info_regression
from sklearn.neighbors import NearestNeighbors

from rtbci.synchrony import lag_profiles, synchronization
from rtbci.synchrony.table import MEASURES

N_CHANNELS, N_PAIRS, N_LAGS = 64, 2016, 41


def reference_information(trial):
    """CPU seconds for one trial's profiles, and the values of neighbouring channels at lag 0."""
    values = []

    def estimate():
        for x, y in pairwise(trial):
            values.append(mutual_info_regression(x[:, np.newaxis], y, random_state=0)[0])

    return timed(estimate)[1] / len(values) * N_PAIRS * N_LAGS, values


def reference_interdependence(trial):
    vectors = np.ascontiguousarray(sliding_window_view(trial, 6, axis=1))
    found, values = [], []

    def search():
        for channel in vectors:
            distances, indices = NearestNeighbors(n_neighbors=10).fit(channel).kneighbors()
            found.append(((distances**2).sum(axis=1), indices))

    def compare():
        for x, (radii, _), (_, indices) in zip(vectors, found, found[1:], strict=False):
            changes = x[indices] - x[:, np.newaxis]
            values.append(np.mean(radii / np.einsum("ijk,ijk->i", changes, changes)))

    searching, comparing = timed(search)[1], timed(compare)[1]
    return (searching + comparing / len(values) * N_PAIRS) * N_LAGS, values


def main():
    trials = noise(2, N_CHANNELS, 640)
    references = {"kraskov-mi": reference_information, "interdependence": reference_interdependence}
    print("measure          wall s and CPU s for 30 trials")
    for measure in MEASURES:
        lag_profiles(trials[:1, :2], SFREQ, measure)
        wall, cpu = timed(partial(lag_profiles, trials, SFREQ, measure)) / len(trials)
        line = f"{measure:16} {30 * wall:6.1f} {30 * cpu:6.1f}"
        if measure in references:
            references[measure](trials[0, :2])
            theirs, expected = references[measure](trials[0])
            ours = [synchronization(*trials[0, i : i + 2], measure) for i in range(len(expected))]
            difference = np.abs(np.maximum(ours, 0) - expected).max()  # scikit-learn clips at 0.
            line += (
                f"  scikit-learn {30 * theirs:.0f} s: {theirs / wall:.0f} times faster"
                f" ({theirs / cpu:.1f} in CPU time), values within {difference:.0e}"
            )
        print(line, flush=True)


if __name__ == "__main__":
    main()
