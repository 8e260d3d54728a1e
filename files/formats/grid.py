"""A text file or a DataFrame as rows of text cells."""

from __future__ import annotations

import csv
import datetime as dt
import decimal
import io
import itertools
import numbers
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...core.dates import SPREADSHEET_EPOCH, is_date
from ...core.errors import InputError, warn
from ..cells.numbers import Stored, is_gap, is_number
from ..options import MAX_UNTIDY_CELLS, check_size

REMARK_SIGNS = ("# ", "//")
_SEPARATORS = "\t;|,"
_PROSE = re.compile(r"(?=.*[^\W\d]{2},? )(?:[^\t;|,]|[;,] )+")
_DATED_NOTE = re.compile(r'[^\d\s;|,"]++ (?:[^\t;|,"]|, (?=\D))*+, (?:19|20)\d\d\.?\s*')
_NO_SEPARATOR = "\x1f"
_PADDING = " \t\r\n\xa0\u3000\u200b\ufeff\x1a"
_GUARDED = re.compile(r"'[\s']*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_LINES_SNIFFED = 60
_BYTES_SNIFFED = 1 << 16


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, with the line of the file on which each ends.

    `candidates` are the worksheets that could have been meant, with the one that was read first.
    `epoch` is the day from which a workbook counts.
    """

    rows: list[list[str]]
    lines: list[int]
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    candidates: list[str] = field(default_factory=list)
    epoch: np.datetime64 = SPREADSHEET_EPOCH

    def follows_blank(self, row: int) -> bool:
        """Whether an empty line stands above a row."""
        return row > 0 and self.lines[row] - self.lines[row - 1] > 1


def tidy_text(cell: str) -> str:
    """A cell without padding or no-break spaces."""
    return cell.strip(_PADDING).replace("\xa0", " ")


def tidy_field(cell: str) -> str:
    """A text file's cell, less the apostrophe that keeps a spreadsheet from running it."""
    return tidy_text(cell[1:] if cell[:1] == "'" and _GUARDED.match(cell) else cell)


def is_remark(row: list[str]) -> bool:
    """Whether a row is marked as a comment. `#N/A` and a heading such as `#Date` are not."""
    alone = row[0].startswith("#") and filled(row) == 1 and not is_gap(row[0])
    return alone or row[0].startswith(REMARK_SIGNS)


def filled(row: list[str]) -> int:
    """How many cells of a row hold anything."""
    return len(row) - row.count("")


def collect(numbered: Iterable[tuple[int, list[str]]], separator: str = "") -> Grid:
    """A grid of rows, each given with its line."""
    grid, width = Grid([], [], separator), 0
    for count, (line, row) in enumerate(numbered, 1):
        width = max(width, len(row), 1)
        check_size(count, width, MAX_UNTIDY_CELLS)
        if any(row):
            grid.rows.append(row)
            grid.lines.append(line)
    return grid


def text_grid(content: bytes) -> Grid:
    """The cells of UTF-8 text, whatever separates them."""
    head = content[:_BYTES_SNIFFED].decode(errors="ignore").splitlines()[:_LINES_SNIFFED]
    table = _table_lines(head)
    declared = head and re.match(r'"?sep=([^"])', head[0], re.I)
    separator = declared[1] if declared else _separator(table)
    cells = content.count(b"\n") + (0 if separator == " " else content.count(separator.encode()))
    check_size(cells, 1, MAX_UNTIDY_CELLS)
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", errors="replace")
    return collect(_split(_with_notes_quoted(text, table), separator), separator)


def _with_notes_quoted(lines: Iterable[str], table: list[str]) -> Iterator[str]:
    """`Source: a vendor, 2024` is one cell, and not 2024 shares.

    Without the colon it may be a row, if the table's own commas have spaces after them too.
    """
    is_spaced = any(re.search(r", [-.\d]", line) for line in table)
    for line in lines:
        is_note = _DATED_NOTE.fullmatch(line) and (": " in line or not is_spaced)
        yield f'"{line.strip()}"\n' if is_note else line


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    previous = 0
    try:
        for row in reader:
            # A quotation mark that is never closed would swallow the rows below it.
            if reader.line_num > previous + 1 and any(_holds_rows(c, separator) for c in row):
                raise csv.Error("a quotation mark is not closed")
            previous = reader.line_num
            if row and not row[0].lower().startswith(("```", "sep=")):
                yield reader.line_num, list(map(tidy_field, row))
    except csv.Error as error:
        raise InputError(f"Cannot split line {previous + 1} into cells: {error}.") from None


def _holds_rows(cell: str, separator: str) -> bool:
    return any(
        is_number(part) for line in cell.split("\n")[1:] for part in line.split(separator)[1:]
    )


def _separator(rows: list[str]) -> str:
    if _is_one_column(rows[0], rows[1:]):
        return _NO_SEPARATOR
    # Names and dates hold spaces, so these part the cells only where nothing else does.
    unparted = [row for row in rows if not any(mark in row for mark in _SEPARATORS)]
    if 2 * sum(_has_spaced_numbers(row) for row in unparted) >= len(rows):
        return " "
    marks = [mark for mark in _SEPARATORS if any(mark in row for row in rows)]
    return max(marks, key=lambda mark: _consistency(rows, mark), default=",")


def _consistency(rows: list[str], separator: str) -> float:
    """CleverCSV's measure: how regular the rows are, times how much of them has a known type.

    The types are ours. Its own do not know `1.234,5 €`, and would part the cells at that comma.
    """
    from clevercsv.detect_pattern import pattern_score
    from clevercsv.dialect import SimpleDialect

    regularity = pattern_score("\n".join(rows), SimpleDialect(separator, '"', ""))
    cells = map(tidy_field, itertools.chain(*csv.reader(rows, delimiter=separator)))
    return regularity * (1 + sum(len(cell) for cell in cells if is_number(cell) or is_date(cell)))


def _is_one_column(header: str, rows: list[str]) -> bool:
    """Whether each row is one number, in which a comma is a decimal mark."""
    bare = re.sub('"[^"]*"', "", header)
    if not rows or not all(map(is_number, rows)) or re.search(",(?! )", bare):
        return False
    if "," in bare and any("," in row for row in rows):
        warn(
            f"Read {header[:60]!r} as several columns. If it is one name, over numbers with "
            "decimal commas, put quotation marks round it."
        )
        return False
    return True


def _table_lines(lines: list[str]) -> list[str]:
    """The lines with digits and the one above the first, as prose would mislead the detector."""
    numbered = [
        place
        for place, (above, line) in enumerate(itertools.pairwise(["", *lines]))
        if re.search(r"\d", line) and (above.strip() or not _PROSE.fullmatch(line))
    ]
    if numbered:
        lines = lines[max(0, numbered[0] - 1) : numbered[0]] + [lines[place] for place in numbered]
    return [line for line in lines if line.strip()] or [","]


def _has_spaced_numbers(line: str) -> bool:
    return not is_number(line) and any(map(is_number, line.split()[:9]))


def as_cell(value: Any) -> str:
    """A typed value as the text that reads back as it."""
    if isinstance(value, str):
        return tidy_text(unicodedata.normalize("NFC", value))
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, numbers.Real | decimal.Decimal):
        return str(value).upper() if isinstance(value, bool) else str(value)
    return Stored(str(value).removesuffix(".0"))


def frame_grid(frame: pd.DataFrame) -> Grid:
    """The cells of a DataFrame, under its column names. An index of labels is a column."""
    if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    check_size(*frame.shape, MAX_UNTIDY_CELLS)
    rows: list[Iterable[object]] = [frame.columns, *frame.itertuples(index=False)]
    return collect(enumerate(([as_cell(value) for value in row] for row in rows), 1), ",")
