"""PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk et al. 2004; Goldberger et al. 2000)."""

import re
from collections.abc import Sequence
from pathlib import Path

from calibration.evaluation.datasets.subjects import Subject
from rtbci import progress
from rtbci.errors import UserError

N_SUBJECTS = 109
_PUBLISHED_SUBJECTS = range(1, 21)
_EYES_OPEN_RUN = 1
_FILE_NAME = re.compile(r"S(\d{3})R(\d{2})\.edf", re.IGNORECASE)

Files = dict[tuple[int, int], Path]


def left_against_right(folder: Path | None, wanted: str | None) -> list[Subject]:
    return _subjects(folder, wanted, (4, 8, 12), {"left": ["T1"], "right": ["T2"]})


def hands_against_feet(folder: Path | None, wanted: str | None) -> list[Subject]:
    return _subjects(folder, wanted, (6, 10, 14), {"hands": ["T1"], "feet": ["T2"]})


def parse_subjects(text: str) -> list[int]:
    """Read numbers and ranges, such as "1-20" or "S003,7,10-12"."""
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*S?(\d{1,3})\s*(?:-\s*S?(\d{1,3})\s*)?", part, re.IGNORECASE)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= N_SUBJECTS:
            raise UserError(
                f"Cannot read --subjects {text!r}. PhysioNet's are 1 to {N_SUBJECTS}: "
                "write them like 1-20 or 3,7,10-12."
            )
        numbers += range(first, last + 1)
    return list(dict.fromkeys(numbers))


def _subjects(
    folder: Path | None, wanted: str | None, runs: Sequence[int], classes: dict[str, list[str]]
) -> list[Subject]:
    numbers = parse_subjects(wanted) if wanted else []
    if folder is None:
        files = _download(numbers or _PUBLISHED_SUBJECTS, [_EYES_OPEN_RUN, *runs])
    else:
        files = _index(sorted(folder.rglob("*")))
    numbers = numbers or sorted({number for number, run in files if run in runs})
    needed = [(number, run) for number in numbers or [1] for run in runs]
    if missing := [f"S{n:03d}R{run:02d}.edf" for n, run in needed if (n, run) not in files]:
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise UserError(
            f"{folder} lacks {', '.join(missing[:3])}{more}. Check --data and --subjects, "
            "or leave out --data to download the recordings."
        )
    return [
        Subject(
            f"S{number:03d}",
            tuple(files[number, run] for run in runs),
            classes,
            baselines=tuple(filter(None, [files.get((number, _EYES_OPEN_RUN))])),
        )
        for number in numbers
    ]


def _index(paths: Sequence[Path]) -> Files:
    matches = ((_FILE_NAME.fullmatch(path.name), path) for path in paths)
    return {(int(match[1]), int(match[2])): path.absolute() for match, path in matches if match}


def _download(numbers: Sequence[int], runs: Sequence[int]) -> Files:
    """MNE fetches only what its data folder lacks, and checks each file's hash."""
    from mne.datasets import eegbci

    paths = []
    for number in progress.steps(numbers, "Fetching PhysioNet"):
        try:
            paths += eegbci.load_data(number, runs, update_path=False, verbose="error")
        except (OSError, ValueError) as error:
            raise UserError(
                f"Could not download subject {number} from PhysioNet ({str(error)[:160]}). "
                "Check the connection and run this again, or give a local copy with --data FOLDER."
            ) from error
    return _index([Path(path) for path in paths])
