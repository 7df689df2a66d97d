"""Live decoding in a few lines of Python."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rtbci.engine import Decision, EngineOptions, Estimate
from rtbci.errors import warn
from rtbci.model import Model, load_model
from rtbci.online import lsl
from rtbci.online.consumer import Consumer
from rtbci.online.source import Source, SourceSettings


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
    """Decode a live stream, as ``rtbci run`` does, and yield a `Decision` for each cue.

    `options` are those of `EngineOptions`. With ``continuous=True`` or ``self_paced=True`` it also
    yields an `Estimate` for each sliding window, and one without probabilities when data stops.
    `model` may be "starter". `save` is where to put the model, with what it learned, at the end.
    It ends after `cues` decisions or with a replay. What the user should know comes as an
    `RtbciWarning`.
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
