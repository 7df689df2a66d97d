"""The chunks of an XDF file: one pass finds them, and samples are read when asked for.

pyxdf loads every stream whole and can fail on a torn file, so it is only our tests' reference.
"""

import struct
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from rtbci.errors import UserError
from rtbci.recordings.xdf_format import BOUNDARY_MARK, DTYPES, LAYOUT_VERSION, MAGIC, Tag

Opener = Callable[[], BinaryIO]
_MAX_HEADER_BYTES = 2**24
_MAX_STREAM_CHANNELS = 2**16


class _Damaged(Exception):
    """These bytes are not the chunk they should be."""


@dataclass(eq=False)
class Stream:
    """A stream's header, and where its samples lie. `dtype` is None for text."""

    name: str
    type: str
    sfreq: float
    dtype: np.dtype | None
    labels: list[str | None]
    units: list[str | None]
    types: list[str | None]
    scaling_factors: list[str | None]
    position: int
    open_file: Opener
    # For each chunk: where its first sample starts, its length in bytes, and the samples up to it.
    offsets: array = field(default_factory=lambda: array("q"))
    sizes: array = field(default_factory=lambda: array("q"))
    totals: array = field(default_factory=lambda: array("q", [0]))
    # For each measurement: its place in the file, the stream's time, and the offset.
    clock: list[tuple[int, float, float]] = field(default_factory=list)
    ticks: float = 1.0  # How many units of its stamps make a second.

    @property
    def n_samples(self) -> int:
        return self.totals[-1]

    @property
    def width(self) -> int:
        return 0 if self.dtype is None else self.dtype.itemsize * len(self.labels)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Numbers as float64 (channel, sample)."""
        first = int(np.searchsorted(self.totals, start, side="right")) - 1
        last = int(np.searchsorted(self.totals, stop, side="left"))
        samples = np.empty((len(self.labels), stop - start))
        for chunk, content, count in self._contents(range(first, last)):
            before = self.totals[chunk]
            low, high = max(start, before), min(stop, before + count)
            starts = _value_starts(content, count, self.width)[0][low - before : high - before]
            if len(starts) < high - low:
                raise UserError(f"The file of stream {self.name} changed while it was being read.")
            samples[:, low - start : high - start] = (
                _gather(content, starts, self.width).view(np.dtype(self.dtype)).T
            )
        return samples

    def stamps(self) -> np.ndarray:
        """Each sample's time on the stream's own clock. One left out follows from the rate."""
        stamps = np.full(self.n_samples, np.nan)
        for chunk, content, count in self._contents(range(len(self.offsets))):
            part = stamps[self.totals[chunk] : self.totals[chunk + 1]]
            if self.dtype is None:
                part[:] = [stamp for stamp, _ in _text_samples(content, count, len(self.labels))]
            else:
                starts, stamped = _value_starts(content, count, self.width)
                part[stamped] = _gather(content, starts[stamped] - 8, 8).view("<f8")[:, 0]
        known = np.abs(stamps) < 1e19  # Room for Unix time in nanoseconds.
        if known.all():
            return stamps
        places = np.arange(len(stamps))
        latest = np.maximum.accumulate(np.where(known, places, np.argmax(known)))
        step = 1 / self.sfreq if self.sfreq else 0.0
        return (stamps[latest] if known.any() else 0.0) + (places - latest) * step

    def texts(self) -> Iterator[tuple[int, list[bytes]]]:
        """Each sample of a text stream, with the place of its chunk in the file."""
        for chunk, content, count in self._contents(range(len(self.offsets))):
            for _, texts in _text_samples(content, count, len(self.labels)):
                yield self.offsets[chunk], texts

    def _contents(self, chunks: range) -> Iterator[tuple[int, bytes, int]]:
        with self.open_file() as file:
            for chunk in chunks:
                file.seek(self.offsets[chunk])
                count = self.totals[chunk + 1] - self.totals[chunk]
                yield chunk, file.read(self.sizes[chunk]), count


@dataclass
class Index:
    """`torn` means the last chunk is cut short; `damaged`, that something before it was skipped."""

    streams: dict[int, Stream] = field(default_factory=dict)
    torn: bool = False
    damaged: bool = False


def index_file(open_file: Opener, name: str) -> Index:
    index = Index()
    with open_file() as file:
        if file.read(4) != MAGIC:
            raise UserError(f"{name} is not an XDF file: it does not begin with 'XDF:'.")
        end, position = file.seek(0, 2), len(MAGIC)
        while position < end:
            try:
                position = _take_chunk(file, position, end, index, open_file)
            except (_Damaged, struct.error, IndexError):
                following = _next_boundary(file, position + 1)
                index.damaged |= following is not None
                index.torn |= following is None
                position = following or end
    return index


def _take_chunk(file: BinaryIO, position: int, end: int, index: Index, open_file: Opener) -> int:
    """Enter one chunk in the index, and return where the next begins."""
    file.seek(position)
    head = file.read(32)
    length, at = _number(head, 0)
    (tag,) = struct.unpack_from("<H", head, at)
    following = position + at + length
    if length < 2 or not Tag.FILE_HEADER <= tag < 64:
        raise _Damaged
    if tag == Tag.BOUNDARY and head[at + 2 : at + 18] == BOUNDARY_MARK:
        # Whatever its length: our writer covers a batch with it until the batch is whole.
        return position + at + 18
    if following > end and (tag != Tag.SAMPLES or _next_boundary(file, position) is not None):
        raise _Damaged
    if tag == Tag.FILE_HEADER:
        version = _xml(file, position + at + 2, length - 2).findtext("rtbci") or "0"
        if version.isdecimal() and float(version) > LAYOUT_VERSION:
            raise UserError("This recording was made by a newer rtbci. Upgrade to read it.")
    elif tag in (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET):
        (stream_id,) = struct.unpack_from("<I", head, at + 2)
        if (stream_id in index.streams) == (tag == Tag.STREAM_HEADER):
            raise _Damaged
        if tag == Tag.STREAM_HEADER:
            header = _xml(file, position + at + 6, length - 6)
            index.streams[stream_id] = _describe(header, position, open_file)
        elif tag == Tag.CLOCK_OFFSET:
            time, offset = struct.unpack_from("<dd", head, at + 6)
            if abs(time) < 1e15 and abs(offset) < 1e15:
                index.streams[stream_id].clock.append((position, time, offset))
        else:
            count, at = _number(head, at + 6)
            start, torn = position + at, following > end
            size = min(following, end) - start
            _enter_samples(index.streams[stream_id], file, start, size, count, torn=torn)
            index.torn |= torn
    return following


def _enter_samples(
    stream: Stream, file: BinaryIO, start: int, size: int, count: int, *, torn: bool
) -> None:
    if size < 0:
        raise _Damaged
    file.seek(start)
    content = file.read(size)
    if stream.dtype is None:
        found, whole = len(_text_samples(content, count, len(stream.labels))), True
    else:
        starts = _value_starts(content, count, stream.width)[0]
        found, whole = len(starts), not len(starts) or starts[-1] + stream.width == size
    if not torn and (found < count or not whole):
        raise _Damaged
    if found:
        stream.offsets.append(start)
        stream.sizes.append(size)
        stream.totals.append(stream.n_samples + found)


def _number(content: bytes, at: int) -> tuple[int, int]:
    """A count, stored after a byte that gives its size, and the place after it."""
    size = content[at]
    if size not in (1, 4, 8) or at + 1 + size > len(content):
        raise _Damaged
    return int.from_bytes(content[at + 1 : at + 1 + size], "little"), at + 1 + size


def _value_starts(content: bytes, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each whole sample's values begin, and whether a stamp comes just before them."""
    for stamp_size in (8, 0):
        step = 1 + stamp_size + width
        if len(content) == count * step and content[::step].count(stamp_size) == count:
            return np.arange(1 + stamp_size, len(content), step), np.full(count, stamp_size == 8)
    starts: list[int] = []
    stamped: list[bool] = []
    at, end = 0, len(content)
    while at < end and len(starts) < count:
        stamp_size = content[at]
        at += 1 + stamp_size + width
        if stamp_size not in (0, 8) or at > end:
            break
        starts.append(at - width)
        stamped.append(stamp_size == 8)
    return np.array(starts, dtype=np.intp), np.array(stamped, dtype=bool)


def _gather(content: bytes, starts: np.ndarray, width: int) -> np.ndarray:
    """(start, byte): the `width` bytes from each of `starts`."""
    shape = (max(0, len(content) - width + 1), width)
    return np.ndarray(shape, np.uint8, content, strides=(1, 1))[starts]


def _text_samples(content: bytes, count: int, n_channels: int) -> list[tuple[float, list[bytes]]]:
    """The whole samples in a chunk."""
    samples: list[tuple[float, list[bytes]]] = []
    at = 0
    try:
        while len(samples) < count and content[at] in (0, 8):
            stamp = struct.unpack_from("<d", content, at + 1)[0] if content[at] else np.nan
            at += 1 + content[at]
            texts = []
            for _ in range(n_channels):
                size, at = _number(content, at)
                texts.append(content[at : at + size])
                at += size
            if at > len(content):
                break
            samples.append((stamp, texts))
    except (_Damaged, struct.error, IndexError):
        pass
    return samples


def _next_boundary(file: BinaryIO, position: int) -> int | None:
    """Where the chunk after the next boundary begins."""
    while True:
        file.seek(position)
        block = file.read(2**16)
        if (found := block.find(BOUNDARY_MARK)) >= 0:
            return position + found + len(BOUNDARY_MARK)
        if len(block) <= len(BOUNDARY_MARK):
            return None
        position += len(block) - len(BOUNDARY_MARK)


def _xml(file: BinaryIO, start: int, size: int) -> ElementTree.Element:
    if not 0 < size <= _MAX_HEADER_BYTES:
        raise _Damaged
    file.seek(start)
    text = file.read(size).decode(errors="replace").strip("\0")
    if "<!ENTITY" in text:
        raise _Damaged
    try:
        return ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise _Damaged from error


def _describe(header: ElementTree.Element, position: int, open_file: Opener) -> Stream:
    """Keep only what decoding needs: nothing about the participant or the computer."""
    channel_format = (header.findtext("channel_format") or "").strip()
    try:
        n_channels = int(header.findtext("channel_count") or "")
        # liblsl has written the rate with the locale's decimal comma.
        sfreq = float((header.findtext("nominal_srate") or "0").replace(",", "."))
        dtype = None if channel_format == "string" else np.dtype(DTYPES[channel_format])
    except (ValueError, KeyError) as error:
        raise _Damaged from error
    if not 0 <= n_channels <= _MAX_STREAM_CHANNELS or not (sfreq == 0 or 1e-9 < sfreq < 1e12):
        raise _Damaged
    channels = header.findall("desc/channels/channel") or header.findall("desc/channel")

    def column(*tags: str) -> list[str | None]:
        texts = [next(filter(None, map(c.findtext, tags)), None) for c in channels[:n_channels]]
        return texts + [None] * (n_channels - len(texts))

    return Stream(
        name=(header.findtext("name") or "").strip(),
        type=(header.findtext("type") or "").strip(),
        sfreq=sfreq,
        dtype=dtype,
        labels=column("label", "name"),
        units=column("unit"),
        types=column("type"),
        scaling_factors=column("scaling_factor"),
        position=position,
        open_file=open_file,
    )
