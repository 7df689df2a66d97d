"""The folder that holds everything a participant's sessions make."""

import json
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from calibration.paradigm.settings import SessionSettings, load_settings
from rtbci.errors import UserError
from rtbci.files import atomic_write, check_writable

# Where a recording's EEG came from. It starts the file's name.
Origin = Literal["recording", "simulated", "replayed"]
_ORIGINS = {
    "recording": "an amplifier",
    "simulated": "the virtual participant",
    "replayed": "a replayed file",
}
_SUMMARY_FORMAT = 1


class SessionFolder:
    """Nothing is created until there is something to keep."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = Path(f"session-{datetime.now():%Y-%m-%d-%H%M%S}") if path is None else path
        if self.path.exists() and not self.path.is_dir():
            raise UserError(f"{self.path} is a file. Give a folder for the session.")
        self.settings_path = self.path / "settings.toml"
        self.model_path = self.path / "model.rtbci"
        self.report_path = self.path / "report.html"

    def settings(self) -> SessionSettings:
        if self.settings_path.exists():
            return load_settings(self.settings_path)
        return SessionSettings()

    def recordings(self) -> list[Path]:
        """The calibration recordings, oldest first. Live and cursor runs are not among them."""
        return [path for _, path in numbered(self.path, "|".join(_ORIGINS), ".xdf")]

    def runs(self) -> list[Path]:
        """The calibration recordings with the live and cursor runs, oldest first."""
        others = [path for _, path in numbered(self.path, "live|cursor", ".xdf")]
        return sorted([*self.recordings(), *others], key=date_of)

    def origin(self) -> str | None:
        origins = [path.name.partition("-")[0] for path in self.recordings()]
        origins = origins or [summary_of(path).get("origin", "") for path in self.runs()]
        return next((origin for origin in origins if origin in list(_ORIGINS)), None)

    def simulated(self) -> bool:
        """Whether the virtual participant made a run, from the window or as `rtbci simulate`."""
        said = any(summary_of(run).get("simulated") for run in self.runs())
        return said or self.origin() == "simulated"

    def check(self, origin: Origin) -> None:
        """Make sure that a run can be added, and that it belongs with the others."""
        if (other := self.origin() or origin) != origin:
            raise UserError(
                f"{self.path} holds EEG from {_ORIGINS[other]}, and this comes from "
                f"{_ORIGINS[origin]}. One model cannot fit both. Choose another folder."
            )
        existed = self.path.exists()
        check_writable(self.settings_path)
        if not existed:
            self.path.rmdir()

    def next_path(self, stem: Origin | Literal["live"]) -> Path:
        # A summary whose recording was moved away keeps its number.
        taken = [
            number for end in (".xdf", ".json") for number, _ in numbered(self.path, stem, end)
        ]
        return self.path / f"{stem}-{max(taken, default=0) + 1:02d}.xdf"


def numbered(folder: Path, stems: str, suffix: str) -> list[tuple[int, Path]]:
    pattern = re.compile(rf"(?:{stems})-(\d+){re.escape(suffix)}")
    matches = ((pattern.fullmatch(path.name), path) for path in folder.glob(f"*{suffix}"))
    return sorted((int(match[1]), path) for match, path in matches if match)


def timestamp() -> str:
    return datetime.now().astimezone().isoformat()


def local_time(stamp: object, file: Path) -> datetime:
    """The time in a `timestamp`. Failing that, when `file` was last written."""
    try:
        return datetime.fromisoformat(str(stamp)).replace(tzinfo=None)
    except ValueError:
        return datetime.fromtimestamp(file.stat().st_mtime)


def save_summary(run: Path, summary: Mapping[str, Any]) -> None:
    """Keep a run's date and score beside it, as the cursor task does."""
    content = {"format": _SUMMARY_FORMAT, "summary": {"date": timestamp(), **summary}}
    with atomic_write(run.with_suffix(".json")) as file:
        file.write(json.dumps(content, indent=1).encode())


def summary_of(run: Path) -> dict[str, Any]:
    """Empty if the run has none, as after a crash. Its recording is no worse for that."""
    try:
        return dict(json.loads(run.with_suffix(".json").read_bytes())["summary"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return {}


def date_of(run: Path) -> datetime:
    return local_time(summary_of(run).get("date"), run)


def is_false_start(run: Path) -> bool:
    """A run that was stopped before its first trial, often because something was set up wrong."""
    return summary_of(run).get("trials_done") == 0
