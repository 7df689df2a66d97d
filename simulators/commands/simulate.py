"""``rtbci simulate``."""

from pathlib import Path
from typing import Any

import click

from rtbci.cli.output import Output, subcommand
from rtbci.cli.streaming import network_option, stopping_on_interrupt
from simulators.commands.participant_options import classes_option, skill_option

_FILE_TRIALS_PER_CLASS = 20


@subcommand
@click.option(
    "--name",
    default="virtual",
    show_default=True,
    help="Publish the streams NAME and NAME-markers.",
)
@click.option(
    "-o",
    "--output",
    "path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write a recording (.xdf or .fif) instead of streaming.",
)
@skill_option
@click.option("--seed", type=click.IntRange(0), help="Give the same EEG every time.")
@classes_option
@click.option(
    "--trials",
    type=click.IntRange(1, 10_000),
    help=f"Cues in all. A file has {_FILE_TRIALS_PER_CLASS} a class, and a stream has no end.",
)
@click.option(
    "--channels", default="24", show_default=True, help="A count, or names like C3,Cz,C4."
)
@click.option("--sfreq", type=float, default=250.0, show_default=True, metavar="HZ")
@click.option(
    "--baseline",
    type=click.FloatRange(0, 3600),
    default=0.0,
    metavar="SECONDS",
    help="Rest this long before the first trial.",
)
@click.option(
    "--rhythm", type=click.FloatRange(0, 10), default=1.0, help="Size of the resting rhythms."
)
@click.option("--lag-only", is_flag=True, help="Let left and right differ only in a planted lag.")
@click.option(
    "--speed",
    type=click.FloatRange(0, min_open=True),
    default=1.0,
    metavar="X",
    help="Stream X times faster than real time.",
)
@click.option("--wait", is_flag=True, help="Start once both streams have a consumer.")
@network_option
def simulate(
    output: Output,
    name: str,
    path: Path | None,
    classes: tuple[str, ...],
    trials: int | None,
    channels: str,
    baseline: float,
    speed: float,
    wait: bool,
    **traits: Any,
) -> None:
    """Be a virtual participant, live or into a file.

    Live, it gives itself cues until `calibrate` or `cursor` connects, and then follows theirs.
    """
    from simulators.sessions import cue_order, perform, schedule, simulate_recording

    traits["channels"] = int(channels) if channels.isdecimal() else channels.split(",")
    seed = traits["seed"]
    if path is not None:
        from rtbci.recordings.xdf_writer import write_recording

        cues = list(cue_order(classes, trials or _FILE_TRIALS_PER_CLASS * len(classes), seed))
        recording = simulate_recording(classes=classes, cues=cues, baseline=baseline, **traits)
        write_recording(recording, path)
        record = {"type": "simulation", "path": path, "n_cues": len(cues)}
        output.result(record, f"Saved {len(cues)} trials of simulated EEG in {path}")
        return

    from simulators.amplifier import Amplifier
    from simulators.amplifiers import obey
    from simulators.participant import Participant

    participant = Participant(classes=classes, **traits)
    sfreq = participant.sfreq
    events = schedule(cue_order(classes, trials, seed), sfreq, seed=seed, baseline=baseline)
    with (
        Amplifier(name, participant.channels, sfreq, speed=speed, simulated=True) as amplifier,
        stopping_on_interrupt(amplifier.stop),
    ):
        output.result(
            {"type": "simulation", "name": name, "sfreq": sfreq},
            f"Streaming simulated EEG as {name!r}: {len(participant.channels)} channels "
            f"at {sfreq:g} Hz. Ctrl-C stops it.",
        )
        if trials is None:
            amplifier.stream(obey(participant, amplifier, f"{name}-cues", events), wait=wait)
        else:
            amplifier.stream(perform(participant, events, seconds=0.5), wait=wait)
    sent = amplifier.samples_sent
    output.result({"type": "summary", "n_samples": sent}, f"Sent {sent} samples.")
