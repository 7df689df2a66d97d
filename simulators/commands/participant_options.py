"""Options that `simulate` and `demo` share."""

import click

from simulators import DEFAULT_SKILL

skill_option = click.option(
    "--skill",
    type=click.FloatRange(0, 1),
    default=DEFAULT_SKILL,
    show_default=True,
    help="From 0, where the EEG says nothing about the cues, to 1.",
)
classes_option = click.option(
    "--classes",
    default="left,right",
    show_default=True,
    metavar="A,B,...",
    callback=lambda _context, _option, text: _split_classes(text),
    help="What to imagine: left, right, feet, tongue, hands, rest, or names of your own.",
)


def _split_classes(text: str) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name.strip() for name in text.split(",") if name.strip()))
    if not 2 <= len(names) <= 6:
        raise click.BadParameter("give two to six names, with commas between.")
    return names
