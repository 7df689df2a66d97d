"""``rtbci run``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rtbci.cli.decoding import continuous_options, engine_options
from rtbci.cli.inputs import model_file
from rtbci.cli.learning import remembering, save_learned, save_option
from rtbci.cli.output import Output, subcommand
from rtbci.cli.streaming import (
    announce_search,
    describe_source,
    follow,
    output_options,
    source_options,
)
from rtbci.online.settings import OutputSettings, SourceSettings

if TYPE_CHECKING:
    from rtbci.engine import EngineOptions


@subcommand
@click.argument("model_path", metavar="MODEL|FOLDER", type=click.Path(path_type=Path))
@source_options
@click.option(
    "--class",
    "classes",
    multiple=True,
    metavar="NAME=MARKER",
    help="The stream's markers for the model's classes, if they differ from those in training.",
)
@click.option("--cues", type=click.IntRange(1), metavar="COUNT", help="Stop after this many cues.")
@click.option(
    "--record",
    type=click.Path(path_type=Path),
    metavar="FILE.xdf",
    help="Also record the EEG, markers and commands.",
)
@engine_options
@save_option
@continuous_options
@output_options
@click.option("--headless", is_flag=True, help="Show no window.")
def run(
    output: Output,
    model_path: Path,
    settings: SourceSettings,
    classes: tuple[str, ...],
    cues: int | None,
    record: Path | None,
    save: Path | None,
    options: EngineOptions,
    destinations: OutputSettings,
    headless: bool,
) -> None:
    """Decode a live EEG stream, with a model or that of a session's folder.

    The word `starter` in place of a model decodes left against right with no calibration.

    Runs until Ctrl-C, --cues or the end of a replay, and waits for an amplifier that drops out.
    """
    from rtbci.model import load_model
    from rtbci.model.cues import parse_classes
    from rtbci.model.wiring import wiring_of
    from rtbci.online.consumer import Consumer
    from rtbci.online.outputs import Outputs
    from rtbci.online.source import Source

    model = load_model(model_file(model_path))
    settings = replace(settings, wiring=wiring_of(model))
    if classes:
        model = model.with_cues(parse_classes(classes))
    if options.continuous or options.self_paced:
        settings = replace(settings, cues_optional=True)
    # Outputs first, so that their listeners can be ready for the first command.
    with Outputs(destinations, model.classes) as outputs:
        announce_search(output, settings)
        with Source(settings, record) as source:
            with source.discarding_if_refused():
                consumer = Consumer(model, source, options, outputs, cues)
            output.note(describe_source(source))
            try:
                follow(consumer, output, headless=headless)
            finally:
                if save is not None:
                    source.stop_recording()
                    seen = [record] if options.learn else []
                    learned = remembering(consumer.engine.learned_model(), source)
                    save_learned(output, learned, save, seen)
