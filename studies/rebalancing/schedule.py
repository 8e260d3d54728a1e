"""The rows before which a strategy may trade."""

from __future__ import annotations

import numbers
import re
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Labels
from ...core.errors import InputError, whole_number
from ...core.labels import as_dates, list_labels

#: How often to trade: a number of rows, or a calendar frequency.
Every: TypeAlias = int | str | pd.offsets.BaseOffset

_MOST_PERIODS = 2e7
_WORDS = {"daily": "D", "weekly": "W", "monthly": "MS", "quarterly": "QS", "yearly": "YS"}


def trading_rows(index: Labels, start: int, every: Every | None) -> list[int]:
    """Every so many rows from `start`, or the first row of each calendar period from there on."""
    if every is None:
        raise InputError("Say when to trade: every=21 rows, every='MS' monthly, or drift=0.05.")
    if isinstance(every, numbers.Real) and 0 < float(every) < 1:
        raise InputError(f"every counts rows. For a threshold on the weights, pass drift={every}.")
    if isinstance(every, int | numbers.Real):
        return list(range(start, len(index), whole_number(every, "every")))
    dates = as_dates(index)
    if dates is None:
        raise InputError(
            f"every={every!r} needs dates, but the rows are labelled {list_labels(index[:3])}, and "
            "so on. Give a number of rows."
        )
    try:
        frequency = pd.tseries.frequencies.to_offset(_frequency(every))
        first = dates[0] + frequency
        if (dates[-1] - dates[0]) / (first + frequency - first) > _MOST_PERIODS:
            raise ValueError("far finer than the rows")  # "ms" is milliseconds, not months.
        periods = pd.Series(np.arange(len(dates)), dates).resample(frequency)
        rows = [int(row) for row in periods.min().dropna() if row >= start]
    except (AttributeError, TypeError, ValueError, ZeroDivisionError):
        raise InputError(
            f"every must be a number of rows or a pandas frequency such as 'W', 'MS' or 'QS', not "
            f"{every!r}."
        ) from None
    if not rows:
        raise InputError(f"No period of {every!r} begins after the first window. Trade more often.")
    return rows


def _frequency(every: str | pd.offsets.BaseOffset) -> str | pd.offsets.BaseOffset:
    """pandas has dropped "M", "Q" and "Y", which people still write."""
    if not isinstance(every, str):
        return every
    return _WORDS.get(every.lower()) or re.sub(r"^(\d*B?[MQY])$", r"\1E", every)
