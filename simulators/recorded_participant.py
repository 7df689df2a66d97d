"""A participant made of one person's recorded trials. It counts samples and has no clock."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from rtbci.decoders.movements import is_rest
from rtbci.errors import warn
from rtbci.model.cues import COMMON_CUES, CueBook, cues_of
from rtbci.recordings import Recording
from simulators.imagery import Request, Watcher
from simulators.recorded_trials import REST, TrialDeck

_FADE_SECONDS = 0.1
# A trial that carries on from another starts after the person's reaction to its cue.
_REACTION_SECONDS = 0.5
_COMMON = CueBook(cues_of(COMMON_CUES), COMMON_CUES)


class RecordedParticipant:
    """Answers a cue with one real trial of its class, and a target with as many as it lasts.

    Pauses are filled before the next class is known, so they say nothing about it.
    It cannot learn from feedback.

    classes: each class's markers in the recordings. Without it, common names are recognised.
    channels: the names to keep, or else all EEG and EOG.
    shuffle_labels: deal the trials out whatever their class, so that decoding must be at chance.

    `n_played` counts the trials begun, and `n_reused` those among them that were repeats.
    """

    def __init__(
        self,
        recordings: Sequence[Recording],
        *,
        classes: Mapping[str, Sequence[str]] | None = None,
        channels: Sequence[str] | None = None,
        seed: int | None = None,
        shuffle_labels: bool = False,
    ) -> None:
        rng = np.random.default_rng(seed)
        self.deck = TrialDeck(recordings, classes, channels, rng, shuffle_labels=shuffle_labels)
        self.channels, self.sfreq = self.deck.channels, self.deck.sfreq
        self.n_samples = self.n_played = self.n_reused = 0
        self._book = CueBook(cues_of(self.deck.markers), self.deck.markers)
        self._watcher = Watcher(lambda label: label in self._book)
        self._requests: deque[tuple[int, Request]] = deque()
        self._warned: set[str] = set()
        self._fade = max(2, round(_FADE_SECONDS * self.sfreq))
        self._target: str | None = None
        self._resting = True
        self._ahead = self.deck.pause()

    def class_of(self, label: str) -> str | None:
        """The class whose trials answer this cue, if the recordings have one."""
        name = self._book.class_of(label) or _COMMON.class_of(label) or label
        if is_rest(name):
            return REST if self.deck.has_rest else None
        return name if name in self.deck.counts else None

    def hear(self, label: str, sample: int) -> None:
        """See a marker: a class name, `target:CLASS`, `trial_end` and so on."""
        if (request := self._watcher.read(label)) is not None and request.kind != "go":
            self._requests.append((sample, request))

    def generate(self, n: int) -> np.ndarray:
        """The next `n` samples, as (channel, sample) microvolts."""
        parts, end = [self._ahead[:, :0]], self.n_samples + n
        while self.n_samples < end:
            due = self._requests[0][0] if self._requests else end
            # The last samples of a piece are kept, to fade out under the next.
            spare = self._ahead.shape[1] - self._fade
            if due <= self.n_samples:
                self._answer(self._requests.popleft()[1], late=self.n_samples - due)
            elif spare <= 0:
                self._carry_on()
            else:
                count = min(spare, min(due, end) - self.n_samples)
                parts.append(self._ahead[:, :count])
                self._ahead = self._ahead[:, count:]
                self.n_samples += count
        return np.concatenate(parts, axis=1)

    def _answer(self, request: Request, *, late: int) -> None:
        name = None if request.kind == "stop" else self.class_of(request.label)
        self._target = name if request.kind == "target" else None
        if name is not None:
            # A cue that is heard late still has its trial in step with it.
            self._play(name, skip=min(late, round(_REACTION_SECONDS * self.sfreq)))
            return
        if request.kind != "stop":
            self._warn_once(
                f"The recordings have no trials of {request.label[:40]!r}, "
                "so it is answered like a pause."
            )
        if not self._resting:
            self._carry_on()

    def _carry_on(self) -> None:
        if self._target is not None:
            self._play(self._target, skip=round(_REACTION_SECONDS * self.sfreq))
        else:
            self._resting = True
            self._join(self.deck.pause())

    def _play(self, name: str, *, skip: int) -> None:
        trial, reused = self.deck.trial(name)
        self.n_played += 1
        self.n_reused += reused
        if reused:
            self._warn_once(
                f"Every trial of {name!r} has been played, so they are now reused. "
                "Figures from here on repeat the same evidence, and a decoder that learns may "
                "remember it."
            )
        self._resting = False
        self._join(trial[:, skip:])

    def _join(self, piece: np.ndarray) -> None:
        """Cross-fade at constant power: a dip in power would look like imagery."""
        angle = np.linspace(0, np.pi / 2, self._fade)
        blend = np.cos(angle) * self._ahead[:, : self._fade]
        blend += np.sin(angle) * piece[:, : self._fade]
        self._ahead = np.concatenate([blend, piece[:, self._fade :]], axis=1)

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message)
