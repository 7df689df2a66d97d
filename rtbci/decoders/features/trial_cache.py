"""Remember costly values that depend on one trial alone and on no label.

Folds, scenarios and permutations fit on the same trials again and again. Entries are found by the
trial's content, so a hit gives exactly what computing would.
"""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator

import numpy as np

from rtbci import progress

_LARGEST_BYTES = 128 * 2**20

_entries: OrderedDict[bytes, np.ndarray] = OrderedDict()
_lock = threading.Lock()


def per_trial(
    compute: Callable[[np.ndarray], np.ndarray], trials: np.ndarray, settings: str
) -> Iterator[np.ndarray]:
    """`compute(trial)` for each trial. `settings` names all else that the value depends on."""
    for index in progress.steps(range(len(trials))):
        trial = np.ascontiguousarray(trials[index])
        digest = hashlib.sha256(f"{settings}{trial.shape}{trial.dtype}".encode())
        digest.update(trial.data)
        with _lock:
            value = _entries.pop(digest.digest(), None)
        if value is None:
            value = compute(trial)
            value.flags.writeable = False
        with _lock:
            _entries[digest.digest()] = value
            size = sum(entry.nbytes for entry in _entries.values())
            while size > _LARGEST_BYTES:
                size -= _entries.popitem(last=False)[1].nbytes
        yield value
