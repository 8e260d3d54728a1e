"""Each format's way to a block. Large, tidy text goes through pandas' parser."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, import_extra
from ..cells.dates import ISO, is_date, iso_dates
from ..cells.numbers import decimal_mark, is_gap
from ..cells.words import ASSETS, word
from ..options import MAX_CELLS, Options, check_size
from .blocks import Block
from .grid import Grid, as_cell, frame_grid, text_grid, tidy_field, workbook_grid
from .layout import find_table
from .sources import PARQUET, ZIP, as_utf8, read_bytes

_HEAD_BYTES = 1 << 12
_HEAD_LINES = 30
_TAIL_LINES = 5
_TIDY_FROM_BYTES = 1 << 20
_USUAL_GAPS = frozenset({"", "NA", "NaN", "nan", "#N/A", "null"})


def load_grid(path: Path, sheet: str | int | None) -> Grid:
    """A file of any format as rows of text."""
    content = read_bytes(path)
    if content.startswith(PARQUET):
        return frame_grid(_parquet_frame(content))
    return workbook_grid(content, sheet) if content.startswith(ZIP) else text_grid(as_utf8(content))


def load_block(path: Path, options: Options) -> Block:
    """The table of numbers in a file of any format."""
    content = read_bytes(path)
    if content.startswith(PARQUET):
        return _frame_block(_parquet_frame(content))
    if content.startswith(ZIP):
        return find_table(workbook_grid(content, options.sheet), options.table)
    content, block = as_utf8(content), None
    if len(content) > _TIDY_FROM_BYTES and options.table is None:
        as_saved = content.isascii() and len(content) == path.stat().st_size
        block = _tidy_block(content, options.decimal, path if as_saved else None)
    return block or find_table(text_grid(content), options.table)


def load_array(path: Path) -> pd.DataFrame:
    """A .npy file, memory-mapped."""
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # A damaged header fails in NumPy with many kinds of error.
        raise InputError(f"This .npy file is damaged, or holds objects: {error}.") from None
    if values.ndim not in (1, 2) or values.dtype.kind not in "fiu" or not values.size:
        raise InputError(
            f"Expected numbers with a row per scenario and a column per asset, but the array has "
            f"shape {values.shape} and type {values.dtype}."
        )
    if values.dtype not in (np.float64, np.float32):
        values = values.astype(float)
    return pd.DataFrame(values.reshape(len(values), -1), copy=False)


def _parquet_frame(content: bytes) -> pd.DataFrame:
    parquet = import_extra("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        frame: pd.DataFrame = file.read().to_pandas()
    except InputError:
        raise
    except Exception as error:  # Arrow's errors share no base with those of its pandas metadata.
        raise InputError(f"The Parquet file is damaged: {error}.") from None
    if frame.empty:
        raise InputError("The file is empty.")
    return frame


def _frame_block(frame: pd.DataFrame) -> Block:
    levels = range(frame.columns.nlevels)
    header = [[as_cell(name) for name in frame.columns.get_level_values(n)] for n in levels]
    columns = [_typed(column) for _, column in frame.items()]
    if not isinstance(frame.index, pd.RangeIndex):
        labels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
        header = [[as_cell(name) for name in frame.index.names] + row for row in header]
        columns = [_typed(pd.Series(level)) for level in labels] + columns
    return Block(header, columns, np.arange(1, len(frame) + 1), ",")


def _typed(column: pd.Series[Any]) -> Any:
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if column.dtype.kind == "M" and not column.hasnans:
        return column.dt.tz_localize(None).to_numpy()
    return np.array([as_cell(value) for value in column.tolist()], dtype=object)


def _tidy_block(content: bytes, decimal: str | None, saved: Path | None) -> Block | None:
    """The table, if all its rows are like its first and last; None if it needs more care.

    `saved` is a file with this very content, which pandas can parse on several cores.
    """
    try:
        sample = find_table(text_grid(_both_ends(content)), None)
        places = _number_columns(sample)
        if sample.notes or sample.doubts or sample.separator == " " or not places:
            return None
        cells = (cell for place in places for cell in sample.columns[place])
        decimal = decimal or decimal_mark(cells, sample.separator)
    except InputError:
        return None
    if len(content) > MAX_CELLS:
        check_size(content.count(b"\n"), len(sample.columns))
    try:
        frame = _parse(content, saved, sample, places, decimal)
    except ValueError:
        return None
    if frame.shape[1] != len(sample.columns):
        return None
    columns = [
        _plain_column(cells, sample.columns[n]) for n, (_, cells) in enumerate(frame.items())
    ]
    if any(column is None for column in columns):
        return None
    block = replace(sample, columns=columns, lines=sample.lines[0] + np.arange(len(frame)))
    return block if _is_tidy(block, places, content) else None


def _both_ends(content: bytes) -> bytes:
    end, start = _HEAD_BYTES, len(content) - 1
    for _ in range(_HEAD_LINES):
        end = content.find(b"\n", end) + 1 or len(content)
    for _ in range(_TAIL_LINES):
        start = max(0, content.rfind(b"\n", 0, start))
    return content[:end] + content[max(end, start + 1) :]


def _number_columns(head: Block) -> list[int]:
    return [
        place
        for place in range(len(head.columns))
        if head.content(place) in ("numbers", "nothing")
        and not any(word(row[place]) in ASSETS for row in head.header)
        and not re.search(r"\n0\d", "\n".join(["", *head.columns[place]]))
    ]


def _parse(
    content: bytes, saved: Path | None, head: Block, places: list[int], decimal: str
) -> pd.DataFrame:
    start = 0
    for _ in range(head.lines[0] - 1):
        start = content.index(b"\n", start) + 1
    stream = io.BytesIO(content)
    stream.seek(start)
    # pandas skips rows, which are lines only if no quote or lone carriage return is among them.
    if re.search(rb'"|\r(?!\n)', content[:start]):
        saved = None
    types: dict[Any, Any] = dict.fromkeys(places, np.float64)
    types |= {p: _text_type(head, p) for p in range(len(head.columns)) if p not in types}
    seen = set(filter(is_gap, set().union(*(head.columns[place] for place in places))))
    gaps: Any = dict.fromkeys(places, sorted(_USUAL_GAPS | seen))
    return pd.read_csv(
        saved or stream,
        skiprows=head.lines[0] - 1 if saved else 0,
        compression=None,
        sep=head.separator,
        decimal=decimal,
        header=None,
        dtype=types,
        keep_default_na=False,
        na_values=gaps,
        skipinitialspace=True,
    )


def _text_type(head: Block, place: int) -> str:
    """The type that spares a Python string for each row."""
    cells = head.columns[place]
    clock_follows = any(":" in column[0] for column in head.columns[place + 1 : place + 2])
    if not clock_follows and len(set(map(len, cells))) == 1 and all(map(ISO.fullmatch, cells)):
        return f"S{len(cells[0]) + 1}"  # The spare byte shows a cell that is longer.
    recurs = any(2 * len(set(column)) < len(column) for column in (head.columns[0], cells))
    return "category" if recurs else "object"


def _plain_column(column: pd.Series[Any], sample: Any) -> Any:
    """Floats, dates or tidy text; None if some of the dates are unlike the first."""
    if column.dtype == np.float64:
        return column.to_numpy()
    if column.dtype == "category":
        return _tidy_texts(column.cat.categories.to_numpy(object))[column.cat.codes.to_numpy()]
    cells = column.to_numpy()
    if isinstance(cells[0], bytes):
        return iso_dates(np.ascontiguousarray(cells, f"S{len(sample[0]) + 1}"))
    return _tidy_texts(cells)


def _tidy_texts(cells: Any) -> Any:
    text = "\n".join(cells) + "\n"
    if text.isascii() and not any(mark in text for mark in ("\t", " \n", "'")):
        return cells
    return np.array(list(map(tidy_field, cells)), dtype=object)


def _is_tidy(block: Block, places: list[int], content: bytes) -> bool:
    """Whether pandas met nothing that it passes over in silence: infinity, remarks, short rows."""
    empty = np.ones(len(block.lines), dtype=bool)
    for place in places:
        if np.isinf(block.columns[place]).any():
            return False
        empty &= np.isnan(block.columns[place])
    if not all(map(is_date, block.take(empty).texts(0))):
        return False
    last = block.columns[-1]
    if not (last == "" if last.dtype == object else np.isnan(last)).any():
        return True
    rows = len(block.lines) + bool(block.header)
    return content.count(block.separator.encode()) >= rows * (len(block.columns) - 1)
