"""Rows of text cells, which every format but an array can give."""

from __future__ import annotations

import datetime as dt
import decimal
import numbers
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...core.dates import SPREADSHEET_EPOCH
from ..cells.numbers import Stored, is_gap
from ..options import MAX_UNTIDY_CELLS, check_size

REMARK_SIGNS = ("# ", "//")
_PADDING = " \t\r\n\xa0\u3000\u200b\ufeff\x1a"
_GUARDED = re.compile(r"'[\s']*[=+\-@\uff1d\uff0b\uff0d\uff20]")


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
