"""The ``rtbci`` command: finds its subcommands among the installed entry points."""

import sys
from importlib.metadata import entry_points

import click

from rtbci import __version__
from rtbci.cli.screen import has_screen

GROUP = "rtbci.commands"


class _Subcommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(entry_points(group=GROUP).names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return next((entry.load() for entry in entry_points(group=GROUP, name=cmd_name)), None)


@click.group(
    cls=_Subcommands,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="rtbci")
@click.pass_context
def cli(context: click.Context) -> None:
    """A real-time motor-imagery brain-computer interface.

    Try `rtbci demo` first. With no command, on a screen, the calibration window opens.
    """
    if context.invoked_subcommand is not None:
        return
    calibrate = cli.get_command(context, "calibrate")
    if calibrate is not None and has_screen():
        context.invoke(calibrate)
    else:
        click.echo(context.get_help())


def main() -> None:
    # A console's code page may lack the letters of a class name.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    cli(prog_name="rtbci")
