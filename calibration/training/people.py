"""Who is in a set of recordings, as far as a prior needs to know."""

import re
from collections.abc import Sequence

from rtbci.recordings import Recording
from rtbci.recordings.fingerprint import fingerprint

PHYSIONET_FILE = re.compile(r"(S\d{3})R\d{2}", re.IGNORECASE)
# To be said beside any figure from those files.
LATERAL_TARGET = (
    "PhysioNet showed its target at the edge of the screen, and seeing it shows in the EEG even "
    "at 8–30 Hz and over the motor cortex. Part of any accuracy or class difference on these "
    "recordings is not imagery, and will not carry over to a cue at the centre."
)


def person_ids(recordings: Sequence[Recording]) -> list[str]:
    """Each recording's fingerprint, and the PhysioNet subject where a file's name gives one."""
    subjects = (PHYSIONET_FILE.search(recording.name) for recording in recordings)
    named = {f"physionet:{match[1].upper()}" for match in subjects if match}
    return sorted(named | {fingerprint(recording) for recording in recordings})
