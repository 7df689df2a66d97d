"""GDF, through MNE, which cannot open a file that ends before its table of events."""

import io
import struct
from pathlib import Path

import mne

from rtbci.errors import UserError, warn
from rtbci.recordings.readers.contents import Contents, ReadOptions, check_channel_count
from rtbci.recordings.readers.through_mne import from_raw, open_raw

_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_RECORD_COUNT = slice(236, 244)
_NO_EVENTS = b"\x01" + bytes(7)


def read(path: Path, options: ReadOptions) -> Contents:
    try:
        header_bytes, record_bytes, declared = _layout(path)
    except (struct.error, KeyError) as error:
        raise UserError(f"{path} is not a GDF file, or its header is damaged.") from error
    size = path.stat().st_size
    if declared >= 0 and size >= header_bytes + declared * record_bytes + len(_NO_EVENTS):
        return from_raw(open_raw(mne.io.read_raw_gdf, path), path)
    present = (size - header_bytes) // max(1, record_bytes)
    if present < 1:
        raise UserError(f"{path} holds no samples.")
    if not 0 <= declared <= present:
        warn(f"{path.name} is cut short. GDF keeps its events at the end, so they are lost.")
    else:
        present = declared
    content = bytearray(path.read_bytes()[: header_bytes + present * record_bytes] + _NO_EVENTS)
    content[_RECORD_COUNT] = struct.pack("<q", present)
    mended = io.BytesIO(content)
    raw = open_raw(lambda _, **quiet: mne.io.read_raw_gdf(mended, preload=True, **quiet), path)
    return from_raw(raw, path)


def _layout(path: Path) -> tuple[int, int, int]:
    """The bytes in the header and in a data record, and the number of records."""
    with path.open("rb") as file:
        start = file.read(256)
        if not start.startswith(b"GDF"):
            raise struct.error
        (n_channels,) = struct.unpack_from("<H", start, 252)
        check_channel_count(n_channels, path.name)
        file.seek(256 + 216 * n_channels)
        fields = struct.unpack(f"<{2 * n_channels}I", file.read(8 * n_channels))
    counts, types = fields[:n_channels], fields[n_channels:]
    if start[4:7] < b"1.9":
        (header_bytes,) = struct.unpack_from("<I", start, 184)
    else:
        header_bytes = 256 * struct.unpack_from("<H", start, 184)[0]
    record_bytes = sum(n * _VALUE_BYTES[kind] for n, kind in zip(counts, types, strict=True))
    return header_bytes, record_bytes, struct.unpack("<q", start[_RECORD_COUNT])[0]
