"""Large, tidy text, which goes through pandas' parser and not cell by cell."""

from __future__ import annotations

import io
import itertools
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.dates import ISO, is_date, iso_dates
from ...core.errors import InputError
from ..cells.numbers import decimal_mark, is_gap
from ..cells.words import ASSETS, word
from ..options import MAX_CELLS, check_size
from .blocks import Block
from .grid import text_grid, tidy_field
from .layout import find_table
from .sources import Content

_HEAD_BYTES = 1 << 12
_HEAD_LINES = 30
_TAIL_LINES = 5
_USUAL_GAPS = frozenset({"", "NA", "NaN", "nan", "#N/A", "null"})


def tidy_block(content: Content, decimal: str | None, saved: Path | None) -> Block | None:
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
        check_size(content[:].count(b"\n"), len(sample.columns))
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


def _both_ends(content: Content) -> bytes:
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
    content: Content, saved: Path | None, head: Block, places: list[int], decimal: str
) -> pd.DataFrame:
    above = itertools.islice(re.finditer(rb"\r\n?|\n", content), head.lines[0] - 1)
    start = max((ending.end() for ending in above), default=0)
    # pandas skips rows, which are lines only if no quote or lone carriage return is among them.
    if re.search(rb'"|\r(?!\n)', content[:start]):
        saved = None
    stream = io.BytesIO(b"" if saved else content)
    stream.seek(start)
    types: dict[Any, Any] = dict.fromkeys(places, np.float64)
    types |= {p: _text_type(head, p) for p in range(len(head.columns)) if p not in types}
    seen = set(filter(is_gap, set().union(*(head.columns[place] for place in places))))
    gaps = sorted(_USUAL_GAPS | seen)
    # Text, such as the ticker NA, needs two precautions that slow the parser by a third.
    has_text = any(kind in ("category", "object") for kind in types.values())
    missing: Any = dict.fromkeys(places, gaps) if has_text else gaps
    return pd.read_csv(
        saved or stream,
        skiprows=head.lines[0] - 1 if saved else 0,
        compression=None,
        sep=head.separator,
        decimal=decimal,
        header=None,
        dtype=np.float64 if len(places) == len(types) else types,
        keep_default_na=False,
        na_values=missing,
        skipinitialspace=has_text or f"{head.separator} ".encode() in _both_ends(content),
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


def _is_tidy(block: Block, places: list[int], content: Content) -> bool:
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
    return content[:].count(block.separator.encode()) >= rows * (len(block.columns) - 1)
