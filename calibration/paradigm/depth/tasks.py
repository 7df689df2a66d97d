"""The words, and the three questions that a deep target asks about a pair of them."""

import random
from collections.abc import Callable
from itertools import permutations
from typing import NamedTuple


class Word(NamedTuple):
    """`length` is the longest side of the usual real thing, in centimetres."""

    text: str
    syllables: int
    length: float


Pair = tuple[Word, Word]


def _words(table: str) -> tuple[Word, ...]:
    rows = (row.split() for row in table.split(","))
    return tuple(Word(text, int(syllables), float(length)) for text, syllables, length in rows)


CATEGORIES = {
    "fruits": _words(
        "cherry 2 2, grape 1 2, strawberry 3 4, plum 1 5, apricot 3 5, lemon 2 8, apple 2 8, "
        "banana 3 19, pineapple 3 25, watermelon 4 35"
    ),
    "animals": _words(
        "bee 1 1.5, butterfly 3 5, mouse 1 9, rabbit 2 40, cat 1 50, sheep 1 120, donkey 2 190, "
        "crocodile 3 400, elephant 3 600, whale 1 1800"
    ),
    "vehicles": _words(
        "skateboard 2 80, bicycle 3 175, motorbike 3 210, car 1 430, tractor 2 450, "
        "ambulance 3 650, bus 1 1200, helicopter 4 1300, ferry 2 10000, train 1 20000"
    ),
}
# Lengths are rough, so a ratio this near to three has no fair answer.
_UNCLEAR_RATIOS = (1.7, 5.5)


class DepthTask(NamedTuple):
    """`answer(pair, last)` is None where it would be unclear. `last` is the last deep target."""

    question: str
    answer: Callable[[Pair, Pair], bool | None]


def _fits_three_times(pair: Pair, _last: Pair) -> bool | None:
    ratio = pair[1].length / pair[0].length
    return None if _UNCLEAR_RATIOS[0] < ratio < _UNCLEAR_RATIOS[1] else ratio <= 3


TASKS = {
    "memory": DepthTask(
        "Was either word in the last pair of this colour and kind? The first is the pair above.",
        lambda pair, last: bool(set(pair) & set(last)),
    ),
    "language": DepthTask(
        "Has the left word at least as many syllables as the right?",
        lambda pair, _: pair[0].syllables >= pair[1].syllables,
    ),
    "imagination": DepthTask(
        "Picture them. Are three of the left, end to end, at least as long as the right?",
        _fits_three_times,
    ),
}


def draw_pair(task: DepthTask, category: str, last: Pair, wanted: bool, rng: random.Random) -> Pair:
    """A pair with the `wanted` answer, or any pair if the category has none."""
    pairs = list(permutations(CATEGORIES[category], 2))
    return rng.choice([pair for pair in pairs if task.answer(pair, last) is wanted] or pairs)
