"""The options and the reporting of every command that follows a live stream."""

from __future__ import annotations

import _thread
import functools
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from rtbci.cli.inputs import split_names
from rtbci.cli.output import Output
from rtbci.cli.screen import has_screen
from rtbci.errors import UserError
from rtbci.online.settings import OutputSettings, SourceSettings
from rtbci.online.streams import lsl

if TYPE_CHECKING:
    from rtbci.online.consumer import Consumer, Update
    from rtbci.online.source import Source

Command = Callable[..., None]

_PERSON_TIMEOUT = 60.0  # Long enough to type the other command in another terminal.


def _with_options(command: Command, *options: Callable[[Command], Command]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def network_option(function: Command) -> Command:
    """Add ``--network``, and apply it."""

    @functools.wraps(function)
    def apply(*arguments: Any, network: bool, **options: Any) -> None:
        if network:
            lsl.configure(network)
        function(*arguments, **options)

    text = "Let LSL reach other computers. Without it, discovery stays on this one."
    return click.option("--network", is_flag=True, help=text)(apply)


def source_options(function: Command) -> Command:
    """Add the options that choose a stream, and pass them on as one argument, `settings`."""

    @functools.wraps(function)
    def gather(
        *arguments: Any, channel_names: str | None, timeout: float | None, **options: Any
    ) -> None:
        if timeout is None:
            timeout = _PERSON_TIMEOUT if sys.stderr.isatty() else SourceSettings.timeout
        settings = SourceSettings(
            channel_names=None if channel_names is None else split_names(channel_names),
            timeout=timeout,
            **{name: options.pop(name) for name in ("stream", "markers", "unit", "sfreq")},
        )
        function(*arguments, settings=settings, **options)

    return _with_options(
        network_option(gather),
        click.option("--stream", metavar="NAME", help="The EEG stream, if there are several."),
        click.option(
            "--markers", metavar="NAME", help="The marker stream or trigger channel with the cues."
        ),
        click.option(
            "--channel-names",
            metavar="C3,C4,...",
            help="Names for the EEG channels, in order; - leaves one out.",
        ),
        click.option(
            "--unit",
            metavar="UNIT",
            help="What the stream's numbers are: V, mV, uV, nV, or one step such as 0.02235uV.",
        ),
        click.option(
            "--sfreq",
            type=click.FloatRange(0, min_open=True),
            metavar="HZ",
            help="The sampling rate, where the stream declares none or a wrong one.",
        ),
        click.option(
            "--timeout",
            type=click.FloatRange(0),
            metavar="SECONDS",
            help=f"How long to wait for the stream to appear: by default {_PERSON_TIMEOUT:g} in "
            f"a terminal, and otherwise {SourceSettings.timeout:g}.",
        ),
    )


def output_options(function: Command) -> Command:
    """Add the options that send commands out, and pass them on as one argument, `destinations`."""

    @functools.wraps(function)
    def gather(*arguments: Any, output_name: str, keys: Sequence[str], **options: Any) -> None:
        pairs = [key.partition("=") for key in keys]
        if wrong := [name for name, _, key in pairs if not key]:
            raise UserError(f"--key {wrong[0]} names no key. Give CLASS=KEY, as in left=a.")
        destinations = OutputSettings(
            name=output_name,
            osc=options.pop("osc"),
            udp=options.pop("udp"),
            keys={name: key for name, _, key in pairs},
        )
        function(*arguments, destinations=destinations, **options)

    return _with_options(
        gather,
        click.option(
            "--output-name",
            default=OutputSettings.name,
            show_default=True,
            metavar="NAME",
            help="Publish the LSL streams NAME-commands, NAME-probabilities and NAME-status.",
        ),
        click.option("--osc", metavar="HOST:PORT", help="Also send OSC messages there."),
        click.option("--udp", metavar="HOST:PORT", help="Also send JSON lines there, over UDP."),
        click.option(
            "--key",
            "keys",
            multiple=True,
            metavar="CLASS=KEY",
            help="Press KEY for each command CLASS. Repeat for each class. Needs pynput.",
        ),
    )


def announce_search(output: Output, settings: SourceSettings) -> None:
    wanted = "an EEG stream" if settings.stream is None else f"the stream {settings.stream!r}"
    output.note(f"Looking for {wanted}, for up to {settings.timeout:g} s.")


def describe_source(source: Source) -> str:
    markers = " and ".join(map(repr, source.health.markers))
    return (
        f"Connected to {source.name!r}: {len(source.channels)} channels at {source.sfreq:g} Hz"
        + (f", with markers from {markers}." if markers else ".")
    )


@contextmanager
def stopping_on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """Make Ctrl-C, `kill` or a closed terminal call `stop`, so that work ends between blocks."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    hang_up = signal.Signals["SIGBREAK" if sys.platform == "win32" else "SIGHUP"]
    if signal.getsignal(hang_up) is signal.SIG_DFL:  # Not under `nohup`.
        previous[hang_up] = signal.SIG_DFL

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        # The interrupted code may hold a lock that `stop`, or starting a Thread, would wait for.
        _thread.start_new_thread(stop, ())

    for number in previous:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()


class UpdatePrinter:
    """Prints each update's decisions and notices. Under ``--json``, a lost stream is a line too."""

    def __init__(self, consumer: Consumer, output: Output) -> None:
        self._consumer, self._output = consumer, output
        self._connected = True

    def __call__(self, update: Update) -> None:
        for notice in update.notices:
            self._output.note(notice)
        if update.health.connected != self._connected and not update.health.ended:
            self._connected = update.health.connected
            self._output.result(
                {"type": "status", "status": "ok" if self._connected else "no-data"}
            )
        only_commands = self._consumer.engine.options.self_paced
        for item in update.outputs:
            record = item.as_record()
            quiet = only_commands and record["type"] == "estimate" and item.command is None
            self._output.result(record, None if quiet else item.as_text())

    def summary(self) -> None:
        consumer, health = self._consumer, self._consumer.source.health
        record = consumer.score.as_record() | {
            "n_commands": consumer.n_commands,
            "n_estimates": consumer.n_estimates,
            "n_samples": health.n_samples,
            "n_gaps": health.gaps,
            "n_reconnections": health.reconnections,
            "recording": health.recording,
        }
        lines = [consumer.score.as_text()] if record["n_cues"] or not consumer.n_estimates else []
        if consumer.n_estimates:
            lines.append(f"{consumer.n_estimates} estimates, {consumer.n_commands} commands.")
        if health.gaps:
            lines.append(f"Gaps in the stream: {health.gaps}.")
        if health.recording:
            lines.append(f"Recorded in {health.recording}.")
        self._output.result(record, " ".join(lines))


def follow(consumer: Consumer, output: Output, *, headless: bool) -> None:
    """Decode to the end, in a window if there is a screen, and print decisions and a summary."""
    printer = UpdatePrinter(consumer, output)
    try:
        if headless or not has_screen():
            with stopping_on_interrupt(consumer.stop):
                for update in consumer:
                    printer(update)
        else:
            from rtbci.display.live import show_live

            show_live(consumer, printer)
    except KeyboardInterrupt:
        consumer.stop()
    except UserError:
        if consumer.finished:
            printer.summary()
        raise
    printer.summary()
