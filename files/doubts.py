"""Warnings about dated data that may be wrong: at most one of each kind."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..core.arrays import Array, Indices
from ..core.dates import frequency
from ..core.errors import warn
from ..core.labels import list_labels, show_label

_SPLIT_TOLERANCE = 0.03
_LEAST_STALE_ROWS = 10
_LEAST_STALE_SHARE = 0.02


def warn_of_doubts(table: pd.DataFrame, are_prices: bool) -> None:
    """Look over prices or decimal returns, before their gaps are dropped or filled."""
    if not isinstance(table.index, pd.DatetimeIndex) or len(table) < 2:
        return
    _mixed_calendars(table, table.index, are_prices)
    often = frequency(table.index) in ("intraday", "daily", "weekly")
    if not (often or are_prices or frequency(table.index) == "monthly"):
        return
    splits, stale = [], []
    for name, column in zip(table.columns, table.to_numpy().T, strict=True):
        gaps = np.isnan(column)
        rows = np.flatnonzero(~gaps)
        values = column[rows] if gaps.any() else column
        growth, rows = (values[1:] / values[:-1], rows[1:]) if are_prices else (1 + values, rows)
        splits += [(rows[row], name, growth[row]) for row in _likely_splits(growth, often)]
        if length := _stale_rows(growth):
            stale.append(f"{name} ({length:,} rows)")
    if splits:
        # The latest come first, so that an old crash that is known cannot hide a new split.
        splits.sort(key=lambda split: -split[0])
        moves = [f"{name} {x - 1:+.0%} on {show_label(table.index[n])}" for n, name, x in splits]
        warn(
            f"A real move, or an unadjusted split? {list_labels(moves, 3)}. If it is a split or "
            "a slip, use adjusted prices."
        )
    if stale:
        warn(f"Prices that stand still may be stale, which hides risk: {list_labels(stale, 3)}.")


def _likely_splits(growth: Array, often: bool) -> Indices:
    """The moves that are near a whole ratio or beyond belief, and far outside the usual."""
    rows = np.flatnonzero(((growth < 0.55) & (growth > 0)) | (growth > 1.9))
    if not rows.size:
        return rows
    ratio = np.maximum(growth[rows], 1 / growth[rows])
    near_whole = np.abs(ratio / np.round(ratio) - 1) < _SPLIT_TOLERANCE
    # Doubling is what a price of a few ticks does, and reverse splits are larger.
    suspect = (near_whole & (growth[rows] < 1)) | (ratio > (2.8 if often else 3.8))
    suspect &= np.log(ratio) > 12 * np.median(np.abs(growth - 1))
    return rows[suspect]


def _stale_rows(growth: Array) -> int:
    """The longest run without a move, if that is long. What never falls is taken for cash."""
    still = growth == 1
    if still.sum() < _LEAST_STALE_ROWS or growth.min() > 0.999:
        return 0
    longest = int(np.diff(np.flatnonzero(np.r_[True, ~still, True])).max()) - 1
    return longest if longest >= max(_LEAST_STALE_ROWS, _LEAST_STALE_SHARE * len(still)) else 0


def _mixed_calendars(table: pd.DataFrame, dates: pd.DatetimeIndex, are_prices: bool) -> None:
    weekend = dates.day_of_week >= 5
    if frequency(dates) != "daily" or weekend.sum() < 2:
        return
    share = table.loc[weekend].notna().mean()
    if share.max() > 0.5 and share.min() == 0:
        warn(
            f"The calendars differ: only {list_labels(table.columns[share > 0], 3)} traded at "
            "weekends. missing='drop-rows' keeps the common days; 'fill-forward' gives the others "
            "zero returns, which understates their risk."
        )
        return
    moves = (table.diff() if are_prices else table).abs() > 0
    filled = (share > 0.5) & ~moves.loc[weekend].any() & (moves.loc[~weekend].mean() > 0.5)
    if filled.any() and weekend.sum() > 4:
        warn(
            f"Weekends are filled in with no move for {list_labels(table.columns[filled], 3)}, "
            "which understates the risk of a trading day. Remove those rows."
        )
