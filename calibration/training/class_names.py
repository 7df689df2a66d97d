"""Which movement each of an estimator's labels stands for. The prior knows classes by name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rtbci.decoders.movements import movement_of
from rtbci.errors import UserError
from rtbci.model.cues import COMMON_CUES, GO, CueBook, cues_of


def name_classes(
    labels: Sequence[Any],
    codes: np.ndarray,
    events: Sequence[str],
    given: Mapping[str, Any] | None,
) -> list[str]:
    """A name for each label, from `given`, the label itself, or the event names of its trials.

    `codes` has each trial's position in `labels`, and `events` its event's name, if any is known.
    """
    markers = {
        name: [str(one) for one in np.atleast_1d(own)] for name, own in (given or {}).items()
    }
    book = CueBook(cues_of(markers or COMMON_CUES), markers or COMMON_CUES)
    names = []
    for code, label in enumerate(labels):
        own = {event for event, trial in zip(events, codes, strict=False) if trial == code}
        texts = [str(label), *_shared_tags(own)]
        known = next(filter(None, map(book.class_of, texts)), None)
        if markers and known is None:
            raise UserError(
                f"`classes` gives no name to the label {label!r}. "
                'Name every label, as in classes={"left": 2, "right": 3}.'
            )
        names.append(known or next(filter(movement_of, texts), str(label)))
    if len(set(names)) < len(names):
        if markers:
            raise UserError("`classes` gives two labels one name. Merge them in `y` instead.")
        names = [str(label) for label in labels]
    # As a marker, `go` is the cue that names no class.
    return [f"class {name}" if name == GO else name for name in names]


def _shared_tags(events: set[str]) -> list[str]:
    """What all these event names have in common. MNE parts a name's tags with slashes."""
    tags = [{event, *event.split("/")} for event in events]
    return sorted(set.intersection(*tags)) if tags else []
