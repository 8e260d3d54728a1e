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
from ...core.dates import is_date, iso_dates
from ...core.errors import InputError
from ..cells.numbers import OTHER_MARK, decimal_mark, is_gap
from ..cells.words import ASSETS, word
from ..options import MAX_CELLS, check_size
from .blocks import Block, Column
from .content import Content
from .grid import text_grid, tidy_field
from .layout import find_table

_HEAD_BYTES = 1 << 12
_HEAD_LINES = 30
_TAIL_LINES = 5
_USUAL_GAPS = frozenset({"", "NA", "NaN", "nan", "#N/A", "null"})


def tidy_block(text: Content, decimal: str | None) -> Block | None:
    """The table, if all its rows are like its first and last; None if it needs more care."""
    content = text.data
    try:
        sample = find_table(text_grid(_both_ends(content)), None)
        places = _number_columns(sample)
        if sample.notes or sample.doubts or sample.separator == " " or not places:
            return None
        cells = (cell for place in places for cell in sample.columns[place])
        decimal = decimal or decimal_mark(cells, sample.separator)
    except InputError:
        return None
    above = itertools.islice(re.finditer(rb"\r\n?|\n", content), sample.lines[0] - 1)
    start = max((ending.end() for ending in above), default=0)
    other = OTHER_MARK[decimal]
    is_grouped = any(other in "".join(sample.columns[place]) for place in places)
    thousands = other if is_grouped and other != sample.separator else None
    if len(content) > MAX_CELLS:
        check_size(content.count(b"\n"), len(sample.columns))
    try:
        frame = _parse(text, start, sample, places, decimal, thousands)
    except ValueError:
        return None
    if frame.shape[1] != len(sample.columns):
        return None
    columns = [_plain_column(cells) for _, cells in frame.items()]
    if thousands:
        # pandas drops the mark wherever it stands, so each stray one must be in a date or a name.
        labels = "\n".join("\n".join(cells) for cells in columns if cells.dtype == object)
        if _stray_marks(content[start:], decimal) != _stray_marks(labels.encode(), decimal):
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


def _stray_marks(text: bytes, decimal: str) -> int:
    """How many thousands marks do not part a leading or a full group from three more digits."""
    mark = re.escape(OTHER_MARK[decimal])
    groups = [rf"[^\d.,][1-9]\d{{{more}}}" for more in range(3)] + [rf"{mark}\d{{3}}"]
    follows_group = "|".join(f"(?<={group}{mark})" for group in groups)
    stray = rf"{mark}(?!(?:{follows_group})\d{{3}}(?!\d))"
    return len(re.findall(stray.encode(), b"\n" + text))


def _parse(
    text: Content, start: int, head: Block, places: list[int], decimal: str, thousands: str | None
) -> pd.DataFrame:
    stream = io.BytesIO(text.data)
    stream.seek(start)
    # Given a path, pandas parses on every core. It skips rows, which are lines only if no quote
    # or lone carriage return is among them.
    by_path = text.is_as_saved and not re.search(rb'"|\r(?!\n)', text.data[:start])
    types: dict[Hashable, str] = dict.fromkeys(range(len(head.columns)), "str")
    types |= dict.fromkeys(places, "float64")
    seen = set(filter(is_gap, set().union(*(head.columns[place] for place in places))))
    gaps: dict[Any, list[str]] = dict.fromkeys(places, sorted(_USUAL_GAPS | seen))
    return pd.read_csv(
        text.path if by_path else stream,
        skiprows=head.lines[0] - 1 if by_path else 0,
        compression=None,
        sep=head.separator,
        decimal=decimal,
        thousands=thousands,
        header=None,
        dtype=types,
        keep_default_na=False,  # NA is a ticker, too.
        na_values=gaps,
        skipinitialspace=text.data.find(b" ", start) >= 0,  # It slows the parser.
    )


def _plain_column(column: pd.Series[float] | pd.Series[str]) -> Column:
    """Floats, tidy text, or days that recur, which are quicker to match as dates."""
    if column.dtype == np.float64:
        return column.to_numpy()
    codes, distinct = column.factorize(use_na_sentinel=False)
    texts = _tidy_texts(pd.Index(distinct).fillna("").to_numpy(object))
    are_days = 2 * len(texts) < len(codes) and len(texts[0]) == len("2024-01-31")
    days = iso_dates(texts) if are_days else None
    return np.take(texts if days is None else days.to_numpy(), codes)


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
