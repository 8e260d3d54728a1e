"""A table cut out of its file: header rows over columns that are yet to be understood."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.arrays import Array, Cells, Indices, Labels, Mask
from ...core.dates import SPREADSHEET_EPOCH, is_date
from ...core.errors import InputError
from ..cells.numbers import Uncalculated, decimal_mark, is_gap, is_number, is_percent, to_numbers
from ..cells.words import best_named, spelling
from .grid import as_cell

Column: TypeAlias = "NDArray[Any] | pd.Categorical[Any]"
Holds: TypeAlias = Literal["dates", "numbers", "text", "nothing"]

_CELLS_SAMPLED = 12


@dataclass(frozen=True)
class Block:
    """Each column is of text cells, or of floats or dates where the file has types.

    Text that recurs, as in a large table with a row per date and asset, may be categorical.
    """

    header: list[list[str]]
    columns: list[Column]
    lines: Indices
    separator: str = ""
    title: str = ""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    epoch: np.datetime64 = SPREADSHEET_EPOCH

    def take(self, rows: Mask | slice) -> Block:
        """The same table with only some rows."""
        return replace(self, columns=[c[rows] for c in self.columns], lines=self.lines[rows])

    def select(self, columns: Sequence[int]) -> Block:
        """The same table with only some columns."""
        header = [[row[place] for place in columns] for row in self.header]
        return replace(self, header=header, columns=[self.columns[place] for place in columns])

    def heading(self, place: int) -> str:
        """A column's name; "" if there is no header."""
        return self.header[0][place] if self.header else ""

    def headed(self, vocabulary: Sequence[str]) -> int | None:
        """The column whose name comes earliest in the vocabulary, if there is one."""
        return best_named(self.header[0], vocabulary) if self.header else None

    def is_text(self, place: int) -> bool:
        """Whether a column is of text cells, which may well spell numbers."""
        return self.columns[place].dtype.kind == "O"

    def texts(self, place: int) -> Cells:
        """A column as text cells."""
        column = self.columns[place]
        if self.is_text(place):
            return np.asarray(column)
        return np.array([as_cell(value) for value in column.tolist()], dtype=object)

    def labels(self, place: int, what: str) -> tuple[Indices, Labels]:
        """Each row's label, as its place among the distinct ones. Whole numbers stay numbers."""
        codes, found = pd.factorize(self.columns[place], use_na_sentinel=False)
        distinct = pd.Index(np.asarray(found))
        is_blank = distinct.isna() | (distinct == "")
        if is_blank.any():
            raise InputError(f"Line {self.lines[is_blank[codes].argmax()]} names no {what}.")
        if self.is_text(place):
            merged, _ = pd.factorize(distinct.map(spelling))
            return merged[codes], distinct[np.unique(merged, return_index=True)[1]]
        is_whole = distinct.dtype.kind == "f" and (distinct.to_numpy() % 1 == 0).all()
        return codes, distinct.astype(np.int64) if is_whole else distinct

    def content(self, place: int) -> Holds:
        """What a column mostly holds."""
        column = self.columns[place]
        if column.dtype.kind == "M":
            return "dates"
        if not self.is_text(place):
            return "nothing" if np.isnan(column[0]) and np.isnan(column).all() else "numbers"
        spread = column[:: max(1, len(column) // _CELLS_SAMPLED)]
        sample = [cell for cell in spread if not is_gap(cell)] or list(
            itertools.islice(itertools.filterfalse(is_gap, column), _CELLS_SAMPLED)
        )
        if not sample:
            return "nothing"
        if sum(map(is_date, sample)) * 2 >= len(sample):
            return "dates"
        return "numbers" if sum(map(is_number, sample)) * 2 >= len(sample) else "text"

    def require_calculated(self, place: int) -> None:
        """Refuse a column that has formulas without results."""
        column = self.columns[place]
        if not self.separator and Uncalculated in (types := list(map(type, column))):
            name = self.heading(place)
            raise InputError(
                "It holds formulas that were never calculated. Open the workbook in a "
                "spreadsheet and save it again.",
                kind="unreadable",
                place=f"Line {self.lines[types.index(Uncalculated)]}, column {name or place + 1!r}",
            )

    def has_percent_signs(self, place: int) -> bool:
        """Whether any number in a column is written with a percent sign."""
        return self.is_text(place) and is_percent("".join(self.texts(place)))

    def numbers(self, named: dict[int, str], decimal: str | None) -> list[Array]:
        """The columns at these places as floats, with NaN for gaps. The names are for messages."""
        texts = [place for place in named if self.is_text(place)]
        decimal = decimal or (decimal_mark(self._cells(texts), self.separator) if texts else ".")
        return [self._floats(place, name, decimal) for place, name in named.items()]

    def figures(self, place: int) -> Array:
        """A column that is only evidence about the others, so that no fault in it is an error."""
        if not self.is_text(place):
            return np.asarray(self.columns[place], dtype=float)
        column = self.texts(place)
        try:
            return to_numbers(column, decimal_mark(column, self.separator))
        except InputError:
            return to_numbers(column, ".")

    def _cells(self, first: list[int]) -> Iterator[str]:
        for place in first:
            yield from self.columns[place]
        for place in sorted(set(range(len(self.columns))) - set(first)):
            if self.is_text(place) and self.content(place) == "numbers":
                yield from self.columns[place]

    def _floats(self, place: int, name: str, decimal: str) -> Array:
        column = self.columns[place]
        if column.dtype.kind == "f":
            return np.asarray(column, dtype=float)
        self.require_calculated(place)
        column = self.texts(place)
        values = to_numbers(column, decimal)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if is_gap(cell := column[row]):
                continue
            where = f"Line {self.lines[row]}, column {name!r}"
            if is_number(cell):
                raise InputError(
                    f"{cell[:60]!r} is not a number if the decimal mark is {decimal!r}.",
                    place=where,
                    argument="decimal",
                    advice="Write all the numbers alike, or name the mark with decimal=.",
                )
            raise InputError(
                f"{cell[:60]!r} is not a finite number. Correct it, or leave the cell empty.",
                place=where,
            )
        return values


def make_block(
    header: list[list[str]], rows: list[list[str]], lines: Sequence[int], separator: str
) -> Block:
    """Rows of any lengths as a block, if none spills past the header."""
    if header and separator:
        named = max(map(len, header))
        for row, line in zip(rows, lines, strict=True):
            if not any(row[named:]):
                continue
            remedy = f"Put quotation marks round any number or name that holds {separator!r}."
            if len(row) > named + 1 and not any(map(is_number, row)):
                remedy = "If it heads another table, save each table as a file of its own."
            raise InputError(
                f"Line {line} has {len(row)} cells, but the header has {named}. {remedy}"
            )
    width = max(map(len, header + rows))
    cells = np.full((len(rows), width), "", dtype=object)
    for place, row in enumerate(rows):
        cells[place, : len(row)] = row
    padded = [
        [" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in header
    ]
    return Block(padded, list(cells.T), np.asarray(lines), separator)
