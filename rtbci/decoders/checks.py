"""Checks on the values that users give as a method's options."""

from collections.abc import Collection
from numbers import Integral
from typing import Any

from rtbci.errors import UserError


def check_count(name: str, value: Any, *, at_least: int = 1, at_most: int = 256) -> int:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or not at_least <= value <= at_most:
        raise UserError(
            f"The option {name} is a whole number from {at_least} to {at_most}, not {value!r}."
        )
    return int(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise UserError(f"The option {name} is one of {', '.join(choices)}, not {value!r}.")
    return value
