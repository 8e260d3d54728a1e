"""Each format's way to a block. Large, tidy text goes through pandas' parser."""

from __future__ import annotations

import io
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, import_extra
from ..cells.dates import is_date
from ..cells.numbers import GAPS, decimal_mark
from ..cells.words import ASSETS, word
from ..options import Options, check_size
from .blocks import Block
from .grid import Grid, as_cell, frame_grid, text_grid, workbook_grid
from .layout import find_table
from .sources import PARQUET, ZIP, as_utf8, read_bytes

_HEAD_BYTES = 1 << 16
_HEAD_LINES = 30
_TIDY_FROM_BYTES = 1 << 20
_GAP_SPELLINGS = sorted(
    {spell(gap) for gap in GAPS for spell in (str, str.upper)} | {"NaN", "#N/A"}
)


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
    content = as_utf8(content)
    block = None
    if len(content) > _TIDY_FROM_BYTES and options.table is None:
        block = _tidy_block(content, options.decimal)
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
        labels = frame.index.to_frame(name=list(range(frame.index.nlevels)))
        header = [[as_cell(name) for name in frame.index.names] + row for row in header]
        columns = [_typed(column) for _, column in labels.items()] + columns
    return Block(header, columns, np.arange(1, len(frame) + 1), ",")


def _typed(column: pd.Series[Any]) -> Any:
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if column.dtype.kind == "M" and not column.hasnans:
        return column.dt.tz_localize(None).to_numpy()
    return np.array([as_cell(value) for value in column.tolist()], dtype=object)


def _tidy_block(content: bytes, decimal: str | None) -> Block | None:
    """The table, if all its rows are like its first; None if it must be read cell by cell."""
    end = _HEAD_BYTES
    for _ in range(_HEAD_LINES):
        end = content.find(b"\n", end) + 1 or len(content)
    try:
        with warnings.catch_warnings():
            # A doubt about a row or a second table is a reason to take the careful way.
            warnings.simplefilter("error")
            head = find_table(text_grid(content[:end]), None)
            places = _number_columns(head)
            cells = (cell for place in places for cell in head.columns[place])
            decimal = decimal or decimal_mark(cells, head.separator)
            if head.notes or head.separator == " " or not places:
                return None
            check_size(content.count(b"\n") - int(head.lines[0]), len(head.columns))
            frame = _parse(content, head, places, decimal)
    except (ValueError, Warning):
        return None
    columns = [column.to_numpy() for _, column in frame.items()]
    for place in set(range(len(columns))) - set(places):
        columns[place] = np.array([cell.strip() for cell in columns[place]], dtype=object)
    block = replace(head, columns=columns, lines=head.lines[0] + np.arange(len(frame)))
    return block if _is_tidy(block, head, places, content) else None


def _number_columns(head: Block) -> list[int]:
    return [
        place
        for place in range(len(head.columns))
        if head.content(place) in ("numbers", "nothing")
        and not any(word(row[place]) in ASSETS for row in head.header)
        and not any(cell[:1] == "0" and cell[1:2].isdecimal() for cell in head.columns[place])
    ]


def _parse(content: bytes, head: Block, places: list[int], decimal: str) -> pd.DataFrame:
    start = 0
    for _ in range(head.lines[0] - 1):
        start = content.index(b"\n", start) + 1
    stream = io.BytesIO(content)
    stream.seek(start)
    types: dict[Any, Any] = dict.fromkeys(range(len(head.columns)), object)
    gaps: Any = dict.fromkeys(places, _GAP_SPELLINGS)
    return pd.read_csv(
        stream,
        sep=head.separator,
        decimal=decimal,
        header=None,
        dtype=types | dict.fromkeys(places, np.float64),
        keep_default_na=False,
        na_values=gaps,
        skipinitialspace=True,
    )


def _is_tidy(block: Block, head: Block, places: list[int], content: bytes) -> bool:
    """Whether pandas met nothing that it passes over in silence."""
    if len(block.columns) != len(head.columns) or len(block.lines) < len(head.lines):
        return False
    empty = np.ones(len(block.lines), dtype=bool)
    for place in places:
        if np.isinf(block.columns[place]).any():
            return False
        empty &= np.isnan(block.columns[place])
    if not all(map(is_date, block.take(empty).texts(0))):
        return False
    last_line = content[content.rfind(b"\n", 0, len(content) - 2) + 1 :].decode(errors="replace")
    label = last_line.split(head.separator)[0].strip('" \r\n')
    if not any(map(str.isdecimal, label)) and not any(
        map(is_date, block.take([-1]).texts(1 % len(block.columns)))
    ):
        return False
    last = block.columns[-1]
    if last.dtype == object or not np.isnan(last).any():
        return True
    # Short rows are padded, so count the separators.
    return content.count(head.separator.encode()) >= (len(block.lines) + bool(head.header)) * (
        len(block.columns) - 1
    )
