"""Finding the table in a text file: its separator, its header and its columns."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtbci.errors import UserError, warn
from rtbci.limits import MAX_CHANNELS
from rtbci.recordings.readers.cells import decimal_mark, is_number, parse_number
from rtbci.recordings.text import read_text
from rtbci.recordings.units import microvolts_per_unit

_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"""\s*["']?\s*(?:%|#|//)""")
_BLANK = re.compile(r'[\s,;|"]*')
_SAMPLE_LINES = 40
_MOST_TITLE_LINES = 500
_MOST_FOOTER_LINES = 5
_CELLS_AT_ONCE = 2**15


@dataclass(eq=False)
class Column:
    """`numbers` is NaN where a cell is empty or text. `texts` is None if no cell is text."""

    name: str
    numbers: np.ndarray
    texts: np.ndarray | None = None
    unit: str | None = None

    @property
    def is_numeric(self) -> bool:
        return self.texts is None or np.isfinite(self.numbers).sum() > (self.texts != "").sum()


@dataclass(frozen=True)
class TextTable:
    """`lines` has each row's line number, and `restarts` the rows after a repeated header."""

    name: str
    preamble: str
    columns: list[Column]
    has_header: bool
    lines: np.ndarray
    restarts: list[int]


def read_table(path: Path) -> TextTable:
    text, name = read_text(path), path.name
    ends_whole, lines = text.endswith("\n"), text.split("\n")
    del text
    filled = [i for i, line in enumerate(lines) if not _BLANK.fullmatch(line)]
    rows = [i for i in filled if not _COMMENT.match(lines[i])]
    # From the later part, since titles are at the top, and from all over it.
    picks = np.linspace(min(len(rows) // 2, _MOST_TITLE_LINES), len(rows) - 1, _SAMPLE_LINES)
    sample = [lines[rows[i]] for i in sorted({int(pick) for pick in picks})] if rows else []
    separator = max(_SEPARATORS, key=lambda s: _count_numbers(sample, s))
    if not _count_numbers(sample, separator):
        raise UserError(f"{name} holds no table of numbers. Save it with one sample in each row.")
    cells = [_split(line, separator) for line in sample]
    width = Counter(map(len, cells)).most_common(1)[0][0]
    if width > MAX_CHANNELS + 64:
        raise UserError(
            f"{name} has {width} columns; rtbci reads up to {MAX_CHANNELS} channels. "
            "Each row must be a sample and each column a channel."
        )
    cells = [row for row in cells if len(row) == width]
    numeric = [i for i in range(width) if sum(is_number(r[i]) for r in cells) > len(cells) / 2]
    decimal = decimal_mark(row[i] for row in cells for i in numeric)

    def is_data(line: int) -> bool:
        row = _split(lines[line], separator)
        values = [row[i] for i in numeric if i < len(row)]
        return 2 * sum(map(is_number, values)) > len(numeric) and all(
            is_number(v) or parse_number(v, decimal) is not None for v in values
        )

    first = next((k for k, line in enumerate(rows[:_MOST_TITLE_LINES]) if is_data(line)), None)
    if first is None or not numeric:
        raise UserError(f"{name} holds no table of numbers. Save it with one sample in each row.")
    if _numbers_the_columns(_split(lines[rows[first]], separator)) and first + 1 < len(rows):
        first += 1
    above = [lines[i] for i in filled[: filled.index(rows[first])]]
    header, names, units = _header(above, separator, width, numeric)
    rows = rows[first:]
    _drop_footer(rows, lines, separator, numeric, name, ends_whole=ends_whole)
    repeats = {k for k, line in enumerate(rows) if lines[line] == header}
    rows = [line for k, line in enumerate(rows) if k not in repeats]
    if not rows:
        raise UserError(f"{name} holds no samples.")

    width = max(width, len(names))
    columns = [Column("", np.empty(len(rows))) for _ in range(width)]
    size = max(1, _CELLS_AT_ONCE // width)
    for start in range(0, len(rows), size):
        block = _rows(lines, rows[start : start + size], separator, width, numeric[-1] + 1, name)
        for column, values in zip(columns, zip(*block, strict=True), strict=True):
            _fill(column, start, values, decimal)
    for column, label, unit in zip(columns, names, units, strict=False):
        column.name, column.unit = label, unit
    return TextTable(
        name=name,
        preamble="\n".join(line for line in above if line != header),
        columns=columns,
        has_header=header is not None,
        lines=np.array(rows) + 1,
        restarts=[k - count for count, k in enumerate(sorted(repeats))],
    )


def _split(line: str, separator: str) -> list[str]:
    try:
        text = line.strip() if separator == " " else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _count_numbers(lines: Sequence[str], separator: str) -> int:
    return sum(is_number(cell) for line in lines for cell in _split(line, separator)[:64])


def _numbers_the_columns(row: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2..."""
    cells = [cell for cell in row if cell]
    counts = ([str(i) for i in range(start, start + len(cells))] for start in (0, 1))
    return len(cells) > 2 and cells in counts


def _header(
    above: list[str], separator: str, width: int, numeric: list[int]
) -> tuple[str | None, list[str], list[str | None]]:
    """The nearest line above the numbers that names the columns, their names, and any units."""
    units: list[str] = []
    for line in reversed(above):
        comment = _COMMENT.match(line)
        text = line[comment.end() :] if comment and '"' not in comment[0] else line
        names = [" ".join(cell.split()) for cell in _split(text, separator)]
        named = [names[i] for i in numeric if i < len(names) and names[i]]
        if len(named) < len(numeric) - (len(numeric) > 2) or "=" in text:
            continue
        if comment and len(names) != width:
            continue
        if 2 * sum(microvolts_per_unit(n) is not None and not n.isdigit() for n in named) >= len(
            named
        ):
            units = names
        elif separator != " " or len(names) == width:
            return line, names, [*units, *[None] * len(names)]
    return None, [], []


def _drop_footer(
    rows: list[int],
    lines: list[str],
    separator: str,
    numeric: list[int],
    name: str,
    *,
    ends_whole: bool,
) -> None:
    """Leave out notes under the table, and a last line that a crash has cut."""
    for dropped in range(min(_MOST_FOOTER_LINES, len(rows) - 1)):
        last, previous = (_split(lines[line], separator) for line in (rows[-1], rows[-2]))
        values = [last[i] for i in numeric if i < len(last)]
        whole = len(values) == len(numeric) and all(
            is_number(v) or parse_number(v, ".") is not None for v in values
        )
        if whole and not dropped and not ends_whole and len(last) <= len(previous):
            # Without its line end, a cell much shorter than the one above may be half written.
            cell, above = last[-1], previous[len(last) - 1]
            half_word = not is_number(above) and cell not in ("", above) and above.startswith(cell)
            whole = not half_word and not (
                "." in above[1:-2] and "." not in cell and len(above) > 5
            )
        if whole:
            return
        warn(f"{name}: left out line {rows.pop() + 1} at the end, which is not a whole sample.")


def _rows(
    lines: list[str], wanted: list[int], separator: str, width: int, needed: int, name: str
) -> list[list[str]]:
    """These lines as rows of `width` cells. Empty cells at the end may be missing or extra."""
    rows = [
        _split(line, separator) if '"' in line or separator == " " else line.split(separator)
        for line in map(lines.__getitem__, wanted)
    ]
    for number, row in zip(wanted, rows, strict=True):
        if len(row) != width:
            if len(row) < needed or "".join(row[width:]).strip():
                raise UserError(
                    f"Line {number + 1} of {name} has {len(row)} cells where the table has "
                    f"{width}: {lines[number][:60]!r}. Mend or delete that line."
                )
            row[:] = row[:width] + [""] * (width - len(row))
    return rows


def _fill(column: Column, start: int, cells: tuple[str, ...], decimal: str) -> None:
    part = slice(start, start + len(cells))
    joined = "\n".join(cells)
    if "_" not in joined and (decimal == "." or "." not in joined):
        try:
            column.numbers[part] = cells if decimal == "." else joined.replace(",", ".").split("\n")
        except ValueError:
            pass
        else:
            return
    parsed = {cell: parse_number(cell, decimal) for cell in set(cells)}
    column.numbers[part] = np.array([parsed[cell] for cell in cells], dtype=float)
    if None in parsed.values():
        if column.texts is None:
            column.texts = np.full(len(column.numbers), "", dtype=object)
        column.texts[part] = [sys.intern(c.strip()) if parsed[c] is None else "" for c in cells]
