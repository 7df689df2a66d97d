"""Command-line options that describe a model, for every command that trains one."""

import functools
import json
from collections.abc import Callable
from typing import Any

import click

from calibration.training.options import ICA_SELECTIONS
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


def ica_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add `ica` and `ica_select`. Naming a choice of components turns ICA on."""

    @click.option("--ica", is_flag=True, help="Remove artefacts, found by ICA in training.")
    @click.option(
        "--ica-select",
        type=click.Choice(ICA_SELECTIONS),
        help="The components to remove: eyes (the default), or with mara every kind of artefact.",
    )
    @functools.wraps(function)
    def settle(*arguments: Any, ica: bool, ica_select: str | None, **options: Any) -> None:
        function(
            *arguments, ica=ica or bool(ica_select), ica_select=ica_select or "eyes", **options
        )

    return settle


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
