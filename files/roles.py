"""What each column of a block is for: dates, row labels, asset names, probabilities or values."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Array, Cells, Labels
from ..core.dates import is_date
from ..core.errors import InputError
from .cells.numbers import is_gap, is_number
from .cells.words import (
    ASSETS,
    DATES,
    FIELDS,
    IDENTIFIERS,
    PROBABILITIES,
    ROW_LABELS,
    SCENARIOS,
    VALUE_FIELDS,
    find_name,
    word,
)
from .dating import bare_numbers, calendar_columns, find_dates
from .formats.blocks import Block, Holds
from .options import Options

_ROWS_INSPECTED = 1000
# One number, with a mark that spoils it: `61.6M`, `about 10.5`. A range or a quarter has two.
_FIGURE = re.compile(r"(\W{0,3}|\D{0,12}(?=\d+[.,]\d))\d[\d.,' ]*\D{0,12}")
_STRAY_SHARE = 0.1  # A column of notes may hold this many bare numbers.


@dataclass(frozen=True)
class Roles:
    """The row labels, and the places of the other columns. Only a long table has `asset`."""

    index: Labels
    labels: list[int]
    asset: int | None
    probability: int | None
    values: list[int]
    unused: list[int]


def find_roles(block: Block, names: list[str], options: Options) -> Roles:
    """Give each column its role."""
    contents = _contents(block, names)
    labels, index = find_dates(block, names, contents, options.dayfirst) or _undated_labels(
        block, names, contents
    )
    echoes = calendar_columns(block, {p: names[p] for p in contents if p not in labels}, index)
    contents = {p: holds for p, holds in contents.items() if p not in labels + echoes}
    for place in [p for p in contents if labels and (p < min(labels) or numbers_rows(names[p]))]:
        counter = _counter(block, names, place)
        if counter is not None and (place < min(labels) or _counts(counter.to_numpy())):
            del contents[place]
            echoes += [place] if names[place] else []
    asset = _asset_column(block, names, contents, index) if labels else None
    probability = _probability_column(block, names, contents, options)
    rest = [place for place in contents if place not in (asset, probability)]
    # A column of spoilt numbers must be refused, not left out as text.
    values = [
        place
        for place in rest
        if contents[place] in ("numbers", "nothing")
        or (contents[place] == "text" and asset is None and _has_figures(block.texts(place)))
    ]
    if not values:
        raise InputError("No column holds numbers, other than the dates or labels.")
    return Roles(index, labels, asset, probability, values, sorted({*rest, *echoes} - set(values)))


def _contents(block: Block, names: list[str]) -> dict[int, Holds]:
    """What each column holds, but for those with neither cells nor a name."""
    contents = {place: block.content(place) for place in range(len(names))}
    for place, holds in contents.items():
        # Stress scenarios are named for a date here and an event there.
        named = holds == "dates" and word(names[place]) in SCENARIOS
        are_events = named and not all(map(is_date, block.texts(place)))
        if are_events or _are_tickers(block, names, place):
            contents[place] = "text"
    return {place: holds for place, holds in contents.items() if holds != "nothing" or names[place]}


def _are_tickers(block: Block, names: list[str], place: int) -> bool:
    """Whether a long table's column is of codes, though 7203 is like a number and NA like a gap."""
    if word(names[place]) not in IDENTIFIERS or not block.is_text(place):
        return False
    cells = block.columns[place][:_ROWS_INSPECTED]
    are_codes = all(cell.isalnum() or (cell and not is_number(cell)) for cell in cells)
    return are_codes and any(word(name) in VALUE_FIELDS for name in names)


def numbers_rows(name: str) -> bool:
    """Whether a heading is surely that of row labels. `T` and `Index` may as well be assets."""
    return word(name) in ROW_LABELS and word(name) not in ("t", "index")


def _counts(numbers: Array) -> bool:
    return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def _has_figures(cells: Cells) -> bool:
    """Whether text is a column of spoilt numbers, and not of notes or of one recurring code."""
    sample = [cell for cell in cells[:_ROWS_INSPECTED] if not is_gap(cell)]
    figures = [cell for cell in sample if _FIGURE.fullmatch(cell)]
    is_code = len(sample) > 2 and len(set(sample)) == 1
    numbers = sum(map(is_number, sample))
    return (2 * len(figures) > len(sample) and not is_code) or numbers > _STRAY_SHARE * len(sample)


def _undated_labels(
    block: Block, names: list[str], contents: dict[int, Holds]
) -> tuple[list[int], Labels]:
    first = next(iter(contents), 0)
    for place in [first, *(place for place in contents if word(names[place]) in ROW_LABELS)]:
        counter = _counter(block, names, place)
        if counter is not None and not _are_unread_dates(counter, names[place]):
            return [place], counter
    if headed := [place for place in contents if word(names[place]) in DATES]:
        cells = block.texts(headed[0])
        # DAY and DATA are tickers too, but no date is negative.
        is_asset = any(re.match(r"-[\d.,]", cell) for cell in cells)
        if not is_asset and (contents[headed[0]] == "numbers" or re.match(r"\d+\W\d", cells[0])):
            raise InputError(
                f"Cannot read {cells[0]!r} in column {names[headed[0]]!r} as a date. "
                "Write dates like 2024-01-31."
            )
    texts = [place for place, holds in contents.items() if holds == "text"]
    has_years = sum(bool(re.fullmatch(r"(19|20)\d\d", name)) for name in names) > len(names) / 2
    labelled = [p for p in texts if word(names[p]) in ROW_LABELS]
    for place in labelled + [p for p in texts if not _has_figures(block.texts(p)) or p == first]:
        if word(names[place]) in (ASSETS if has_years else IDENTIFIERS):
            raise InputError(
                f"Each row seems to be one asset's ({names[place]!r}). Expected a row per date or "
                "scenario: turn the table over, or head the column 'scenario' if the rows are such."
            )
        labels = pd.Index(block.columns[place].tolist(), name=names[place] or None)
        return [place], labels.astype(str)
    return [], pd.RangeIndex(len(block.lines))


def _are_unread_dates(numbers: Labels, name: str) -> bool:
    """Such as 31012024, whose order is not that of time."""
    ordered = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    return word(name) in DATES and numbers.min() >= 10_000 and not ordered


def _counter(block: Block, names: list[str], place: int) -> Labels | None:
    """The column as an index, if it numbers the rows."""
    numbers = bare_numbers(block, place)
    if numbers is None or (numbers % 1 != 0).any() or np.abs(numbers).max() > 1e15:
        return None
    name = word(names[place])
    named = numbers_rows(name) or (not name and any(names[place + 1 :]))
    enough = len(numbers) >= 5 or name in ROW_LABELS
    if len(names) > 1 and (named or (enough and _counts(numbers))):
        return pd.Index(np.asarray(numbers, dtype=np.int64), name=names[place] or None)
    return None


def _asset_column(
    block: Block, names: list[str], contents: dict[int, Holds], index: Labels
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
        is_text = contents[place] == "text"
        if (is_text and word(names[place]) in IDENTIFIERS) or (
            has_field and (is_text or _is_code(block, place))
        ):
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
    if not block.is_text(place):
        return bool((np.asarray(column) % 1 == 0).all())
    return all(cell.isalnum() and not is_gap(cell) for cell in column[:_ROWS_INSPECTED])


def _probability_column(
    block: Block, names: list[str], contents: dict[int, Holds], options: Options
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
