"""Who is in a set of recordings, as far as a prior needs to know."""

import re
from collections.abc import Sequence

from rtbci.recordings import Recording
from rtbci.recordings.fingerprint import fingerprint

_PHYSIONET_FILE = re.compile(r"(S\d{3})R\d{2}", re.IGNORECASE)


def person_ids(recordings: Sequence[Recording]) -> list[str]:
    """Each recording's fingerprint, and the PhysioNet subject where a file's name gives one."""
    subjects = (_PHYSIONET_FILE.search(recording.name) for recording in recordings)
    named = {f"physionet:{match[1].upper()}" for match in subjects if match}
    return sorted(named | {fingerprint(recording) for recording in recordings})
