"""Finding the table in a text file: its separator, its header and its columns."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from rtbci.errors import UserError, warn
from rtbci.limits import MAX_CHANNELS
from rtbci.recordings.readers.cells import decimal_mark, is_number, parse_number
from rtbci.recordings.text import read_text
from rtbci.recordings.units import microvolts_per_unit

_SEPARATORS = ("\t", ";", "|", ",", " ")
# A spreadsheet's errors, such as #DIV/0!, are no comments.
_COMMENT = re.compile(r"""\s*["']?\s*(?:%|//|#(?![A-Z/0]{3,}[!?]|N/A|#{3,}[,;\t]))""")
_BLANK = re.compile(r'[\s,;|"]*')
_OPEN_QUOTE = re.compile(r'(?:^|[,;|\t] ?)"[^"]+$')
_TOTAL = re.compile(r"\s*(?:grand )?(?:totale?s?|summe|sum|mean|average|gesamt)\b", re.IGNORECASE)
_LIST_OF_NAMES = re.compile(
    r"(?im)(?:^|[,;])[%# ]*(?:(?:channel|column)[ _])?(?:labels|names|channels|columns) ?[:=](.*)"
)
_MOST_CELL_LINES = 8
_SAMPLE_LINES = 40
_FEWEST_SAMPLES = 64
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

    @property
    def is_empty(self) -> bool:
        return self.texts is None and bool(np.isnan(self.numbers).all())

    def text(self, row: int) -> str:
        return "" if self.texts is None else str(self.texts[row])

    def filled(self) -> np.ndarray:
        """Which cells hold text or a number other than 0."""
        return (np.abs(self.numbers) > 0) | (False if self.texts is None else self.texts != "")


@dataclass(frozen=True)
class TextTable:
    """`lines` has each row's line number, and `restarts` the rows after a repeated header."""

    path: Path
    preamble: str
    columns: list[Column]
    has_header: bool
    lines: np.ndarray
    restarts: list[int]

    @property
    def name(self) -> str:
        return self.path.name


@dataclass(frozen=True)
class _Dialect:
    """`numeric` lists the columns that mostly hold numbers."""

    separator: str
    decimal: str
    width: int
    numeric: list[int]

    def split(self, line: str) -> list[str]:
        return _split(line, self.separator)

    def is_sample(self, line: str) -> bool:
        row = self.split(line)
        return 2 * sum(is_number(row[i]) for i in self.numeric if i < len(row)) > len(self.numeric)


def read_table(path: Path) -> TextTable:
    text, name = read_text(path), path.name
    ends_whole, lines = text.endswith("\n"), text.split("\n")
    if '"' in text:
        _join_quoted_lines(lines)
    del text
    filled = [i for i, line in enumerate(lines) if not _BLANK.fullmatch(line)]
    rows = [i for i in filled if not _COMMENT.match(lines[i])]
    dialect = _sniff([lines[i] for i in rows], name)
    dialect, n_late = _with_late_columns([lines[i] for i in (*rows[:3], rows[-1])], dialect)
    rows = rows[_first_sample([lines[i] for i in rows[:_MOST_TITLE_LINES]], dialect, name) :]
    above = [lines[i] for i in filled[: filled.index(rows[0])]]
    header, names, units = _header(above, dialect)
    if header is None:
        names = _listed_names(above, dialect.width)
    names += [f"Marker{number}" for number in range(n_late)]
    _drop_footer(rows, lines, dialect, name, ends_whole=ends_whole)
    # Files that were joined end to end repeat their header.
    repeats = {k for k, line in enumerate(rows) if lines[line] == header}
    rows = [line for k, line in enumerate(rows) if k not in repeats]

    width = max(dialect.width, len(names))
    columns = [Column("", np.empty(len(rows))) for _ in range(width)]
    size = max(1, _CELLS_AT_ONCE // width)
    for start in range(0, len(rows), size):
        wanted = rows[start : start + size]
        parsed = _regular_block([lines[line] for line in wanted], dialect, width)
        parsed = parsed or list(zip(*_rows(lines, wanted, dialect, width, name), strict=True))
        for column, values in zip(columns, parsed, strict=True):
            _fill(column, start, values, dialect.decimal)
        for line in wanted:
            lines[line] = ""  # The text is larger than its numbers.
    for column, label, unit in zip(columns, names, [*units, *[None] * width], strict=False):
        column.name, column.unit = label, unit
    for column in columns:
        column.numbers[~(np.abs(column.numbers) < 1e100)] = np.nan
    return TextTable(
        path=path,
        preamble="\n".join(line for line in above if line != header),
        columns=columns,
        has_header=bool(names),
        lines=np.array(rows) + 1,
        restarts=[k - count for count, k in enumerate(sorted(repeats))],
    )


def _join_quoted_lines(lines: list[str]) -> None:
    """Bring a quoted cell with line breaks onto one line. The others keep their numbers."""
    for number, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            for end in range(number + 1, min(number + _MOST_CELL_LINES, len(lines))):
                if lines[end].count('"') % 2:
                    if not _OPEN_QUOTE.search(lines[end]):
                        lines[number] = " ".join(lines[number : end + 1])
                        lines[number + 1 : end + 1] = [""] * (end - number)
                    break


def _no_samples(name: str) -> UserError:
    return UserError(f"{name} holds no samples: rtbci needs rows of numbers, one for each sample.")


def _sniff(lines: list[str], name: str) -> _Dialect:
    """Judge by lines from all over the later part, since titles are at the top."""
    picks = np.linspace(min(len(lines) // 2, _MOST_TITLE_LINES), len(lines) - 1, _SAMPLE_LINES)
    sample = [lines[i] for i in sorted({int(pick) for pick in picks})] if lines else []
    separator = max(_SEPARATORS, key=lambda s: _count_numbers(sample, s))
    if not _count_numbers(sample, separator):
        raise _no_samples(name)
    rows = [_split(line, separator) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width > max(len(lines), _FEWEST_SAMPLES):
        raise UserError(
            f"{name} has {len(lines)} rows of {width} numbers, so its rows and columns look "
            "swapped. Each row must be a sample and each column a channel: save it transposed."
        )
    if width > MAX_CHANNELS + 64:
        raise UserError(
            f"{name} has {width} columns; rtbci reads up to {MAX_CHANNELS} channels. "
            "Each row must be a sample and each column a channel."
        )
    rows = [row for row in rows if len(row) == width]
    numeric = [i for i in range(width) if sum(is_number(row[i]) for row in rows) > len(rows) / 2]
    return _Dialect(separator, decimal_mark(r[i] for r in rows for i in numeric), width, numeric)


def _with_late_columns(lines: list[str], dialect: _Dialect) -> tuple[_Dialect, int]:
    """muse-lsl adds a cell to its rows once a marker has come, and never names it.

    `lines` are the first few and the last. Returns the dialect without such cells, and their count.
    """
    header, first, last = (dialect.split(line) for line in (lines[0], lines[:2][-1], lines[-1]))
    extra = max(dialect.width, len(last) if dialect.is_sample(lines[-1]) else 0) - len(header)
    is_header = len(header) > 1 and all(cell.strip() and not is_number(cell) for cell in header)
    is_muse = header[:1] == ["timestamps"]
    if extra < 1 or not is_header or not (is_muse or len(first) == len(header)):
        return dialect, 0
    if not (numeric := [i for i in dialect.numeric if i < len(header)]):
        return dialect, 0
    return replace(dialect, width=len(header), numeric=numeric), extra


def _listed_names(above: list[str], width: int) -> list[str]:
    """Names that follow a keyword, such as Emotiv's ``labels:COUNTER INTERPOLATED AF3 ...``."""
    for match in _LIST_OF_NAMES.finditer("\n".join(above)):
        for text in (match[1].split(",")[0], match[1]):
            if len(names := re.findall(r"[^\s,;\"']+", text)) == width > 1:
                return names
    return []


def _first_sample(lines: list[str], dialect: _Dialect, name: str) -> int:
    for place, line in enumerate(lines):
        if dialect.is_sample(line) and not _numbers_the_columns(dialect.split(line), dialect):
            return place
    raise _no_samples(name)


def _split(line: str, separator: str) -> list[str]:
    try:
        text = line.strip() if separator == " " else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _count_numbers(lines: Sequence[str], separator: str) -> int:
    return sum(is_number(cell) for line in lines for cell in _split(line, separator)[:64])


def _numbers_the_columns(row: list[str], dialect: _Dialect) -> bool:
    """A header may call its channels 0, 1, 2..., as pandas does."""
    numbers = [cell.strip() for cell in row if is_number(cell)]
    has_words = any(not is_number(row[i]) for i in dialect.numeric if i < len(row))
    counts = ([str(i) for i in range(start, start + len(numbers))] for start in (0, 1))
    return len(numbers) + has_words > 2 and numbers in counts


def _header(above: list[str], dialect: _Dialect) -> tuple[str | None, list[str], list[str]]:
    """The nearest line above the numbers that names the columns, their names, and any units."""
    units: list[str] = []
    for line in reversed(above):
        comment = _COMMENT.match(line)
        text = line[comment.end() :] if comment and '"' not in comment[0] else line
        names = [" ".join(normalize("NFKC", cell).split()) for cell in dialect.split(text)]
        named = [names[i] for i in dialect.numeric if i < len(names) and names[i]]
        if 2 * sum(map(_is_unit, named)) > len(named):
            units = names
        elif len(named) < len(dialect.numeric) - (len(dialect.numeric) > 2) or "=" in text:
            continue
        elif _listed_names([line], dialect.width):
            break
        elif len(names) == dialect.width or not (comment or dialect.separator == " "):
            return line, names, units
    return None, [], []


def _is_unit(cell: str) -> bool:
    is_voltage = microvolts_per_unit(cell) is not None and not is_number(cell)
    return is_voltage or cell.strip("[]()").lower() in ("", "-", "s", "ms", "g", "counts", "a.u.")


def _drop_footer(
    rows: list[int], lines: list[str], dialect: _Dialect, name: str, *, ends_whole: bool
) -> None:
    """Leave out totals and notes under the table, and a last line that a crash has cut."""
    for dropped in range(min(_MOST_FOOTER_LINES, len(rows) - 1)):
        last, previous = (dialect.split(lines[line]) for line in (rows[-1], rows[-2]))
        whole = len(last) > dialect.numeric[-1] and dialect.is_sample(lines[rows[-1]])
        if whole and not dropped and not ends_whole and len(last) <= len(previous):
            whole = not _is_half_written(last[-1], previous[len(last) - 1], dialect.decimal)
        if whole and not _TOTAL.match(last[0]):
            return
        warn(f"{name}: left out line {rows.pop() + 1} at the end, which is not a whole sample.")


def _is_half_written(cell: str, above: str, decimal: str) -> bool:
    """A file's last cell, judged by the one above it."""
    if not is_number(above):
        return cell not in ("", above) and above.startswith(cell)
    lost_fraction = decimal in above[1:-2] and decimal not in cell and len(cell) < len(above) - 2
    return lost_fraction or parse_number(cell, decimal) is None


def _regular_block(lines: list[str], dialect: _Dialect, width: int) -> list[Any] | None:
    """The columns by NumPy's parser, which is several times faster, if it can read every line."""
    if dialect.decimal != "." or dialect.separator == " " or any('"' in line for line in lines):
        return None
    numeric = set(dialect.numeric)
    dtype = np.dtype([(str(i), float if i in numeric else object) for i in range(width)])
    try:
        block = np.loadtxt(lines, dtype, comments=None, delimiter=dialect.separator, ndmin=1)
    except ValueError:
        return None
    return [block[str(i)] if i in numeric else tuple(block[str(i)]) for i in range(width)]


def _rows(
    lines: list[str], wanted: list[int], dialect: _Dialect, width: int, name: str
) -> list[list[str]]:
    """These lines as rows of `width` cells. Empty cells at the end may be missing or extra."""
    separator = dialect.separator
    rows = [
        dialect.split(line) if '"' in line or separator == " " else line.split(separator)
        for line in map(lines.__getitem__, wanted)
    ]
    for number, row in zip(wanted, rows, strict=True):
        if len(row) != width:
            if len(row) <= dialect.numeric[-1] or "".join(row[width:]).strip():
                raise UserError(
                    f"Line {number + 1} of {name} has {len(row)} cells where the table has "
                    f"{width}: {lines[number][:60]!r}. Mend or delete that line."
                )
            row[:] = row[:width] + [""] * (width - len(row))
    return rows


def _fill(column: Column, start: int, cells: tuple[str, ...] | np.ndarray, decimal: str) -> None:
    part = slice(start, start + len(cells))
    if isinstance(cells, np.ndarray):
        column.numbers[part] = cells
        return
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
