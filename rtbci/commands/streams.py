"""``rtbci streams``."""

import click

from rtbci.cli.output import Output, subcommand
from rtbci.cli.streaming import network_option


@subcommand
@click.option(
    "--timeout",
    type=click.FloatRange(0, 3600),
    default=1.5,
    show_default=True,
    metavar="SECONDS",
    help="How long to listen.",
)
@network_option
def streams(output: Output, timeout: float) -> None:
    """List the LSL streams in sight."""
    from rtbci.online.streams import lsl
    from rtbci.online.streams.discovery import list_streams

    found = list_streams(timeout)
    for stream in found:
        output.result(stream.as_record(), stream.as_text())
    if not found:
        output.note(f"No stream was found. {lsl.reach()}")
