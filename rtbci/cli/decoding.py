"""Command-line options of the engine. Both decorators fill one argument, `options`."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import click

Command = Callable[..., None]
_PROBABILITY = click.FloatRange(0, 1)


def _collecting(fields: Sequence[str], *decorators: Any) -> Callable[[Command], Command]:
    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def collect(*arguments: Any, **values: Any) -> None:
            from rtbci.engine.options import EngineOptions

            chosen = {name: values.pop(name) for name in fields}
            values["options"] = replace(values.get("options") or EngineOptions(), **chosen)
            function(*arguments, **values)

        for decorator in reversed(decorators):
            collect = decorator(collect)
        return collect

    return decorate


engine_options = _collecting(
    ("threshold", "early", "adapt", "learn"),
    click.option(
        "--threshold",
        type=_PROBABILITY,
        default=0.0,
        help="Withhold commands whose probability is below this.",
    ),
    click.option(
        "--early",
        type=_PROBABILITY,
        help="Answer before the trial ends, once the probability reaches this.",
    ),
    click.option("--adapt/--no-adapt", default=True, help="Follow drift without labels."),
    click.option("--learn", is_flag=True, help="Learn from each labelled cue after deciding it."),
)

continuous_options = _collecting(
    ("continuous", "self_paced"),
    click.option("--continuous", is_flag=True, help="Decode a sliding window, without cues."),
    click.option("--self-paced", is_flag=True, help="Turn that evidence into commands."),
)
