"""Progress of nested work, without passing a callback through every estimator.

A front end wraps work in `reporting`. The work loops with `steps`, which shares the current
part of the bar among its items. A listener cancels by raising `Cancelled`.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")


class Cancelled(Exception):
    """The user stopped the work."""


@dataclass
class _Bar:
    on_progress: Callable[[float, str], None]
    on_message: Callable[[str], None] | None
    start: float = 0.0
    width: float = 1.0
    label: str = ""
    done: float = 0.0
    said: set[str] = field(default_factory=set)

    def reach(self, fraction: float) -> None:
        # Two loops may share one part, and a bar should never go back.
        self.done = min(max(self.done, fraction), 1.0)
        self.on_progress(self.done, self.label)


_bar: ContextVar[_Bar | None] = ContextVar("progress", default=None)


@contextmanager
def reporting(
    on_progress: Callable[[float, str], None], on_message: Callable[[str], None] | None = None
) -> Iterator[None]:
    """Send the fraction done and a label to `on_progress` while the block runs."""
    token = _bar.set(_Bar(on_progress, on_message))
    try:
        yield
    finally:
        _bar.reset(token)


@contextmanager
def part(start: float, stop: float, label: str | None = None) -> Iterator[None]:
    """Give the block this share of the current part of the bar."""
    bar = _bar.get()
    if bar is None:
        yield
        return
    outer = bar.start, bar.width, bar.label
    bar.start, bar.width = bar.start + start * bar.width, (stop - start) * bar.width
    bar.label = label or bar.label
    try:
        bar.reach(bar.start)
        yield
        bar.reach(bar.start + bar.width)
    finally:
        bar.start, bar.width, bar.label = outer


def steps(items: Sequence[Item], label: str | None = None) -> Iterator[Item]:
    """Yield the items, each with an equal share of the current part of the bar."""
    for index, item in enumerate(items):
        with part(index / len(items), (index + 1) / len(items), label):
            yield item


def announce(message: str, *, once: str | None = None) -> None:
    """Tell the user about the work ahead. Of messages that share `once`, only the first is said."""
    bar = _bar.get()
    if bar is None or bar.on_message is None:
        logging.getLogger("rtbci").info(message)
    elif once is None or once not in bar.said:
        bar.said.add(once or "")
        bar.on_message(message)


def share_of_whole() -> float:
    """The current part's share of all the work, to scale a time estimate by."""
    bar = _bar.get()
    return 1.0 if bar is None else bar.width
