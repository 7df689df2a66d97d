"""Build the estimator that the options ask for."""

import inspect
from collections.abc import Sequence
from typing import Any

from calibration.training.options import TrainingOptions
from rtbci.decoders.base import Decoder
from rtbci.decoders.table import CLASSIFIERS, METHODS
from rtbci.errors import UserError
from rtbci.synchrony.table import MEASURES


def option_defaults(method: str) -> dict[str, Any]:
    """The options that a method takes, with their defaults."""
    parameters = inspect.signature(METHODS.pick(method)).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def make_decoder(
    options: TrainingOptions, sfreq: float, tmin: float, channels: Sequence[str]
) -> Decoder:
    chosen = {"measure": options.measure, "classifier": options.classifier}
    chosen = {name: value for name, value in chosen.items() if value is not None}
    defaults = option_defaults(options.method)
    arguments: dict[str, Any] = {**chosen, **options.method_options}
    for name, value in arguments.items():
        if name not in defaults:
            raise UserError(
                f"The method {options.method!r} has no option {name!r}. "
                f"It has: {', '.join(defaults) or 'none'}."
            )
        if not _same_kind(value, defaults[name]):
            raise UserError(f"The option {name} takes a value like {defaults[name]}, not {value}.")
    for name, table in (("measure", MEASURES), ("classifier", CLASSIFIERS)):
        if name in arguments:
            table.pick(arguments[name])
    return METHODS.pick(options.method)(sfreq, tmin, tuple(channels), **arguments)


def _same_kind(value: Any, default: Any) -> bool:
    if type(default) is float:
        return isinstance(value, int | float)
    return isinstance(value, type(default)) if isinstance(default, int) else True
