"""The engine counts samples, and is fed alike by a file or a socket, in chunks of any size."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtbci.engine.continuous import SlidingWindow
from rtbci.engine.cued import CueQueue
from rtbci.engine.electrodes import ElectrodeWatch
from rtbci.engine.options import EngineOptions
from rtbci.engine.outputs import Decision, Estimate
from rtbci.errors import UserError, warn
from rtbci.model import Model
from rtbci.model.cues import TRIAL_ABORTED, CueBook
from rtbci.preprocessing.signal_path import LONGEST_PUSH_SECONDS, SignalPath
from rtbci.recordings.recording import Channel, Event, Recording

Outputs = list[Decision | Estimate]


class Engine:
    """Decodes one source, which has these channels at this rate, with a model."""

    def __init__(
        self,
        model: Model,
        channels: Sequence[Channel | str],
        sfreq: float,
        options: EngineOptions | None = None,
    ) -> None:
        self.model, self.options = model, options or EngineOptions()
        self.sfreq = model.sfreq
        described = [Channel(c) if isinstance(c, str) else c for c in channels]
        self._book = CueBook(model.cues, model.classes)
        self._path = SignalPath(model.channels, model.sfreq, model.bands)
        self._path.connect(described, sfreq)
        self._cues = CueQueue(model, self._path, self.options)
        self._electrodes = ElectrodeWatch(model, self._path)
        sliding = self.options.continuous or self.options.self_paced
        self._sliding = SlidingWindow(model, self._path, self.options) if sliding else None
        self._notices = list(self._sliding.notices) if self._sliding else []
        self._last_push_from = 0

    def push(
        self, samples: np.ndarray, events: Sequence[Event] = (), gaps: Sequence[int] = ()
    ) -> Outputs:
        """Take (channel, sample) microvolts, and return what can now be decided.

        Events and gaps are placed by the count of all samples pushed. An event may come before
        its samples or up to a minute after them. Those that are not cues are ignored.
        """
        for gap in gaps:
            self._path.mark_gap(gap)
        for event in events:
            if self.is_cue(event.label):
                self._cues.add(event.sample, self._book.class_of(event.label))
            elif event.label == TRIAL_ABORTED:
                self._cues.abort(event.sample)
        self._last_push_from = self._path.n_filtered
        outputs: Outputs = []
        size = self._path.longest_push
        for start in range(0, max(1, np.shape(samples)[-1]), size):
            self._path.push(np.asarray(samples)[..., start : start + size])
            outputs += self._advance()
        return outputs

    def finish(self) -> Outputs:
        """End the source: flush the filters, and answer or explain every cue that still waits."""
        self._last_push_from = self._path.n_filtered
        self._path.flush()
        return [*self._advance(), *self._cues.advance(everything=True)]

    def abort_trial(self) -> None:
        """Break off the last cue's trial now, if it is still open, so that it is not scored."""
        self._cues.abort(self._path.n_samples)

    def change_source(self, channels: Sequence[Channel], sfreq: float) -> Outputs:
        """Go on with a source of another layout or rate. The sample count goes on too."""
        self._path.check(channels, sfreq)
        outputs = self.finish()
        self._path.connect(channels, sfreq)
        return outputs

    def _advance(self) -> Outputs:
        self._notices += self._electrodes.advance()
        decisions = self._cues.advance()
        if self._sliding is None:
            return [*decisions]
        # In the order in which they fell due, which no chunk size changes.
        timed: list[tuple[int, Decision | Estimate]] = [
            (self._path.index_of(d.sample) + round(d.decided_after * self.sfreq), d)
            for d in decisions
        ]
        timed += self._sliding.advance()
        return [output for _, output in sorted(timed, key=lambda item: item[0])]

    def take_notices(self) -> list[str]:
        """What the user should hear about the electrodes or the model since the last call."""
        notices, self._notices = self._notices, []
        return notices

    def is_cue(self, label: str) -> bool:
        return label in self._book

    @property
    def n_cues(self) -> int:
        return self._cues.n_cues

    def time_of(self, sample: int) -> float:
        """Seconds of signal before this sample."""
        return self._path.time_of(sample)

    @property
    def filtered(self) -> np.ndarray:
        """For a display: what the last push added, band-passed, one row a model channel."""
        stop = self._path.n_filtered
        start = max(self._last_push_from, stop - round(60 * self.sfreq))
        signal = self._path.window(start, stop)[0]
        signal[np.isnan(signal)] = 0.0
        if self.model.spatial.common_average:
            # No masked copies: this runs for every chunk, and must cost next to nothing.
            good = ~self._electrodes.dead[:, None]
            signal -= good @ (good.T @ signal / max(1, np.count_nonzero(good)))
        return signal

    @property
    def filtered_until(self) -> float:
        """The time of the last sample of `filtered`, on the scale of `Decision.onset`."""
        return self._path.time_of_index(self._path.n_filtered - 1)


def decode_recording(
    model: Model, recording: Recording, options: EngineOptions | None = None
) -> Iterator[Decision | Estimate]:
    """Run a recording through the engine, as if it were live."""
    try:
        engine = Engine(model, recording.channels, recording.sfreq, options)
    except UserError as error:
        raise UserError(f"{recording.name}: {error}") from error
    yield from engine.push(np.empty((len(recording.channels), 0)), recording.events)
    for first, chunk in recording.chunks(LONGEST_PUSH_SECONDS):
        gaps = [gap for gap in recording.gaps if first <= gap < first + chunk.shape[1]]
        yield from engine.push(chunk, gaps=gaps)
        for notice in engine.take_notices():
            warn(f"{recording.name}, near {engine.filtered_until:.0f} s: {notice}")
    yield from engine.finish()
