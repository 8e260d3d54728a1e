"""The span of time that a row of returns covers, as far as the rows' dates tell."""

import numpy as np

from .arrays import Labels
from .errors import InputError
from .labels import as_dates

# The least and the most days from one row to the next. A day's may cross a weekend.
_DAYS = {
    "day": (0.9, 4),
    "week": (6, 8),
    "month": (26, 35),
    "quarter": (85, 97),
    "year": (360, 370),
}
_NOUNS = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"}
_NOUNS |= {"yearly": "year", "annual": "year"}
# Holidays and gaps may lengthen the other steps. Days picked from a history make more of them.
_LEAST_REGULAR_SHARE = 0.9


def checked_period(period: str | None) -> str:
    """A reader's own word for the period, which may be "daily" for "day"; "" for None."""
    if period is None:
        return ""
    if not isinstance(period, str) or not any(map(str.isalpha, period)):
        raise InputError(
            f'The period is a word such as "day", "month" or "10 days", not {period!r}.'
        )
    return _NOUNS.get(period.strip().lower(), period.strip())


def period_of(rows: Labels) -> str:
    """ "day", "week", "month", "quarter" or "year"; "" for any other step, or without dates."""
    dates = as_dates(rows) if len(rows) > 1 else None
    if dates is None:
        return ""
    steps = np.diff(dates.tz_localize(None).unique().sort_values()) / np.timedelta64(1, "D")
    if len(steps) == 0:
        return ""
    for period, (least, most) in _DAYS.items():
        if np.mean((least <= steps) & (steps <= most)) >= _LEAST_REGULAR_SHARE:
            # Rows that are always two or three days apart are not daily.
            return "" if period == "day" and np.median(steps) > 1.5 else period
    return ""
