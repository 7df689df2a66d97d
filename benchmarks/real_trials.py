"""What the benchmarks on real people share: scoring, and putting trials in another order."""

import numpy as np

from rtbci import Decision
from rtbci.recordings import Event, Recording


def in_memory(recording, samples=None):
    samples = recording.read(0, recording.n_samples) if samples is None else samples
    return Recording.from_array(
        samples.astype(np.float32),
        recording.sfreq,
        recording.channels,
        recording.events,
        name=recording.name,
    )


def accuracy_of(runs):
    """Of the decisions among each run's results."""
    return np.mean([r.best == r.truth for run in runs for r in run if isinstance(r, Decision)])


def steering_of(runs, seconds):
    """The share of trials whose estimates, summed from 1 s after the cue, push the right way."""
    pushes = []
    for run in runs:
        estimates = [r for r in run if not isinstance(r, Decision) and r.probabilities]
        times = np.array([estimate.time for estimate in estimates])
        for cue in (r for r in run if isinstance(r, Decision)):
            during = np.flatnonzero((times > cue.onset + 1) & (times <= cue.onset + seconds))
            pushes.append(sum(estimates[i].probabilities[cue.truth] - 0.5 for i in during))
    return np.mean(np.array(pushes) > 0)


def in_runs_of_ten(labels):
    first = np.array(labels) == labels[0]
    rank = np.where(first, np.cumsum(first), np.cumsum(~first)) - 1
    return np.lexsort((rank, ~first, rank // 10))


def spliced(recordings, model, before, after, arrange):
    """The trials, each with the seconds round its cue, joined in the order that `arrange` gives."""
    sfreq = recordings[0].sfreq
    before, after = round(before * sfreq), round(after * sfreq)
    trials = [
        (recording, cue)
        for recording in recordings
        for cue in recording.events
        if cue.label in model.cues and before <= cue.sample <= recording.n_samples - after
    ]
    trials = [trials[index] for index in arrange([cue.label for _, cue in trials])]
    pieces = [recording.read(cue.sample - before, cue.sample + after) for recording, cue in trials]
    events = [Event(i * (before + after) + before, cue.label) for i, (_, cue) in enumerate(trials)]
    return Recording.from_array(np.hstack(pieces), sfreq, recordings[0].channels, events)
