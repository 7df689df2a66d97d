"""Train on the past and test on what follows, as in Olcay and Karaçalı (2019).

Scenario 1 trains on the first third, and scenario 2 on the first two thirds. With 3, 6, 9 ...
recordings the thirds are whole recordings; otherwise they are counted in cues.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from calibration.training.labels import Cue, choose_classes, find_cues
from calibration.training.repeats import without_repeats
from rtbci.errors import UserError
from rtbci.recordings import Recording

SCENARIOS = (1, 2)
# More than any window reaches back from its cue, with the filters.
_LEAD_IN_SECONDS = 20.0


@dataclass(frozen=True)
class Split:
    """`cues` are the test cues, and count their recordings in `test`.

    `n_repeated` cues were taken out of `test`, since their trials are copies of earlier ones.
    """

    classes: dict[str, list[str]]
    training: list[Recording]
    test: list[Recording]
    cues: list[Cue]
    n_repeated: int = 0

    @property
    def truth(self) -> list[str]:
        return [cue.label for cue in self.cues]


def split(
    recordings: Sequence[Recording], wanted: Mapping[str, Sequence[str]] | None, scenario: int
) -> Split:
    classes = choose_classes(recordings, wanted)
    recordings = [recording for recording in recordings if find_cues([recording], classes)]
    cues = find_cues(recordings, classes)
    if len(cues) < 3:
        raise UserError(f"There are only {len(cues)} labelled cues. Give more recordings.")
    if len(recordings) % 3 == 0:
        first = len(recordings) // 3 * scenario
        training, test = recordings[:first], recordings[first:]
    else:
        third = math.ceil(len(cues) / 3)
        n_training = third if scenario == 1 else len(cues) - third
        last, cue = cues[n_training - 1], cues[n_training]
        training, test = recordings[: cue.recording], recordings[cue.recording :]
        if last.recording == cue.recording:
            training.append(_before(test[0], cue.sample))
            test[0] = _from(test[0], cue.sample)
    test, n_repeated = without_repeats(training, test, classes)
    if not (cues := find_cues(test, classes)):
        raise UserError(
            f"All {n_repeated} test trials repeat training trials, so there is nothing to test on. "
            "Is one recording given more than once, or was a replay looped?"
        )
    return Split(classes, training, test, cues, n_repeated)


def _before(recording: Recording, sample: int) -> Recording:
    """Without any signal from `sample` on, so that training cannot see a test trial."""
    return recording.excerpt(0, min(sample, recording.n_samples))


def _from(recording: Recording, sample: int) -> Recording:
    """The events from `sample` on, and the signal from a little earlier."""
    start = max(0, min(sample, recording.n_samples) - round(_LEAD_IN_SECONDS * recording.sfreq))
    later = tuple(event for event in recording.events if event.sample >= sample)
    return replace(recording, events=later).excerpt(start, recording.n_samples)
