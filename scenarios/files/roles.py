"""What each column of a block is for: dates, row labels, asset names, probabilities or values."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .cells.dates import numbered_dates, parse_dates, whole_days
from .cells.numbers import is_gap, is_number
from .cells.words import (
    ASSETS,
    DATES,
    FIELDS,
    PROBABILITIES,
    ROW_LABELS,
    VALUE_FIELDS,
    best_named,
    find_name,
    word,
)
from .formats.blocks import Block
from .options import Options


@dataclass(frozen=True)
class Roles:
    """The row labels, and the places of the other columns. Only a long table has `asset`."""

    index: pd.Index[Any]
    asset: int | None
    probability: int | None
    values: list[int]
    text: list[int]


def find_roles(block: Block, names: list[str], options: Options) -> Roles:
    """Give each column its role."""
    contents = {place: block.content(place) for place in range(len(names))}
    contents = {p: holds for p, holds in contents.items() if holds != "nothing" or names[p]}
    label, index = _row_labels(block, names, contents, options)
    contents = {place: holds for place, holds in contents.items() if place != label}
    first = next(iter(contents), None)
    if first is not None and first < (label or 0) and _counter(block, names, first) is not None:
        del contents[first]
    asset = _asset_column(block, names, contents, index) if label is not None else None
    probability = _probability_column(block, names, contents, options)
    rest = [place for place in contents if place not in (asset, probability)]
    # A column of spoilt numbers must be refused, not left out as text.
    values = [
        place
        for place in rest
        if contents[place] in ("numbers", "nothing")
        or (contents[place] == "text" and asset is None and _has_figures(block.columns[place]))
    ]
    if not values:
        raise InputError("No column holds numbers, other than the dates or labels.")
    return Roles(index, asset, probability, values, sorted(set(rest) - set(values)))


def _has_figures(cells: Any) -> bool:
    sample = [cell for cell in cells[:1000] if not is_gap(cell)]
    figures = sum(bool(re.match(r"\W{0,3}\d|.{0,12}\d[.,]\d", cell)) for cell in sample)
    return 2 * figures > len(sample) or any(map(is_number, sample))


def _row_labels(
    block: Block, names: list[str], contents: dict[int, str], options: Options
) -> tuple[int | None, pd.Index[Any]]:
    dated = [place for place, holds in contents.items() if holds == "dates"]
    if dated:
        place = dated[best_named([names[place] for place in dated], DATES) or 0]
        return place, _dates(block, names, place, options).rename(names[place] or None)
    first = next(iter(contents), 0)
    named = [place for place in contents if word(names[place]) in DATES]
    for place in dict.fromkeys([*named, first]):
        numbers = _bare_numbers(block, place)
        surely = place in named or (bool(block.header) and not names[place])
        if numbers is not None and (dates := numbered_dates(numbers, surely)) is not None:
            return place, dates.rename(names[place] or None)
    for place in [first, *(place for place in contents if word(names[place]) in ROW_LABELS)]:
        if (counter := _counter(block, names, place)) is not None:
            return place, counter
    texts = [place for place, holds in contents.items() if holds == "text"]
    for place in named[:1]:
        if contents[place] == "numbers" or re.match(r"\d+\W\d", block.texts(place)[0]):
            raise InputError(
                f"Cannot read {block.texts(place)[0]!r} in column {names[place]!r} as a date. "
                "Write dates like 2024-01-31."
            )
    labelled = [p for p in texts if word(names[p]) in ROW_LABELS]
    for place in labelled + [p for p in texts if not _has_figures(block.columns[p]) or p == first]:
        return place, pd.Index(block.columns[place].tolist(), name=names[place] or None).astype(str)
    return None, pd.RangeIndex(len(block.lines))


def _dates(block: Block, names: list[str], place: int, options: Options) -> pd.DatetimeIndex:
    cells = block.columns[place]
    if cells.dtype.kind == "M":
        return whole_days(pd.DatetimeIndex(cells))
    # The time of day may have a column of its own.
    if place + 1 < len(names) and block.columns[place + 1].dtype == object:
        times = block.columns[place + 1]
        if all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", time) for time in times):
            cells = cells + " " + times
    return parse_dates(cells, block.lines, options.dayfirst)


def _bare_numbers(block: Block, place: int) -> Any:
    """A column that holds plain numbers and nothing else; or None."""
    try:
        numbers = block.columns[place].astype(float)
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _counter(block: Block, names: list[str], place: int) -> pd.Index[Any] | None:
    """The column as an index, if it numbers the rows."""
    numbers = _bare_numbers(block, place)
    if numbers is None or (numbers % 1 != 0).any() or np.abs(numbers).max() > 1e15:
        return None
    name = word(names[place])
    # `T` and `Index` may as well be assets, so their numbers must count.
    named = name in ROW_LABELS and name not in ("t", "index")
    named |= not name and any(names[place + 1 :])
    enough = len(numbers) >= 5 or name in ROW_LABELS
    counts = enough and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    if len(names) > 1 and (named or counts):
        return pd.Index(np.asarray(numbers, dtype=np.int64), name=names[place] or None)
    return None


def _asset_column(
    block: Block, names: list[str], contents: dict[int, str], index: pd.Index[Any]
) -> int | None:
    """The column that names the asset of each row, if the table is a long one."""
    places = [place for place, holds in contents.items() if holds in ("text", "numbers")]
    named = sorted(
        (place for place in places if word(names[place]) in ASSETS),
        key=lambda place: ASSETS.index(word(names[place])),
    )
    fields = [word(names[place]) for place in places if word(names[place]) in FIELDS]
    has_field = any(field in VALUE_FIELDS for field in fields)
    for place in named:
        if has_field and (contents[place] == "text" or _is_code(block, place)):
            return place
    if index.is_unique:
        return None
    repeats = len(index) - index.nunique()
    codes = [place for place in places if contents[place] == "text"]
    codes += [
        place for place in places[:-1] if word(names[place]) not in DATES and _is_code(block, place)
    ]
    for place in sorted(codes, key=lambda place: named.index(place) if place in named else 999):
        cells = block.texts(place)
        pairs = pd.MultiIndex.from_arrays([index, cells])
        recurs = place in named or len(set(cells)) * 2 <= len(cells)
        if recurs and pairs.duplicated().sum() < repeats / 2:
            return place
    return None


def _is_code(block: Block, place: int) -> bool:
    column = block.columns[place]
    if column.dtype != object:
        return bool((column % 1 == 0).all())
    return all(cell.isalnum() and not is_gap(cell) for cell in column[:1000])


def _probability_column(
    block: Block, names: list[str], contents: dict[int, str], options: Options
) -> int | None:
    if options.probability is not None:
        return find_name(options.probability, names, "probability")
    for place in contents:
        if word(names[place]) in PROBABILITIES:
            return place
        if word(names[place]) in ("p", "weight", "weights") and contents[place] == "numbers":
            (numbers,) = block.numbers({place: names[place]}, options.decimal)
            if numbers.min() >= 0 and abs(numbers.sum() - 1) < 1e-4:
                return place
    return None
