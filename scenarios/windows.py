"""Finding the rows of a window of time."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from ..core.arrays import Labels
from ..core.errors import InputError, whole_number
from ..core.labels import as_dates, list_labels, require_time_order, show_label


def window_rows(index: Labels, start: Any, end: Any, last: int | None) -> slice:
    """The rows from `start` to `end`, both included, or the `last` so many of them."""
    require_time_order(index, "A window")
    if isinstance(index, pd.DatetimeIndex):
        start, end = _date_bound(start), _date_bound(end)
    first = "the first" if start is None else start
    final = "the last" if end is None else end
    try:
        if index.dtype.kind in "iuf":  # pandas would compare a date with them as text.
            start, end = (None if bound is None else float(bound) for bound in (start, end))
        rows = range(len(index))[index.slice_indexer(start, end)]
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"Cannot find the rows from {first} to {final}: the rows are labelled "
            f"{list_labels(index[:3])}, and so on."
        ) from None
    if not rows:
        raise InputError(f"No rows lie from {first} to {final}: they run {span(index)}.")
    if last is not None:
        count = whole_number(last, "last")
        if count > len(rows):
            raise InputError(f"Cannot take the last {count:,} rows of {len(rows):,}.")
        rows = rows[-count:]
    return slice(rows.start, rows.stop)


def span(index: Labels) -> str:
    """The first row and the last, in words."""
    return f"from {show_label(index[0])} to {show_label(index[-1])}"


def date_span(index: Labels) -> str:
    """The earliest date and the latest, to follow a count of the rows; "" if they have none."""
    if as_dates(index) is None:
        return ""
    return f", {show_label(index.min())} to {show_label(index.max())}"


def _date_bound(bound: object) -> object:
    """A year may be a number. pandas would take 02/01/2024 for February without a word."""
    if isinstance(bound, str) and re.match(r"\s*\d\d?([-/.])\d\d?\1", bound):
        raise InputError(f"Write the date {bound!r} with its year first, like 2024-01-31.")
    return str(bound) if isinstance(bound, int) and bound >= 1000 else bound
