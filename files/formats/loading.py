"""Each format's way to a block."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError, import_extra
from ..options import Options, check_size
from .blocks import Block
from .grid import Grid, as_cell, frame_grid, text_grid, workbook_grid
from .layout import find_table
from .sources import PARQUET, ZIP, Content, as_utf8, map_ascii, read_bytes
from .tidy import tidy_block

_TIDY_FROM_BYTES = 1 << 20


def load_grid(path: Path, sheet: str | int | None) -> Grid:
    """A file of any format as rows of text."""
    content = read_bytes(path)
    if content.startswith(PARQUET):
        return frame_grid(_parquet_frame(content))
    return workbook_grid(content, sheet) if content.startswith(ZIP) else text_grid(as_utf8(content))


def load_block(path: Path, options: Options) -> Block:
    """The table of numbers in a file of any format."""
    content: Content | None = map_ascii(path) if path.stat().st_size > _TIDY_FROM_BYTES else None
    saved = None if content is None else path
    if content is None:
        content = read_bytes(path)
        if content.startswith(PARQUET):
            return _frame_block(_parquet_frame(content))
        if content.startswith(ZIP):
            return find_table(workbook_grid(content, options.sheet), options.table)
        content = as_utf8(content)
    block = None
    if len(content) > _TIDY_FROM_BYTES and options.table is None:
        block = tidy_block(content, options.decimal, saved)
    return block or find_table(text_grid(content[:]), options.table)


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
