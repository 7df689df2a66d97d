"""Find the labelled cues in recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rtbci import limits
from rtbci.errors import UserError
from rtbci.model.cues import COMMON_CUES, TRIAL_ABORTED, cue_key, cues_of, list_markers
from rtbci.recordings import Recording

TARGET_PREFIX = "target:"


@dataclass(frozen=True)
class Cue:
    """`recording` is a position in the list of recordings."""

    recording: int
    sample: int
    label: str


def choose_classes(
    recordings: Sequence[Recording], wanted: Mapping[str, Sequence[str]] | None
) -> dict[str, list[str]]:
    """Each class's markers: those asked for, checked, or else the common ones found."""
    present = {_key(event.label) for recording in recordings for event in recording.events}
    if wanted:
        classes = {name: [m] if isinstance(m, str) else list(m) for name, m in wanted.items()}
        for name, markers in classes.items():
            if not any(cue_key(marker) in present for marker in markers):
                raise UserError(
                    f"No marker {' or '.join(map(repr, markers))} for the class {name!r}. "
                    f"{list_markers(recordings)}"
                )
    else:
        known = {name: [name, *markers] for name, markers in COMMON_CUES.items()}
        classes = {name: m for name, m in known.items() if present & set(map(cue_key, m))}
    if len(classes) < 2:
        raise UserError(
            f"Training needs at least two classes, and found {', '.join(classes) or 'none'}. "
            f"{list_markers(recordings)} Name them like --class left=T1 --class right=T2."
        )
    if len(classes) > limits.MAX_CLASSES:
        raise UserError(f"{len(classes)} classes are more than the {limits.MAX_CLASSES} allowed.")
    return classes


def find_cues(recordings: Sequence[Recording], classes: Mapping[str, Sequence[str]]) -> list[Cue]:
    """The cues in order of time, without aborted trials. A cursor's target counts as a cue."""
    labels = {cue_key(marker): name for marker, name in cues_of(classes).items()}
    targets = {cue_key(name): name for name in classes} | labels
    cues: list[Cue] = []
    for index, recording in enumerate(recordings):
        in_trial = False
        for event in recording.events:
            book = targets if event.label.startswith(TARGET_PREFIX) else labels
            if (label := book.get(_key(event.label))) is not None:
                cue = Cue(index, event.sample, label)
                # Some programs send both a code and a name for the same cue.
                if not cues or cues[-1] != cue:
                    cues.append(cue)
                in_trial = True
            elif event.label == TRIAL_ABORTED and in_trial:
                cues.pop()
                in_trial = False
            elif event.label in ("trial_start", "trial_end"):
                in_trial = False
    return cues


def _key(marker: str) -> str:
    return cue_key(marker.removeprefix(TARGET_PREFIX))
