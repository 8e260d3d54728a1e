"""Which columns of a block date its rows, and which only repeat a part of the date."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels
from ..core.dates import is_date, parse_dates, whole_days
from ..core.errors import InputError
from .cells.words import DATE_PARTS, DATES, DAYS, MONTHS, YEARS, best_named, word
from .formats.blocks import Block, Holds

_TIME = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?", re.I)
_ROWS_COMPARED = 500
_FEWEST_ROWS_COMPARED = 5
# Prices can pass for years or for spreadsheet days, but not for 20240131 or for Unix time.
_LEAST_UNMISTAKABLE = 1e7


def find_dates(
    block: Block, names: list[str], contents: dict[int, Holds], dayfirst: bool | None
) -> tuple[list[int], Labels] | None:
    """The columns that date the rows, and the dates; None if there are none."""
    if dated := [place for place, holds in contents.items() if holds == "dates"]:
        place = dated[best_named([names[place] for place in dated], DATES) or 0]
        places, dates = _written(block, place, dayfirst)
        return places, dates.rename(names[place] or None)
    if found := _from_parts(block, names):
        return found
    first = next(iter(contents), 0)
    named = [place for place in contents if word(names[place]) in DATES]
    large = [p for p in contents if _starts_from(block, p, _LEAST_UNMISTAKABLE)]
    for place in dict.fromkeys([*named, first, *large]):
        numbers = bare_numbers(block, place)
        surely = place in named or (place == first and bool(block.header) and not names[place])
        numbered = None if numbers is None else _numbered_dates(numbers, surely, block.epoch)
        if numbered is not None:
            return [place], numbered.rename(names[place] or None)
    return None


def _numbered_dates(numbers: Array, named: bool, epoch: np.datetime64) -> pd.DatetimeIndex | None:
    """Dates that are written as numbers: 20240131, 202401, 2024, spreadsheet days, Unix time.

    Unless the column is `named` as dates, they must be in order and evenly enough spaced.
    """
    low, high = numbers.min(), numbers.max()
    whole = bool((numbers % 1 == 0).all())
    dates: pd.DatetimeIndex | None = None
    for scale, layout, end in ((10_000, "%Y%m%d", 0), (100, "%Y%m", 1), (1, "%Y", 12)):
        if whole and low >= 1700 * scale and high < 2200 * scale:
            dates = pd.to_datetime(numbers.astype(int).astype(str), format=layout, errors="coerce")
            dates = dates + pd.offsets.MonthEnd(end) if end else dates
            if named and dates.hasnans:
                raise InputError(f"{numbers[dates.isna()][0]:.0f} is not a date. Correct it.")
    if low >= 10_000 and high < 80_000 and (whole or named):
        dates = pd.DatetimeIndex(epoch + np.round(numbers * 86_400).astype("timedelta64[s]"))
    for scale in (1, 10**3, 10**6, 10**9):
        in_range = low >= 1e8 * scale and high < 5e9 * scale
        if in_range and (named or _are_whole_minutes(numbers / scale)):
            dates = pd.to_datetime((numbers / scale * 1e3).astype(np.int64), unit="ms")
    if dates is None or dates.hasnans:
        return None
    steps = np.diff(numbers)
    ordered = len(steps) > 1 and ((steps > 0).all() or (steps < 0).all())
    surely = named or (ordered and (low > 1e7 or _evenly_spaced(dates)))
    return whole_days(pd.DatetimeIndex(dates)) if surely else None


def _are_whole_minutes(seconds: Array) -> bool:
    return len(seconds) > 4 and bool((np.round(seconds - seconds[0]) % 60 == 0).all())


def _evenly_spaced(dates: pd.DatetimeIndex) -> bool:
    days = np.abs(np.diff(dates.to_numpy()) / np.timedelta64(1, "D"))
    return len(days) > 4 and bool(np.mean(np.abs(days - np.median(days)) <= 3) > 0.95)


def _written(block: Block, place: int, dayfirst: bool | None) -> tuple[list[int], pd.DatetimeIndex]:
    cells, beside = block.columns[place], place + 1
    # The time of day may have a column of its own.
    has_times = beside < len(block.columns) and block.is_text(beside)
    if has_times and all(map(_TIME.fullmatch, pd.unique(block.columns[beside]))):
        days = block.texts(place) if block.is_text(place) else np.datetime_as_string(cells, "D")
        moments = days.astype(object) + " " + block.texts(beside)
        return [place, beside], parse_dates(moments, block.lines, dayfirst)
    if block.is_text(place):
        return [place], parse_dates(cells, block.lines, dayfirst)
    return [place], whole_days(pd.DatetimeIndex(cells))


def _from_parts(block: Block, names: list[str]) -> tuple[list[int], Labels] | None:
    """Dates whose year, month and perhaps day have a column each."""
    year, month, day = (best_named(names, part) for part in (YEARS, MONTHS, DAYS))
    if year is None or month is None:
        return None
    places = [year, month] if day is None else [year, month, day]
    parts = zip(*(block.texts(place) for place in places), strict=True)
    cells = np.array(["-".join(row) for row in parts], dtype=object)
    return (places, parse_dates(cells, block.lines, None)) if is_date(cells[0]) else None


def calendar_columns(block: Block, names: dict[int, str], index: Labels) -> list[int]:
    """Those of the columns that hold the date's year, month, weekday and the like."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < _FEWEST_ROWS_COMPARED:
        return []
    rows = slice(None, None, 1 + len(index) // _ROWS_COMPARED)
    dates = index[rows]
    year, month, day, weekday = (
        np.asarray(part) for part in (dates.year, dates.month, dates.day, dates.day_of_week)
    )
    parts = [year, month, day, weekday, weekday + 1, (weekday + 1) % 7 + 1, (month + 2) // 3]
    parts += [np.asarray(dates.day_of_year), dates.isocalendar()["week"].to_numpy(int)]
    parts += [(weekday + 1) % 7, 100 * year + month, 10_000 * year + 100 * month + day]
    parts.append((dates.to_numpy("datetime64[D]") - block.epoch).astype(int))
    # Cash stands at 1 all through January, so a part that never changes must be headed as one.
    telling = [part for part in parts if part[0] > 1000 or np.ptp(part) > 0]
    found = []
    for place, name in names.items():
        if _starts_from(block, place, 0):
            numbers = bare_numbers(block, place, rows)
            known = parts if word(name) in DATE_PARTS else telling
            if numbers is not None and any(np.array_equal(numbers, part) for part in known):
                found.append(place)
    return found


def _starts_from(block: Block, place: int, least: float) -> bool:
    """Whether a column starts with a whole number, of at least this size."""
    first = bare_numbers(block, place, slice(1))
    return first is not None and first[0] >= least and first[0] % 1 == 0


def bare_numbers(block: Block, place: int, rows: slice = slice(None)) -> Array | None:
    """A column that holds plain numbers and nothing else; or None."""
    try:
        numbers = np.asarray(block.columns[place][rows].astype(float))
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None
