"""Large, tidy text, which goes through pandas' parser and not cell by cell."""

from __future__ import annotations

import functools
import io
import itertools
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.dates import is_date
from ...core.errors import InputError, restoring_filters
from ..cells.numbers import OTHER_MARK, decimal_mark, is_gap
from ..cells.words import ASSETS, word
from ..options import MAX_CELLS, check_size
from .blocks import Block, Column
from .content import Content
from .grid import REMARK_SIGNS, tidy_field
from .layout import find_table
from .text import text_grid

_HEAD_BYTES = 1 << 12
_HEAD_LINES = 30
_TAIL_LINES = 5
_USUAL_GAPS = frozenset({"", "NA", "NaN", "nan", "#N/A", "null"})


def tidy_block(text: Content, decimal: str | None) -> Block | None:
    """The table, if all its rows are like its first and last; None if it needs more care."""
    content = text.data
    try:
        ends = text_grid(_both_ends(content))
        sample = find_table(ends, None)
        places = _number_columns(sample)
        has_asides = sample.notes or sample.doubts or sample.lines[-1] < ends.lines[-1]
        if has_asides or sample.separator == " " or not places:
            return None
        cells = [cell for place in places for cell in sample.texts(place)]
        decimal = decimal or decimal_mark(cells, sample.separator)
    except InputError:
        return None
    if len(content) > MAX_CELLS:
        check_size(content.count(b"\n"), len(sample.columns))
    above = itertools.islice(re.finditer(rb"\r\n?|\n", content), sample.lines[0] - 1)
    start = max((ending.end() for ending in above), default=0)
    other = OTHER_MARK[decimal]
    is_grouped = other != sample.separator and other in "".join(cells)
    gaps = sorted(_USUAL_GAPS.union(filter(is_gap, cells)))
    parse = functools.partial(
        _parse_from,
        text,
        start,
        sep=sample.separator,
        decimal=decimal,
        thousands=other if is_grouped else None,
        na_values=dict.fromkeys(places, gaps),
    )
    texts = [place for place in range(len(sample.columns)) if place not in places]
    frame = _typed_frame(parse, places, texts)
    if frame is None:
        return None
    columns = [_plain_column(cells) for _, cells in frame.items()]
    block = replace(sample, columns=columns, lines=sample.lines[0] + np.arange(len(frame)))
    if is_grouped:
        # pandas drops the mark wherever it stands, so each stray one must be in a date or a name.
        labels = "\n".join("\n".join(block.texts(place)) for place in texts)
        if _stray_marks(content[start:], decimal) != _stray_marks(labels.encode(), decimal):
            return None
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


def _parse_from(text: Content, start: int, **options: Any) -> pd.DataFrame:
    stream = io.BytesIO(text.data)
    stream.seek(start)
    # Given a path, pandas parses on every core. It skips rows, which are lines only if no quote
    # or lone carriage return is among them.
    above = text.data[:start]
    by_path = text.is_as_saved and not re.search(rb'"|\r(?!\n)', above)
    with restoring_filters():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        frame: pd.DataFrame = pd.read_csv(
            text.path if by_path else stream,
            skiprows=above.count(b"\n") if by_path else 0,
            compression=None,
            header=None,
            keep_default_na=False,  # NA is a ticker, too.
            skipinitialspace=text.data.find(b" ", start) >= 0,  # It slows the parser.
            **options,
        )
    return frame


def _typed_frame(
    parse: Callable[..., pd.DataFrame], numbers: list[int], texts: list[int]
) -> pd.DataFrame | None:
    """Floats and text in these columns; None if any row is not like that."""
    floats = dict.fromkeys(numbers, "float64")
    try:
        # pandas is twice as quick if it finds the text itself, but then takes 0700 for a number.
        frame = parse(dtype=floats)
        if frame.shape[1] != len(numbers) + len(texts):
            return None
        if not all(pd.api.types.is_string_dtype(frame[place]) for place in texts):
            frame = parse(dtype=floats | dict.fromkeys(texts, "str"))
    except ValueError:
        return None
    if any(frame[place].hasnans for place in texts):
        return None
    has_remarks = 0 in texts and frame[0].str.startswith(REMARK_SIGNS).any()
    return None if has_remarks else frame


def _plain_column(column: pd.Series[float] | pd.Series[str]) -> Column:
    if column.dtype == np.float64:
        return column.to_numpy()
    codes, distinct = column.factorize()
    cells = np.asarray(distinct, dtype=object)
    text = "\n".join(cells) + "\n"
    if not text.isascii() or any(mark in text for mark in ("\t", " \n", "'")):
        cells = np.array(list(map(tidy_field, cells)), dtype=object)
    return pd.Categorical(cells).take(codes) if 2 * len(cells) < len(codes) else cells[codes]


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
    if not (last == "" if block.is_text(-1) else np.isnan(last)).any():
        return True
    rows = len(block.lines) + bool(block.header)
    return content.count(block.separator.encode()) >= rows * (len(block.columns) - 1)
