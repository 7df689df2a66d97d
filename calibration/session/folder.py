"""The folder that holds everything a session makes."""

import re
from datetime import datetime
from pathlib import Path
from typing import Literal

from calibration.paradigm.settings import SessionSettings, load_settings
from rtbci.errors import UserError
from rtbci.files import check_writable

# Where a recording's EEG came from. It starts the file's name.
Origin = Literal["recording", "simulated", "replayed"]
_ORIGINS = {
    "recording": "an amplifier",
    "simulated": "the virtual participant",
    "replayed": "a replayed file",
}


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
        return (
            load_settings(self.settings_path) if self.settings_path.exists() else SessionSettings()
        )

    def recordings(self) -> list[Path]:
        """The calibration recordings, oldest first. Live runs are not among them."""
        return [path for _, path in self._numbered("|".join(_ORIGINS))]

    def origin(self) -> str | None:
        return next((path.name.partition("-")[0] for path in self.recordings()), None)

    def check(self, origin: Origin) -> None:
        """Make sure that a recording can be added, and that it belongs with the others."""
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
        last = max((number for number, _ in self._numbered(stem)), default=0)
        return self.path / f"{stem}-{last + 1:02d}.xdf"

    def _numbered(self, stems: str) -> list[tuple[int, Path]]:
        pattern = re.compile(rf"(?:{stems})-(\d+)\.xdf")
        matches = ((pattern.fullmatch(path.name), path) for path in self.path.glob("*.xdf"))
        return sorted((int(match[1]), path) for match, path in matches if match)
