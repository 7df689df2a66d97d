"""The session in a terminal."""

import time

from calibration.paradigm.schedule import Slide, expected_seconds
from calibration.paradigm.settings import SessionSettings, save_settings
from calibration.session.amplifier_link import AmplifierLink, SourceChoice
from calibration.session.cued_run import CuedRun
from calibration.session.folder import SessionFolder
from calibration.session.quality import GOOD, WINDOW_S, advice, rate_advice
from calibration.session.training import model_result, resting_hint, train_session, write_report
from rtbci.cli.output import Output
from rtbci.cli.streaming import announce_search, describe_source
from rtbci.errors import UserError

_TICK_S = 0.002
_PROMPTS = {
    "ready": "Get ready.",
    "baseline": "Rest with your eyes open.",
    "break": "Take a break.",
    "paused": "Paused.",
}


def record_block(
    output: Output, folder: SessionFolder, settings: SessionSettings, choice: SourceChoice
) -> None:
    folder.check(choice.origin)
    if choice.origin == "recording":
        announce_search(output, choice.source)
    with AmplifierLink(choice, settings.channel_names) as link:
        output.note(f"{describe_source(link.source)} Cues go out on {link.outlet.name!r}.")
        _check_signal(output, link)
        save_settings(settings, folder.settings_path)
        path = folder.next_path(choice.origin)
        minutes = expected_seconds(settings) / link.speed / 60
        output.note(f"Recording to {path} for about {minutes:.1f} minutes. Ctrl-C stops early.")
        run: CuedRun = CuedRun(link, settings, path, lambda slide: _present(output, run, slide))
        try:
            _follow(output, run, settings)
        finally:
            run.close()
            output.result(*run.summary())


def train_and_report(output: Output, folder: SessionFolder, settings: SessionSettings) -> None:
    with output.progress("Training"):
        model = train_session(folder, settings)
    save_settings(settings, folder.settings_path)
    output.result(*model_result(model, folder))
    with output.progress("Writing the report"):
        next_steps = write_report(folder)
    output.result(
        {"type": "report", "path": folder.report_path, "advice": next_steps},
        "\n".join([*next_steps, f"Saved {folder.report_path}"]),
    )


def _check_signal(output: Output, link: AmplifierLink) -> None:
    deadline = time.monotonic() + 2 * WINDOW_S / link.speed + link.choice.source.timeout
    while (qualities := link.quality()) is None:
        if time.monotonic() > deadline or link.ended:
            raise UserError(link.problem() or f"{link.source.name!r} sends too few samples.")
        time.sleep(0.05)
    health = link.source.health
    good = sum(quality.status == GOOD for quality in qualities)
    rate = rate_advice(health.measured_rate, health.declared_rate)
    output.result(
        {
            "type": "signal",
            "channels": {quality.name: quality.status for quality in qualities},
            "declared_rate": health.declared_rate,
            "measured_rate": health.measured_rate,
        },
        f"{good} of {len(qualities)} channels are good.",
    )
    for line in filter(None, [rate, *advice(qualities)]):
        output.note(line)


def _follow(output: Output, run: CuedRun, settings: SessionSettings) -> None:
    """With nobody to press Resume, the run goes on as soon as its problem has gone."""
    link, sequencer = run.link, run.sequencer
    while not sequencer.done and not link.ended:
        run.tick()
        if sequencer.paused:
            run.resume()
        while link.notices:
            output.note(link.notices.popleft())
        baseline = run.take_baseline()
        if baseline is not None and (hint := resting_hint(baseline, link.source, settings)):
            output.result({"type": "hint", "text": hint}, hint)
        time.sleep(_TICK_S)


def _present(output: Output, run: CuedRun, slide: Slide) -> None:
    sequencer = run.sequencer
    if slide.phase == "cue":
        output.result(
            {"type": "cue", "trial": sequencer.trials_done, "class": slide.cue},
            f"Trial {sequencer.trials_done + 1} of {sequencer.n_trials}: {slide.cue}",
        )
    elif slide.phase == "gap":
        output.result({"type": "phase", "phase": "relax", "reason": None}, "  relax")
    elif slide.phase in _PROMPTS:
        reason = run.problem if sequencer.paused else None
        output.result(
            {"type": "phase", "phase": slide.phase, "reason": reason},
            f"{_PROMPTS[slide.phase]} {reason or ''}".strip(),
        )
