"""One run of the cursor task from the command line: connect, steer, report and save."""

import json
import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from rtbci.cli.learning import remembering, save_learned
from rtbci.cli.output import Output
from rtbci.cli.screen import has_screen
from rtbci.cli.streaming import (
    UpdatePrinter,
    announce_search,
    describe_source,
    stopping_on_interrupt,
)
from rtbci.control.results import Trial, summarize, summary_lines
from rtbci.control.settings import TaskSettings
from rtbci.control.task import Task
from rtbci.engine import EngineOptions
from rtbci.errors import UserError, warn
from rtbci.files import atomic_write, check_writable
from rtbci.model import Model
from rtbci.model.wiring import wiring_of
from rtbci.online.consumer import Consumer, Update
from rtbci.online.cursor import LISTENER_SECONDS, CursorRun, CursorStep, Reporter
from rtbci.online.outputs import Outputs
from rtbci.online.settings import OutputSettings, SourceSettings
from rtbci.online.source import Source
from rtbci.online.streams.outlets import MarkerOutlet

SUMMARY_FORMAT = 1
CANNOT_FOLLOW = (
    "A replayed file cannot follow the targets, so any hit is chance. For a participant who "
    "answers with recorded trials, run `rtbci simulate --from FILE`."
)
_VIRTUAL_LISTENER_SECONDS = 20.0


def steer(
    output: Output,
    model: Model,
    settings: SourceSettings,
    rules: TaskSettings,
    *,
    options: EngineOptions | None = None,
    destinations: OutputSettings | None = None,
    folder: Path | None = None,
    save: Path | None = None,
    headless: bool = False,
    full_screen: bool = False,
    simulated: bool = False,
    when_over: Callable[[], None] = lambda: None,
) -> None:
    """Run the task and print its trials and summary. With a `folder`, keep the run there.

    What the decoder learns goes to `save`, or else beside the recording.

    With `simulated`, or a stream that says it is, the figures are labelled so, and the first
    target waits until the virtual participant can see it. `when_over` is called while the
    task's marker stream still exists.
    """
    windowed = not headless and has_screen()
    if folder is not None:
        check_writable(next_recording(folder))
    if windowed:
        from rtbci.display.app import application

        application()
    options = replace(options or EngineOptions(), continuous=not rules.cued)
    announce_search(output, settings)
    with (
        Outputs(destinations or OutputSettings(), model.classes) as outputs,
        Source(replace(settings, need_markers=False, wiring=wiring_of(model))) as source,
        MarkerOutlet(f"{source.name}-cues") as outlet,
    ):
        consumer = Consumer(model, source, options, outputs)
        engine, task = consumer.engine, Task(model.classes, rules, lead=max(0.0, -model.window[0]))
        simulated = simulated or source.simulated
        patience = _VIRTUAL_LISTENER_SECONDS if simulated or source.replayed else LISTENER_SECONDS
        run = CursorRun(consumer, task, outlet, patience=patience)
        output.note(describe_source(source))
        if caution := CANNOT_FOLLOW * is_plain_replay(source):
            warn(caution)
        if (recording := folder and next_recording(folder)) is not None:
            source.start_recording(recording)
        report, ending = reporter(consumer, output), ExitStack()
        ending.callback(when_over)
        origin = {"simulated": simulated, "replayed": source.replayed, "stream": source.name}

        def keep_and_conclude() -> None:
            learned = recording.with_suffix(".rtbci") if recording and engine.n_learned else None
            if (path := save or learned) is not None:
                try:
                    path = save_learned(
                        output, remembering(engine.learned_model(), source), path, [recording]
                    )
                except UserError as error:
                    path = None
                    warn(str(error))
            conclude(output, task, recording, **origin, model=path and str(path))

        ending.callback(keep_and_conclude)
        ending.callback(source.stop_recording)
        ending.callback(outputs.close)
        try:
            if windowed:
                from rtbci.display.cursor import show_cursor

                show_cursor(
                    run,
                    report,
                    ending.close,
                    full_screen=full_screen,
                    simulated=simulated,
                    caution=caution,
                )
            else:
                with stopping_on_interrupt(run.stop):
                    for update, results in run:
                        report(update, results)
        except KeyboardInterrupt:
            run.stop()
        finally:
            ending.close()


def is_plain_replay(source: Source) -> bool:
    return source.from_software and not source.simulated and not source.replayed


def reporter(consumer: Consumer, output: Output) -> Reporter:
    """A function that prints what a `CursorRun` yields."""
    printer = UpdatePrinter(consumer, output)

    def report(update: Update, results: list[CursorStep | Trial]) -> None:
        printer(replace(update, outputs=[]))
        for result in results:
            if isinstance(result, Trial):
                output.result(result.as_record(), result.as_text())
            else:
                record = result.decision.as_record() | {"step": result.way}
                output.result(record, f"  {result.decision.as_text()}")

    return report


def next_recording(folder: Path) -> Path:
    """The name of a run whose number no file in the folder has."""
    names = (re.match(r"cursor-(\d+)\.", path.name) for path in folder.glob("cursor-*"))
    return folder / f"cursor-{max((int(m[1]) for m in names if m), default=0) + 1:02d}.xdf"


def conclude(output: Output, task: Task, recording: Path | None, **origin: Any) -> None:
    """Print the run's summary, and save it with a plot beside the recording, if there is one."""
    summary = summarize(task.trials, len(task.arena.targets)) | origin
    summary |= {"mode": "cued" if task.settings.cued else "continuous", "n_aborted": task.n_aborted}
    summary["date"] = datetime.now().astimezone().isoformat()
    saved: dict[str, Path | None] = {"recording": recording, "summary": None, "plot": None}
    if recording is not None and task.trials:
        try:
            saved["summary"] = _save_summary(recording.with_suffix(".json"), task, summary)
            saved["plot"] = _save_plot(recording.with_suffix(".png"), task, summary)
        except UserError as error:
            warn(str(error))
    lines = summary_lines(summary)
    if summary["simulated"]:
        lines.append("These figures come from simulated EEG.")
    elif summary.get("replayed"):
        lines.append("These figures come from replayed real trials.")
    if recording is not None:
        others = ", ".join(path.name for path in (saved["summary"], saved["plot"]) if path)
        lines.append(f"Recorded in {recording}" + (f", beside {others}." if others else "."))
    output.result(summary | saved, "\n".join(lines))


def _save_summary(path: Path, task: Task, summary: dict[str, Any]) -> Path:
    last = {"gain": task.cursor.gain, "smoothing": task.cursor.smoothing}
    content = {
        "format": SUMMARY_FORMAT,
        "summary": summary,
        "settings": asdict(task.settings) | last | {"time_limit": task.settings.seconds_allowed},
        "targets": {name: [way.real, way.imag] for name, way in task.arena.directions.items()},
        "trials": [
            trial.as_record()
            | {"path": [[round(v, 4) for v in (t, p.real, p.imag)] for t, p in trial.path]}
            for trial in task.trials
        ],
    }
    with atomic_write(path) as file:
        file.write(json.dumps(content).encode())
    return path


def _save_plot(path: Path, task: Task, summary: dict[str, Any]) -> Path:
    from rtbci.display.cursor_plot import plot_run

    with atomic_write(path) as file:
        plot_run(file, task.arena, task.trials, summary)
    return path
