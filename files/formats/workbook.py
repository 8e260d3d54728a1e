"""A worksheet as rows of text cells, each meaning what the spreadsheet shows."""

from __future__ import annotations

import decimal
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import InputError, import_extra, restoring_filters
from ..cells.numbers import Stored, Uncalculated, currency_sign, is_number
from ..cells.words import TOTALS, find_name, word
from ..options import MAX_WORKBOOK_BYTES, check_bytes, refusing_damage, unpacked_limit
from .grid import Grid, as_cell, collect, filled

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet as Sheet

_ROWS_GLANCED = 200
# A formula that may lack a result. Finding none spares reading the sheet a second time.
_FORMULA = re.compile(rb"(?:[/:]f>|f [^<>]*/>)\s*(?!\s|<(?:\w+:)?v>(?!0?<))")
# In a number format, `_x` pads by the width of x, `*x` fills with it, and [...] is a condition.
_UNSEEN = re.compile(r'("[^"]*"|\\.)|[_*].|\[[^]]*\]')
_BRACKETED_CURRENCY = re.compile(r"\[\$([^]-]*)[^]]*\]")  # As in [$€-407], with its locale.
_LITERAL = re.compile(r'"[^"]*"|\\.')


def workbook_grid(content: bytes, sheet: str | int | None) -> Grid:
    """The cells of a worksheet: the one named, or else the first that holds a table."""
    openpyxl = import_extra("openpyxl", "excel")
    load = functools.partial(openpyxl.load_workbook, read_only=True)
    with refusing_damage("workbook"), restoring_filters():
        # It warns of styles and extensions that it would lose if it saved the file.
        warnings.filterwarnings("ignore", module="openpyxl")
        archive = zipfile.ZipFile(io.BytesIO(content))
        size = sum(part.file_size for part in archive.infolist())
        check_bytes(size, unpacked_limit(len(content), MAX_WORKBOOK_BYTES))
        book = load(io.BytesIO(content), data_only=True)
        page, *rivals = _chosen_sheets(book.worksheets, sheet)
        rows = _rows(page)
        if any(_FORMULA.search(archive.read(n)) for n in archive.namelist() if "sheets/" in n):
            formulas = load(io.BytesIO(content))[page.title]
            rows = _marked_rows(page, formulas, _awaits_calculation(archive))
        grid = collect(rows)
    count = len(book.worksheets)
    return replace(
        grid,
        notes=[f"sheet {page.title!r} of {count}"] if count > 1 else [],
        candidates=[each.title for each in (page, *rivals)],
        epoch=np.datetime64(book.epoch, "D"),
    )


def _chosen_sheets(sheets: list[Sheet], sheet: str | int | None) -> list[Sheet]:
    """The sheet to read, and then any that is as likely to be meant."""
    names = [page.title for page in sheets]
    if sheet is None:
        visible = [page for page in sheets if page.sheet_state == "visible"] or sheets
        likeness = {page: _table_likeness(page) for page in visible}
        return [page for page in visible if likeness[page] == max(likeness.values())]
    if str(sheet) not in names and str(sheet) in map(str, range(1, len(names) + 1)):
        return [sheets[int(sheet) - 1]]
    if sheet == 0:
        raise InputError(f"Sheets count from 1. The first is {names[0]!r}.", argument="sheet")
    return [sheets[find_name(sheet, names, "sheet")]]


def _table_likeness(page: Sheet) -> tuple[bool, bool, bool]:
    rows = [row for _, row in _rows(page, _ROWS_GLANCED) if filled(row) > 1]
    numeric = sum(any(map(is_number, row)) for row in rows)
    return numeric > 1 and numeric >= len(rows) / 2, numeric > 0, len(rows) > 1


def _rows(page: Sheet, most: int | None = None) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # Some programs state them wrongly.
    for line, cells in enumerate(page.iter_rows(max_row=most), 1):
        yield line, list(map(_shown, cells))


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Programs that cannot calculate say so, and some store 0 as every formula's result."""
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))


def _marked_rows(page: Sheet, formulas: Sheet, awaits: bool) -> Iterator[tuple[int, list[str]]]:
    """The rows, in which formulas without a result are marked. Nobody reads a total's."""
    page.reset_dimensions()
    formulas.reset_dimensions()
    for line, (cells, sources) in enumerate(zip(page.rows, formulas.rows, strict=True), 1):
        row = list(map(_shown, cells))
        is_total = word(next(filter(None, row), "")) in TOTALS
        for place, (cell, source) in enumerate(zip(cells, sources, strict=True)):
            # A formula whose result is empty text has the type of text.
            lacks_result = cell.data_type == "n" and (
                cell.value is None or (awaits and not cell.value)
            )
            if source.data_type == "f" and lacks_result:
                row[place] = "" if is_total else Uncalculated("0")
        yield line, row


def _shown(cell: ReadOnlyCell) -> str:
    """A number has the sign that its format shows. Only a bare percent sign multiplies by 100."""
    text = as_cell(cell.value)
    if not isinstance(text, Stored):
        return text
    sign, multiplies = _sign_in(cell.number_format or "")
    if multiplies:
        return Stored(f"{decimal.Decimal(text).scaleb(2):f}%")
    return Stored(text + sign)


@functools.lru_cache
def _sign_in(number_format: str) -> tuple[str, bool]:
    layout = _UNSEEN.sub(r"\1", _BRACKETED_CURRENCY.sub(r'"\1"', number_format))
    sign = "%" if "%" in layout else currency_sign(layout)
    return sign, "%" in _LITERAL.sub("", layout)
