"""``rtbci prior``."""

import glob
from pathlib import Path
from typing import Any

import click

from calibration.commands.training_options import class_option
from rtbci.cli.inputs import read_files, reading_options
from rtbci.cli.output import Output, subcommand
from rtbci.errors import UserError
from rtbci.files import check_replaceable


@subcommand
@click.argument("people", metavar="[NAME=]FILES...", nargs=-1)
@click.option(
    "-o",
    "--output",
    "path",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Where to save the prior.",
)
@click.option(
    "--physionet",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Add every PhysioNet subject under this folder, from the runs of imagery.",
)
@class_option
@click.option("--credit", default="", help="Whose data it is. Models that use the prior say so.")
@reading_options
def prior(
    output: Output,
    people: tuple[str, ...],
    path: Path,
    physionet: Path | None,
    classes: tuple[str, ...],
    credit: str,
    reading: dict[str, Any],
) -> None:
    """Build a prior from other people's recordings, for `train --prior`.

    Each argument is one person: a session folder, a file, or a quoted pattern such as
    "p01=p01/*.edf". Arguments with the same NAME are the same person.
    """
    from calibration.priors import PHYSIONET_CREDIT, build_prior, with_physionet_names
    from rtbci.model.cues import parse_classes

    check_replaceable(path, ".prior")
    files: dict[str, list[str]] = {}
    for argument in people:
        name, _, pattern = (
            ("", "", argument) if Path(argument).exists() else argument.rpartition("=")
        )
        folder = Path(pattern)
        found = sorted(map(str, folder.glob("*.xdf"))) if folder.is_dir() else [pattern]
        if not found:
            raise UserError(f"{folder} holds no .xdf file. Give a pattern, like '{folder}/*.edf'.")
        files.setdefault(name or f"person {len(files) + 1}", []).extend(found)
    recordings = {name: read_files(patterns, reading) for name, patterns in files.items()}
    chosen = parse_classes(classes)
    if physionet is not None:
        for file in sorted(physionet.rglob("S???R??.edf")):
            runs = read_files([glob.escape(str(file))], reading)
            recordings.setdefault(file.stem[:4], []).extend(map(with_physionet_names, runs))
        chosen = {name: [name, *markers] for name, markers in chosen.items()}
        credit = f"{credit} {PHYSIONET_CREDIT}".strip()
    if not recordings:
        raise UserError("No recordings to learn from. Give each person's files, or --physionet.")

    with output.progress("Learning"):
        built = build_prior(recordings, classes=chosen, credit=credit)
    built.save(path)
    output.result(
        {"type": "prior", "path": path, "people": built.names, "channels": built.channels},
        f"Saved a prior of {len(built.names)} people on {len(built.channels)} channels in {path}",
    )
