"""An MkDocs hook that fills each ``<!-- generated: NAME -->`` from the installed package."""

import inspect
import re

import click

import rtbci
import rtbci.synchrony
from rtbci.cli.main import cli


def described(thing, heading, level=2, **options):
    """An entry for mkdocstrings, which looks the object up where it is defined."""
    options = {"heading": f'"{heading}"', "toc_label": f'"{heading}"', **options}
    lines = [f"::: {thing.__module__}.{thing.__qualname__}", "    options:"]
    lines += [f"      {key}: {value}" for key, value in options.items()]
    return "\n".join([*lines, f"      heading_level: {level}"])


def commands():
    root = click.Context(cli, info_name="rtbci", terminal_width=96, max_content_width=96)
    for name in cli.list_commands(root):
        command = cli.get_command(root, name)
        text = command.get_help(click.Context(command, root, name))
        yield f"## rtbci {name}\n\n```text\n{text}\n```"


def python():
    seen = set()
    for module in (rtbci, rtbci.synchrony):
        for name in module.__all__:
            thing = getattr(module, name)
            if (inspect.isclass(thing) or inspect.isfunction(thing)) and thing not in seen:
                seen.add(thing)
                yield described(thing, f"{module.__name__}.{name}")


def methods():
    yield "## The options of each method"
    for name, method in rtbci.METHODS.items():
        yield described(method, name, level=3, members="false")


SECTIONS = {"commands": commands, "python": python, "methods": methods}


def on_page_markdown(markdown, **_):
    return re.sub(
        r"<!-- generated: (\w+) -->", lambda found: "\n\n".join(SECTIONS[found[1]]()), markdown
    )
