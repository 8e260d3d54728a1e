"""A document as a workbook: a summary, then a sheet for each table."""

import io
import math
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError, import_extra
from .document import Cell, Document, Table

_MOST_ROWS, _MOST_COLUMNS, _WIDEST = 1_048_000, 16_384, 70
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render_workbook(document: Document) -> bytes:
    openpyxl = import_extra("openpyxl", "report")
    book = openpyxl.Workbook()
    _write_summary(book.active, document, openpyxl.styles)
    for section in document.sections:
        for table in section.tables:
            # A sheet's name has at most 31 characters, and openpyxl numbers one that is taken.
            name = re.sub(r"[^\w,. -]", "_", table.title)[:29]
            _write_table(book.create_sheet(name), table, openpyxl.styles)
    for sheet in book:
        sheet.sheet_view.showGridLines = sheet is not book.active
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight = 0
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _write_summary(sheet: Any, document: Document, styles: Any) -> None:
    sheet.title = "Summary"
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = _WIDEST, 18
    for row, text in enumerate([document.title, document.subtitle, "", *document.summary], 1):
        _write(sheet, row, 1, Cell(text)).alignment = styles.Alignment(wrap_text=True)
    sheet["A1"].font = styles.Font(bold=True, size=16)
    for row, fact in enumerate(document.facts, sheet.max_row + 2):
        _write(sheet, row, 1, Cell(fact.label)).font = styles.Font(bold=True)
        _write(sheet, row, 2, Cell(fact.value, fact.style))


def _write_table(sheet: Any, table: Table, styles: Any) -> None:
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


def _write(sheet: Any, row: int, column: int, cell: Cell) -> Any:
    """Numbers keep their full precision. Text is typed as text, so that it is never a formula."""
    target, value = sheet.cell(row, column), cell.value
    number = isinstance(value, numbers.Real) and not isinstance(value, bool | np.bool_)
    if isinstance(value, pd.Timestamp):
        target.value = value.tz_localize(None).to_pydatetime(warn=False)
        target.number_format = "yyyy-mm-dd" + " hh:mm:ss" * (value != value.normalize())
    elif number and math.isfinite(value):
        target.value, target.number_format = float(value), cell.style.cell_code(float(value))
    elif str(cell) and not (number and math.isnan(value)):
        target.value = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", str(cell))
        target.data_type, target.quotePrefix = "s", True
    return target
