"""BrainVision, through MNE, once its two text files are as MNE expects them.

Editors change their encoding, and renaming a recording leaves the old names inside them.
"""

import re
import tempfile
from functools import partial
from pathlib import Path, PureWindowsPath

import mne
import numpy as np

from rtbci.errors import UserError, warn
from rtbci.recordings.readers.contents import Contents, ReadOptions, check_channel_count
from rtbci.recordings.readers.through_mne import from_raw, open_raw
from rtbci.recordings.text import read_text

_VALUE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read(path: Path, options: ReadOptions) -> Contents:
    header = _tidy(read_text(path))
    data = _companion(path, _value(header, "DataFile"), ".eeg", ".dat")
    if data is None:
        raise UserError(
            f"{path} is a header, and its samples ({path.stem}.eeg) are missing. "
            "Keep the .vhdr, .vmrk and .eeg files together."
        )
    # MNE would set memory aside for any number of them.
    for count in re.findall(r"(?im)^NumberOfChannels\D*([0-9]{1,99})", header):
        check_channel_count(int(count), path.name)
    _check_length(header, data)
    markers = _companion(path, _value(header, "MarkerFile"), ".vmrk")
    if markers is None and _value(header, "MarkerFile"):
        warn(f"{path.name} is read without markers, since {path.stem}.vmrk is missing.")
    marker_text = _tidy(read_text(markers)) if markers else "[Marker Infos]\n"
    with tempfile.TemporaryDirectory(prefix="rtbci-") as folder:
        tidy_header, tidy_markers = Path(folder, "header.vhdr"), Path(folder, "markers.vmrk")
        if is_text := _value(header, "DataFormat") == "ASCII":
            _text_samples(header, data).astype("<f4").tofile(data := Path(folder, "samples.eeg"))
            header = _with_settings(header, DataFormat="BINARY", DataOrientation="MULTIPLEXED")
            header = re.sub(r"(?im)^(?:\[Binary Infos\]|BinaryFormat=.*)\n", "", header)
            header += "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        header = _with_settings(header, DataFile=data.absolute(), MarkerFile=tidy_markers)
        tidy_header.write_text(header, encoding="utf-8", errors="replace")
        tidy_markers.write_text(_with_settings(marker_text), encoding="utf-8", errors="replace")
        reader = partial(mne.io.read_raw_brainvision, tidy_header, preload=is_text)
        raw = open_raw(lambda _, **quiet: reader(**quiet), path)
    return from_raw(raw, path)


def _text_samples(header: str, data: Path) -> np.ndarray:
    """(sample, channel) from a text export, of whose layouts MNE reads only one."""
    skipped_lines, skipped_cells, n_channels = (
        int(text) if re.fullmatch(r"[0-9]{1,6}", text := _value(header, key)) else 0
        for key in ("SkipLines", "SkipColumns", "NumberOfChannels")
    )
    decimal = "," if _value(header, "DecimalSymbol") == "," else "."
    rows = []
    for number, line in enumerate(read_text(data).split("\n")[skipped_lines:], skipped_lines + 1):
        cells = re.findall(r"[^\s;]+" if decimal == "," else r"[^\s;,]+", line)[skipped_cells:]
        try:
            rows.append(np.array([cell.replace(",", ".") for cell in cells], dtype=float))
        except ValueError as error:
            raise UserError(
                f"Line {number} of {data.name} holds more than numbers. Check SkipLines and "
                "SkipColumns in the header, or export the recording in binary."
            ) from error
    rows = [row for row in rows if len(row)]
    by_channel = _value(header, "DataOrientation") == "VECTORIZED"
    if len({len(row) for row in rows}) != 1 or len(rows if by_channel else rows[0]) != n_channels:
        raise UserError(
            f"{data.name} does not hold the same number of samples for each of the header's "
            f"{n_channels} channels. Copy or export it again."
        )
    return np.array(rows).T if by_channel else np.array(rows)


def _tidy(text: str) -> str:
    """Spelled as specified, and without the comments, in which MNE can also find fault."""
    lines = (line.strip() for line in re.split(r"(?im)^[ \t]*\[comment\]", text)[0].split("\n"))
    text = "".join(f"{line}\n" for line in lines if line and not line.startswith((";", "#")))
    text = re.sub(r'(?m)^(\w+)[ \t]*=[ \t]*("?)(.*)\2$', r"\1=\3", text)
    text = re.sub(
        r"(?im)^(DataFormat|DataOrientation|BinaryFormat)(=.*)", lambda m: m[1] + m[2].upper(), text
    )
    return re.sub(r"(?im)^\[\w+ infos\]", lambda match: match[0].title(), text)


def _value(text: str, key: str) -> str:
    match = re.search(rf"(?im)^{key}=(.*)", text)
    return match[1] if match else ""


def _with_settings(text: str, **settings: Path | str) -> str:
    values = {"Codepage": "UTF-8", **settings}
    text = re.sub(rf"(?im)^(?:{'|'.join(values)})=.*\n", "", text)
    lines = "".join(f"\n{key}={value}" for key, value in values.items())
    return text.replace("[Common Infos]", "[Common Infos]" + lines, 1)


def _companion(header: Path, named: str, *suffixes: str) -> Path | None:
    """The file beside the header with the header's own name, or else the one that it names.

    In that order, because the header of a renamed copy still names the original's files.
    """
    named = PureWindowsPath(named).name.replace("$b", header.stem)
    names = [
        header.stem + suffix for suffix in (PureWindowsPath(named).suffix, *suffixes) if suffix
    ]
    beside = {file.name.casefold(): file for file in header.parent.iterdir()}
    found = (beside.get(name.casefold()) for name in (*names, named))
    return next((file for file in found if file is not None and file.is_file()), None)


def _check_length(header: str, data: Path) -> None:
    numbers = [_value(header, key) for key in ("DataPoints", "NumberOfChannels")]
    size = _VALUE_BYTES.get(_value(header, "BinaryFormat").upper())
    if size is None or not all(re.fullmatch(r"[1-9][0-9]{0,11}", number) for number in numbers):
        return
    declared, present = int(numbers[0]), data.stat().st_size // (int(numbers[1]) * size)
    if present < declared and _value(header, "DataOrientation").upper() == "VECTORIZED":
        raise UserError(
            f"{data} is cut short, and stores one channel after another, so whole channels are "
            "missing. Copy or export it again."
        )
    if present < declared:
        warn(f"{data.name} is cut short: read {present} of its {declared} samples.")
