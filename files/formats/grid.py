"""A text file or a worksheet as rows of text cells."""

from __future__ import annotations

import csv
import datetime as dt
import decimal
import io
import numbers
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...core.dates import is_date
from ...core.errors import InputError, import_extra, restoring_filters
from ..cells.numbers import Stored, is_gap, is_number
from ..cells.words import find_name
from ..options import MAX_UNTIDY_CELLS, MAX_WORKBOOK_BYTES, check_size
from .sources import too_large, unpacked_limit

_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
_PADDING = " \t\r\n\xa0\u3000\u200b\ufeff\x1a"
_GUARDED = re.compile(r"'[\s']*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_LINES_SNIFFED = 200


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, with the line of the file on which each ends.

    `candidates` are the worksheets that could have been meant, with the one that was read first.
    """

    rows: list[list[str]]
    lines: list[int]
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    candidates: list[str] = field(default_factory=list)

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
    return alone or row[0].startswith(("# ", "//"))


def filled(row: list[str]) -> int:
    """How many cells of a row hold anything."""
    return len(row) - row.count("")


def _collect(numbered: Iterator[tuple[int, list[str]]], separator: str = "") -> Grid:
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
    head = content[: 1 << 18].decode(errors="ignore").splitlines()[:_LINES_SNIFFED]
    declared = re.match(r'"?sep=(.)', head[0], re.I) if head else None
    separator = declared[1] if declared and declared[1] != '"' else _separator(head)
    cells = content.count(b"\n") + (0 if separator == " " else content.count(separator.encode()))
    check_size(cells, 1, MAX_UNTIDY_CELLS)
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", errors="replace")
    return _collect(_split(text, separator), separator)


def _split(lines: Any, separator: str) -> Iterator[tuple[int, list[str]]]:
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


def _separator(head: list[str]) -> str:
    head = [line for line in head if line.strip() and len(line) < csv.field_size_limit()] or [","]
    if head[1:] and "," not in head[0] and all(is_number(line) for line in head[1:]):
        return _NO_SEPARATOR
    scores = {separator: _regularity(head, separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    spaced = [sum(map(is_number, line.split()[:9])) for line in head if not is_number(line)]
    unparted = sum(best not in line for line in head)
    if unparted > len(head) / 2 and sum(map(bool, spaced)) >= len(head) / 2:
        return " "
    return best if scores[best] > 0 else ","


def _regularity(lines: list[str], separator: str) -> float:
    """How many lines split into the same number of cells, less those left with separators."""
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    unsplit = sum(
        any(
            any(mark in cell for mark in _SEPARATORS if mark != separator)
            and not (is_number(cell.strip()) or is_date(cell.strip()))
            for cell in row[:9]
        )
        for row in rows
        if len(row) == width
    )
    return count - 0.75 * unsplit


def as_cell(value: Any, percent: bool = False) -> str:
    """A typed value as the text that reads back as it."""
    if isinstance(value, str):
        return tidy_text(unicodedata.normalize("NFC", value))
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, numbers.Real | decimal.Decimal):
        return str(value).upper() if isinstance(value, bool) else str(value)
    if percent:
        return Stored(f"{decimal.Decimal(str(value)).scaleb(2):f}%")
    return Stored(str(value).removesuffix(".0"))


def frame_grid(frame: pd.DataFrame) -> Grid:
    """The cells of a DataFrame, under its column names. An index of labels is a column."""
    if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    check_size(*frame.shape, MAX_UNTIDY_CELLS)
    rows: list[Any] = [frame.columns, *frame.itertuples(index=False)]
    return _collect(enumerate(([as_cell(value) for value in row] for row in rows), 1), ",")


def workbook_grid(content: bytes, sheet: str | int | None) -> Grid:
    """The cells of a worksheet: the one named, or else the first that holds a table."""
    openpyxl = import_extra("openpyxl", "excel")
    limit = unpacked_limit(len(content), MAX_WORKBOOK_BYTES)
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limit:
            raise too_large(limit)
        with restoring_filters():
            # It warns of styles and extensions that it would lose if it saved the file.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _chosen_sheet(book.worksheets, sheet)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl with any kind of error.
        raise InputError(f"The workbook is damaged: {error!r}. Save it again.") from None


def _chosen_sheet(sheets: list[Any], sheet: str | int | None) -> Grid:
    names = [page.title for page in sheets]
    candidates = []
    if sheet is None:
        visible = [page for page in sheets if page.sheet_state == "visible"] or sheets
        likeness = {page: _table_likeness(page) for page in visible}
        page = max(visible, key=likeness.__getitem__)
        candidates = [each.title for each in visible if likeness[each] == likeness[page]]
    elif str(sheet) not in names and str(sheet) in map(str, range(1, len(names) + 1)):
        page = sheets[int(sheet) - 1]
    elif sheet == 0:
        raise InputError(f"Sheets count from 1. The first is {names[0]!r}.", argument="sheet")
    else:
        page = sheets[find_name(sheet, names, "sheet")]
    grid = _collect(_sheet_rows(page))
    grid.candidates.extend(candidates)
    if len(sheets) > 1:
        grid.notes.append(f"sheet {page.title!r} of {len(sheets)}")
    return grid


def _table_likeness(page: Any) -> tuple[bool, bool, bool]:
    rows = [row for _, row in _sheet_rows(page, _LINES_SNIFFED) if filled(row) > 1]
    numeric = sum(any(map(is_number, row)) for row in rows)
    return numeric > 1 and numeric >= len(rows) / 2, numeric > 0, len(rows) > 1


def _sheet_rows(page: Any, most: int | None = None) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # Some programs state them wrongly.
    for line, cells in enumerate(page.iter_rows(max_row=most), 1):
        yield (
            line,
            [
                ""
                if cell.value is None
                else as_cell(cell.value, _shows_percent(cell.number_format))
                for cell in cells
            ],
        )


def _shows_percent(number_format: str | None) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")
