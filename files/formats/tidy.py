"""Large, tidy text, which goes through pandas' parser and not cell by cell."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Cells
from ...core.dates import is_date
from ...core.errors import InputError
from ..cells.numbers import decimal_mark, is_gap
from ..cells.words import ASSETS, word
from ..options import MAX_CELLS, check_size
from .blocks import Block, Column
from .grid import text_grid, tidy_field
from .layout import find_table

_HEAD_BYTES = 1 << 12
_HEAD_LINES = 30
_TAIL_LINES = 5
_USUAL_GAPS = frozenset({"", "NA", "NaN", "nan", "#N/A", "null"})


def tidy_block(content: bytes, decimal: str | None) -> Block | None:
    """The table, if all its rows are like its first and last; None if it needs more care."""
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
        frame = _parse(content, sample, places, decimal)
    except ValueError:
        return None
    if frame.shape[1] != len(sample.columns):
        return None
    columns = [_plain_column(cells) for _, cells in frame.items()]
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


def _parse(content: bytes, head: Block, places: list[int], decimal: str) -> pd.DataFrame:
    above = itertools.islice(re.finditer(rb"\r\n?|\n", content), head.lines[0] - 1)
    stream = io.BytesIO(content)
    stream.seek(max((ending.end() for ending in above), default=0))
    types: dict[Hashable, str] = dict.fromkeys(places, "float64")
    types |= {p: _text_type(head, p) for p in range(len(head.columns)) if p not in types}
    seen = set(filter(is_gap, set().union(*(head.columns[place] for place in places))))
    return pd.read_csv(
        stream,
        sep=head.separator,
        decimal=decimal,
        header=None,
        dtype=types,
        keep_default_na=False,  # NA is a ticker, too.
        na_values=dict.fromkeys(places, sorted(_USUAL_GAPS | seen)),
        skipinitialspace=True,
    )


def _text_type(head: Block, place: int) -> str:
    """A long table repeats its dates and names, which then need no string for each row."""
    columns = head.columns[0], head.columns[place]
    return "category" if any(2 * len(set(cells)) < len(cells) for cells in columns) else "object"


def _plain_column(column: pd.Series[Any]) -> Column:
    """Floats or tidy text."""
    if column.dtype == np.float64:
        return column.to_numpy()
    if column.dtype == "category":
        return _tidy_texts(column.cat.categories.to_numpy(object))[column.cat.codes.to_numpy()]
    return _tidy_texts(column.to_numpy())


def _tidy_texts(cells: Cells) -> Cells:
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
