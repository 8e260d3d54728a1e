"""A pack as a workbook: for each result a summary, then a sheet for each table."""

from __future__ import annotations

import io
import math
import numbers
import re
from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd

from ..core.document import Cell, Document, Pack, Table
from ..core.errors import InputError, import_extra
from ..core.units import MOST_DECIMALS, Unit

if TYPE_CHECKING:
    from openpyxl.cell import Cell as SheetCell
    from openpyxl.worksheet.worksheet import Worksheet

_MOST_ROWS, _MOST_COLUMNS, _WIDEST = 1_048_000, 16_384, 70
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render_workbook(pack: Pack) -> bytes:
    openpyxl = import_extra("openpyxl", "report")
    book, styles = openpyxl.Workbook(), openpyxl.styles
    book.remove(book.active)
    if pack.title:
        _write_table(book.create_sheet("Contents"), _contents(pack), styles)
    for number, document in enumerate(pack.documents, 1):
        prefix = f"{number} " if pack.title else ""
        _write_summary(book.create_sheet(f"{prefix}Summary"), document, styles)
        for table in (table for section in document.sections for table in section.tables):
            # A sheet's name has at most 31 characters, and openpyxl numbers one that is taken.
            name = re.sub(r"[^\w,.% -]", "_", prefix + table.title)[:29]
            _write_table(book.create_sheet(name), table, styles)
    for sheet in book:
        sheet.sheet_view.showGridLines = sheet.freeze_panes is not None
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight = 0
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _contents(pack: Pack) -> Table:
    rows = [(each.title, each.subtitle, len(each.cautions)) for each in pack.documents]
    numbers = pd.RangeIndex(1, len(rows) + 1, name="sheets")
    return Table("Contents", pd.DataFrame(rows, numbers, [pack.title, "about", "warnings"]))


def _write_summary(sheet: Worksheet, document: Document, styles: ModuleType) -> None:
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = _WIDEST, 18
    cautions = [f"Warning: {text}" for text in document.cautions]
    lines = [document.title, document.subtitle, "", *document.summary, *cautions, *document.notes]
    for row, text in enumerate(lines, 1):
        _write(sheet, row, 1, Cell(text)).alignment = styles.Alignment(wrap_text=True)
    sheet["A1"].font = styles.Font(bold=True, size=16)
    for row, figure in enumerate(document.figures, sheet.max_row + 2):
        _write(sheet, row, 1, Cell(figure.label)).font = styles.Font(bold=True)
        _write(sheet, row, 2, Cell(figure.value, figure.unit))


def _write_table(sheet: Worksheet, table: Table, styles: ModuleType) -> None:
    header = table.header
    if len(table.frame) > _MOST_ROWS or len(header) > _MOST_COLUMNS:
        raise InputError(
            f"The table {table.title!r} is {len(table.frame):,} x {len(header):,}, which is more "
            "than a workbook's sheet holds. Write the report as .html."
        )
    widths = [len(name) for name in header]
    for row, cells in enumerate(table.rows(), 2):
        for column, cell in enumerate(cells):
            _write(sheet, row, column + 1, cell)
            widths[column] = max(widths[column], len(str(cell)))
    for column, (name, width) in enumerate(zip(header, widths, strict=True), 1):
        head = _write(sheet, 1, column, Cell(name))
        head.font = styles.Font(bold=True, color="FFFFFF")
        head.fill = styles.PatternFill("solid", fgColor="35618F")
        numeric = sheet.cell(2, column).data_type == "n"
        head.alignment = styles.Alignment(horizontal="right" if numeric else "left")
        sheet.column_dimensions[head.column_letter].width = min(max(width + 3, 10), _WIDEST)
    sheet.freeze_panes = "B2"
    if table.note:
        _write(sheet, len(table.frame) + 3, 1, Cell(table.note)).font = styles.Font(italic=True)


def _write(sheet: Worksheet, row: int, column: int, cell: Cell) -> SheetCell:
    """Numbers keep their full precision. Text is typed as text, so that it is never a formula."""
    target, value = sheet.cell(row, column), cell.value
    if isinstance(value, pd.Timestamp):
        target.value = value.tz_localize(None).to_pydatetime(warn=False)
        target.number_format = "yyyy-mm-dd" if value == value.normalize() else "yyyy-mm-dd hh:mm:ss"
        return target
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number):
            target.value, target.number_format = number, _number_format(cell.unit, number)
        if not math.isinf(number):
            return target
    if text := str(cell):
        target.value = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)
        target.data_type, target.quotePrefix = "s", True
    return target


def _number_format(unit: Unit, value: float) -> str:
    places = unit.places(value)
    if places > MOST_DECIMALS:
        return "0.0E+00"
    code = f"#,##0.{'0' * places}".rstrip(".")
    return f"{code}%" if unit.percent else code
