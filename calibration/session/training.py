"""From a session's recordings to its model and report."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.paradigm.settings import SessionSettings
from calibration.report import build_report
from calibration.report.verdict import verdict
from calibration.session.folder import SessionFolder
from calibration.training import TrainingOptions, train
from rtbci.decoders.table import DEFAULT_METHOD
from rtbci.display.worker import Worker
from rtbci.errors import UserError, warn
from rtbci.model import Model, load_model
from rtbci.model.cues import parse_classes
from rtbci.model.summary import model_record, model_text
from rtbci.online.source import Source
from rtbci.recordings import Recording, read_recording
from rtbci.recordings.channels import rename_channels, standard_name
from rtbci.recordings.xdf_writer import write_recording


def is_excluded(name: str, settings: SessionSettings) -> bool:
    return name.casefold() in (standard_name(other).casefold() for other in settings.exclude)


def read_session(folder: SessionFolder, settings: SessionSettings) -> list[Recording]:
    """The recordings with the session's channel names, and its excluded channels not as EEG."""
    recordings = []
    for path in folder.recordings():
        try:
            recording = read_recording(path)
        except UserError as error:
            # A crash in a run's first second leaves such a file, which must not block the rest.
            warn(f"{path.name} is left out. {error}")
            continue
        channels = recording.channels
        if len(settings.channel_names) == len(channels):
            channels = rename_channels(channels, settings.channel_names)
        channels = tuple(
            replace(c, kind="misc") if is_excluded(c.name, settings) else c for c in channels
        )
        recordings.append(replace(recording, channels=channels))
    if not recordings:
        raise UserError(f"{folder.path} holds no recording to train on. Record a block first.")
    return recordings


def model_result(model: Model, folder: SessionFolder) -> tuple[dict[str, Any], str]:
    """A newly saved model, as a JSON record and as text."""
    judgement, path = verdict(model), folder.model_path
    lines = [model_text(model), judgement.headline, f"Saved {path}"]
    return model_record(model) | {"path": path, "verdict": judgement.verdict}, "\n".join(lines)


def add_recording(folder: SessionFolder, recording: Recording) -> None:
    """Copy a replayed file in, but only once: a trial in two folds would inflate the accuracy."""
    for known in map(read_recording, folder.recordings()):
        if (known.n_samples, known.events) == (
            recording.n_samples,
            recording.events,
        ) and np.allclose(known.read(0, 64), recording.read(0, 64), rtol=1e-5, equal_nan=True):
            return
    write_recording(recording, folder.next_path("replayed"))


def train_session(folder: SessionFolder, settings: SessionSettings) -> Model:
    """Train on every recording, and save the model in place of the last one."""
    recordings = read_session(folder, settings)
    replayed = folder.origin() == "replayed"
    classes = (
        parse_classes(settings.replay_classes) if replayed else {n: [n] for n in settings.classes}
    )
    options = TrainingOptions(classes=classes, method=settings.method or DEFAULT_METHOD)
    model = train(recordings, options)
    model.save(folder.model_path)
    folder.report_path.unlink(missing_ok=True)
    return model


def resting_hint(samples: np.ndarray, source: Source, settings: SessionSettings) -> str | None:
    """What the resting rhythm suggests about this participant, if the montage allows a guess."""
    # It brings Matplotlib along, which would hold up the window's opening.
    from calibration.analysis.aptitude import resting_predictor

    rows = [
        row
        for row, channel in enumerate(source.channels)
        if channel.kind == "eeg" and not is_excluded(channel.name, settings)
    ]
    names = [source.channels[row].name for row in rows]
    hint = resting_predictor(samples[rows].astype(np.float64), source.sfreq, names)
    return None if hint is None else hint.text


def write_report(folder: SessionFolder) -> tuple[str, ...]:
    """Save the report and return its advice, which has more to go on than the verdict's."""
    report = build_report(load_model(folder.model_path), read_session(folder, folder.settings()))
    report.save(folder.report_path)
    return report.advice


class ReportJob:
    """Writes the report in a process of its own, where it cannot slow live decoding."""

    def __init__(self, folder: SessionFolder) -> None:
        self.folder = folder
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-W", "ignore", "-m", __name__, str(folder.path.absolute())],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
        )
        self._messages = Worker(self._process.communicate)

    @property
    def done(self) -> bool:
        return self._messages.done

    def failure(self) -> str | None:
        """Wait for the job, and say why it failed if it did."""
        lines = self._messages.result()[1].strip().splitlines() or ["It was stopped."]
        return f"The report could not be made. {lines[-1]}" if self._process.returncode else None

    def advice(self) -> list[str]:
        """The report's advice, from a job that did not fail."""
        return json.loads(self._messages.result()[0].splitlines()[-1])

    def cancel(self) -> None:
        self._process.kill()
        self._messages.result()


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        print(json.dumps(write_report(SessionFolder(Path(sys.argv[1])))))
    except UserError as failure:
        sys.exit(str(failure))
