"""Command-line options that describe a model, for every command that trains one."""

import json
from typing import Any

import click

from rtbci.errors import UserError


def parse_method_options(assignments: tuple[str, ...]) -> dict[str, Any]:
    """Read `NAME=VALUE` texts. Numbers, true and false become what they say."""
    options = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise UserError(f"Cannot read --option {assignment!r}. Write it as NAME=VALUE.")
        try:
            value = json.loads(text.lower() if text.lower() in ("true", "false") else text)
        except ValueError:
            value = text
        options[name.strip().replace("-", "_")] = value
    return options


class_option = click.option(
    "--class",
    "classes",
    multiple=True,
    metavar="NAME=MARKER",
    help="A class and the marker that cues it; repeat it. Without it, common names are recognised.",
)
channels_option = click.option(
    "--channels", metavar="all|motor|C3,C4,...", help="The channels to decode from."
)
method_option = click.option(
    "--option",
    "method_options",
    multiple=True,
    metavar="NAME=VALUE",
    help="Another option of the method; repeat it.",
)
