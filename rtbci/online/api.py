"""Live decoding in a few lines of Python."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rtbci.engine import Decision, EngineOptions, Estimate
from rtbci.errors import warn
from rtbci.model import Model, load_model
from rtbci.online.consumer import Consumer
from rtbci.online.source import Source, SourceSettings
from rtbci.online.streams import lsl


def decisions(
    model: Model | str | os.PathLike[str],
    *,
    stream: str | None = None,
    markers: str | None = None,
    cues: int | None = None,
    channel_names: Sequence[str] | None = None,
    unit: str | None = None,
    sfreq: float | None = None,
    record: str | os.PathLike[str] | None = None,
    save: str | os.PathLike[str] | None = None,
    network: bool = False,
    timeout: float = 15.0,
    **options: Any,
) -> Iterator[Decision | Estimate]:
    """Decode a live LSL stream, as ``rtbci run`` does.

    It ends after `cues` decisions, or when a replay ends. Leaving the loop closes the connection
    and the recording. Notices, such as a lost stream or a dead electrode, come as `RtbciWarning`.

    Parameters
    ----------
    model : Model or path
        What to decode with. It may be the word "starter".
    stream, markers : str, optional
        The names of the EEG stream and of the stream of cues, where there is a choice.
    cues : int, optional
        Stop after this many decisions.
    channel_names, unit, sfreq : optional
        They overrule what the stream says, as in `read_recording`.
    record : path, optional
        An XDF file to record to.
    save : path, optional
        Where to save the model at the end, with what it has learned.
    network : bool
        Also look for streams on other computers.
    timeout : float
        How long to wait for the streams, in seconds.
    **options
        Any field of `EngineOptions`, such as ``threshold=0.7`` or ``continuous=True``.

    Yields
    ------
    Decision or Estimate
        A `Decision` for each cue. With ``continuous=True`` or ``self_paced=True`` there is also an
        `Estimate` for each sliding window, and one without probabilities when data stops.
    """
    model = model if isinstance(model, Model) else load_model(model)
    engine_options = EngineOptions(**options)
    continuous = engine_options.continuous or engine_options.self_paced
    if network:
        lsl.configure(network)
    settings = SourceSettings(
        stream=stream,
        markers=markers,
        channel_names=channel_names,
        unit=unit,
        sfreq=sfreq,
        timeout=timeout,
        cues_optional=continuous,
    )
    with Source(settings, record=None if record is None else Path(record)) as source:
        with source.discarding_if_refused():
            consumer = Consumer(model, source, engine_options, max_cues=cues)
        try:
            yield from _results(consumer, continuous=continuous)
        finally:
            if save is not None and not (learned := consumer.engine.learned_model()).is_starter:
                learned.save(save)


def _results(consumer: Consumer, *, continuous: bool) -> Iterator[Decision | Estimate]:
    status = "ok"
    for update in consumer:
        for notice in update.notices:
            warn(notice)
        yield from update.outputs
        if continuous and update.status == "no-data" and status != "no-data":
            yield Estimate(update.filtered_until, None, "no samples are arriving")
        status = update.status
