"""Each format's way to a block."""

from __future__ import annotations

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError, import_extra, warn
from ..cells.words import ASSETS, DATES, SCENARIOS, YEARS, word
from ..options import Format, Options, check_size, refusing_damage
from .blocks import Block, Column
from .content import Content
from .grid import Grid, as_cell, frame_grid
from .layout import find_table
from .text import text_grid
from .tidy import tidy_block
from .workbook import workbook_grid

_TIDY_FROM_BYTES = 1 << 20
_INDEX_NAMES = ("", *DATES, *YEARS, *SCENARIOS, *ASSETS)


def load_grid(content: Content, sheet: str | int | None) -> Grid:
    """A file of any format as rows of text."""
    if content.format is Format.ARRAY:
        raise InputError("A .npy file has no names. Save the table as CSV.", kind="unreadable")
    if content.format is Format.PARQUET:
        return frame_grid(_parquet_frame(content.data))
    if content.format is Format.WORKBOOK:
        return workbook_grid(content.data, sheet)
    return text_grid(content.data)


def load_block(content: Content, options: Options) -> Block:
    """The table of numbers in a file of any format."""
    if content.format is Format.PARQUET:
        return _frame_block(_parquet_frame(content.data))
    is_large_text = content.format is Format.TEXT and len(content.data) > _TIDY_FROM_BYTES
    if is_large_text and not options.table and (tidy := tidy_block(content, options.decimal)):
        return tidy
    grid = load_grid(content, options.sheet)
    block = find_table(grid, options.table)
    for doubt in block.doubts:
        warn(f"{content.path.name}: {doubt}")
    return replace(block, epoch=grid.epoch)


def load_array(path: Path) -> pd.DataFrame:
    """A .npy file, memory-mapped."""
    with refusing_damage(".npy file holds objects, or"):
        values = np.load(path, mmap_mode="r", allow_pickle=False)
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
    with refusing_damage("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        frame: pd.DataFrame = file.read().to_pandas()
    if frame.empty:
        raise InputError("The file is empty.")
    return frame


def _frame_block(frame: pd.DataFrame) -> Block:
    levels = range(frame.columns.nlevels)
    header = [[as_cell(name) for name in frame.columns.get_level_values(n)] for n in levels]
    columns = [_typed(column) for _, column in frame.items()]
    if frame.index.name is not None or not isinstance(frame.index, pd.RangeIndex):
        names = [as_cell(name) for name in frame.index.names]
        if frame.index.dtype.kind in "iu" and word(names[0]) not in _INDEX_NAMES:
            names = ["row"]  # Under an unknown heading, whole numbers would pass for an asset.
        labels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
        header = [names + row for row in header]
        columns = [_typed(pd.Series(level)) for level in labels] + columns
    return Block(header, columns, np.arange(1, len(frame) + 1), ",")


def _typed(column: pd.Series[Any]) -> Column:
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if column.dtype.kind == "M" and not column.hasnans:
        return np.asarray(column.dt.tz_localize(None))
    return np.array([as_cell(value) for value in column.tolist()], dtype=object)
