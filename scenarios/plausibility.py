"""Checks that a table holds what it is said to hold: returns, or prices."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels, Mask
from ..core.errors import InputError, warn
from ..core.labels import as_dates, list_labels, require_time_order, require_unique
from .matrix import Matrix, row_blocks
from .tables import as_frame, describe_cells

ROWS_INSPECTED = 256
# In fewer rows than this, the size or the pattern of the moves may be chance.
_FEWEST_ROWS = 20
# A mean move above this in a quarter or less is more likely in percent than in decimals.
_MOST_USUAL_MOVE, _DAYS_IN_QUARTER = 0.3, 90
# A price's steps have less than this share of its variance. A return's have twice its variance.
_STEP_VARIANCE = 0.3
# A volume's usual move is larger than the first, and the next row undoes the second share of it.
_LEAP, _UNDONE = 0.1, 0.3


def least_finite_value(frame: pd.DataFrame, values: Matrix) -> float:
    """The table's least value, after refusing gaps and infinities."""
    least, most = float(values.min()), float(values.max())
    if np.isfinite(least) and np.isfinite(most):
        return least
    gaps = np.vstack([np.isnan(block) for _, block in row_blocks(values)])
    if gaps.any():
        raise InputError(
            f"Missing values (NaN) in {describe_cells(frame, gaps)}. Drop or fill them, or let "
            "Scenarios.from_prices or read_scenarios do so with missing='drop-rows', "
            "'drop-assets' or 'fill-forward'."
        )
    raise InputError(
        f"Infinite values in {describe_cells(frame, np.isinf(values))}. A price of zero before "
        "that row is the usual cause."
    )


def check_returns(frame: pd.DataFrame, values: Matrix, least: float) -> None:
    """Refuse prices given as returns, and warn of percent."""
    head = np.asarray(values[:ROWS_INSPECTED], dtype=float)
    like_prices = _price_like_columns(head, nothing_negative=least >= 0)
    if like_prices.any():
        raise InputError(
            f"These look like prices, not returns: {list_labels(frame.columns[like_prices])} "
            f"(always positive, around {np.median(head[:, like_prices]):.4g}). Use "
            "Scenarios.from_prices(prices); subtract 1 from gross returns; or pass kind='pnl' "
            "for profits of any size."
        )
    # A stock's usual move over a year is about twice that over a quarter.
    usual = _MOST_USUAL_MOVE * max(_days_apart(frame.index) / _DAYS_IN_QUARTER, 1) ** 0.5
    if least < -1 - 1e-9 or (len(head) >= _FEWEST_ROWS and np.abs(head).mean() > usual):
        warn(
            f"These returns look like percent (the least is {least:.4g}), but are used as "
            "decimals, where 0.01 is 1%. Divide by 100, or pass kind='pnl' if they are money."
        )


def returns_with_gaps(history: object) -> pd.DataFrame:
    """A checked history of returns, which has NaN where an asset is not listed."""
    frame = as_frame(history, "history")
    values = frame.to_numpy()
    if np.isinf(values).any():
        raise InputError(f"Infinite returns in {describe_cells(frame, np.isinf(values))}.")
    gaps = np.isnan(values)
    if gaps.all():
        raise InputError("Every return in the history is missing.")
    # Each column's own numbers, repeated, stand in for its gaps.
    listed = np.flatnonzero(~gaps.all(axis=0))
    head = np.column_stack([np.resize(values[~gaps[:, i], i], len(frame)) for i in listed])
    try:
        check_returns(frame.iloc[:, listed], head, float(head.min()))
    except InputError as error:
        raise InputError(f"{error} To keep the gaps, pass prices / prices.shift() - 1.") from None
    return frame


def refuse_prices(frame: pd.DataFrame, what: str) -> None:
    """For series in any unit, such as factors, of which only levels are a slip."""
    head = frame.iloc[:ROWS_INSPECTED].to_numpy()
    if len(head) and (levels := _price_like_columns(head, bool(head.min() >= 0))).any():
        raise InputError(
            f"The {what} look like prices or levels: {list_labels(frame.columns[levels])} are "
            "always positive. Give their returns or changes."
        )


def _days_apart(rows: Labels) -> float:
    """The usual step from row to row; infinite if they are not dated."""
    if not isinstance(rows, pd.DatetimeIndex) or len(rows) < 2:
        return np.inf
    dates = rows[:ROWS_INSPECTED].tz_localize(None).to_numpy()
    return float(np.median(np.abs(np.diff(dates) / np.timedelta64(1, "D"))))


def _price_like_columns(head: Array, nothing_negative: bool) -> Mask:
    positive = head.min(axis=0) > 0
    if not positive.any() or len(head) < 2:
        return np.zeros(len(positive), dtype=bool)
    level = head.mean(axis=0)
    # A price moves far less from row to row than it wanders; a return does not.
    wanders = np.diff(head, axis=0).var(axis=0) < _STEP_VARIANCE * head.var(axis=0)
    wanders &= (len(head) >= _FEWEST_ROWS) & (np.ptp(head, axis=0) > 1e-9 * level)
    if nothing_negative:
        return np.asarray(positive & ((level > 0.5) | (wanders & (level > 0.02))))
    return np.asarray(positive & wanders & (level > 1))


def warn_of_jitter(returns: pd.DataFrame) -> None:
    """Volumes and counts leap and fall back at every step, as no price does."""
    if len(returns) < _FEWEST_ROWS:
        return
    moves = np.log1p(returns.iloc[:ROWS_INSPECTED].to_numpy().clip(-0.999))
    leaps = np.median(np.abs(moves), axis=0) > _LEAP
    # Over months prices leap too, and a few of those leaps are undone by chance.
    undone = _UNDONE if _days_apart(returns.index) < 10 else max(_UNDONE, 3 / len(moves) ** 0.5)
    falls_back = (moves[1:] * moves[:-1]).sum(axis=0) < -undone * (moves**2).sum(axis=0)
    if (leaps & falls_back).any():
        warn(
            f"These leap to and fro as prices do not: "
            f"{list_labels(returns.columns[leaps & falls_back])}. Leave them out if they are "
            "volumes or other figures."
        )


def check_prices(prices: pd.DataFrame) -> None:
    """Refuse prices that are not positive and finite, or whose dates are out of order."""
    values = prices.to_numpy()
    if np.isinf(values).any():
        raise InputError(f"Infinite prices in {describe_cells(prices, np.isinf(values))}.")
    not_positive = values <= 0
    if not_positive.any():
        cause = "Correct them, or mark them as missing."
        if (values < 0).mean() > 0.1:
            cause = "These look like returns, not prices: use Scenarios(returns) or kind='returns'."
        raise InputError(
            f"Prices must be positive, but are zero or negative in "
            f"{describe_cells(prices, not_positive)}. {cause}"
        )
    if as_dates(prices.index) is not None:
        require_unique(prices.index, "the dates of the prices")
    require_time_order(prices.index, "Scenarios.from_prices")
