"""A history of returns as it was known on each date: its assets, and the window before it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.arrays import Indices, Labels, Mask
from ...core.errors import InputError, warn, whole_number
from ...core.labels import (
    as_dates,
    doubt_shorter_periods,
    list_labels,
    require_time_order,
    require_unique,
)
from ...scenarios.plausibility import returns_with_gaps
from ...scenarios.references import (
    Column,
    References,
    ReferencesLike,
    checked_references,
    rows_of_references,
    taken_from,
    with_columns,
)
from ...scenarios.scenario_set import Scenarios, ScenariosLike, dense_frame, unchecked

# Rows in a year. Holidays and gaps leave a history within this share of its usual count.
_USUAL_COUNTS, _NEAR_USUAL = (252, 365, 52, 12, 4, 1), 0.12


class History:
    """Returns with gaps, and the rule by which assets join and leave.

    An asset is in the universe if it has a return in each of the last `min_history` rows. The
    window is the last `window` rows, cut to those that all such assets have.

    Attributes:
        returns: A private copy, in which a missing return is zero: the price stands still.
        start: The first row that has a full window before it.
    """

    def __init__(
        self,
        history: ScenariosLike,
        window: int | str | None,
        min_history: int | None,
        references: ReferencesLike = None,
    ) -> None:
        self.probabilities = None
        self.references: References = {}
        if isinstance(history, Scenarios):
            if history.kind == "pnl":
                raise InputError("A walk forward compounds returns, so it cannot take P&L.")
            self.probabilities = history.probabilities if np.ptp(history.probabilities) else None
            self.references = history._references
            frame = dense_frame(history, "walk_forward")
        else:
            frame = returns_with_gaps(history)
        require_time_order(frame.index, "A walk forward")
        require_unique(frame.index, "the dates of the history")
        frame, columns = taken_from(frame, references)
        self.references = {**self.references, **_beside(frame, columns)}
        self.index, self.assets = frame.index, frame.columns
        self.returns = np.array(frame.to_numpy(), dtype=float, order="C")
        present = ~np.isnan(self.returns)
        self.returns[~present] = 0.0
        self.window, self.min_history = _lengths(window, min_history)
        self.start = int(present.any(axis=1).argmax()) + (self.window or self.min_history)
        if self.start >= len(frame):
            raise InputError(
                f"The history has {len(frame):,} rows, and the first window takes {self.start:,}: "
                "none is left to trade on. Shorten the window."
            )
        rows = np.arange(1, len(frame) + 1, dtype=np.int32)[:, None]
        #: How many returns in a row each asset has, up to and including each row.
        self._runs = rows - np.maximum.accumulate(np.where(present, 0, rows), axis=0)
        interrupted = (self._runs == 1).sum(axis=0) > 1
        if interrupted.any():
            warn(
                f"The returns of {list_labels(self.assets[interrupted])} stop and start again. A "
                f"gap earns nothing, and keeps the asset out for {self.min_history:,} rows. If the "
                "gaps are holidays, fill the prices forward before taking returns."
            )

    def universe(self, row: int) -> Mask:
        """Whether each asset may be held from this row on."""
        return np.asarray(self._runs[row - 1] >= self.min_history)

    def is_listed(self, rows: Indices) -> Mask:
        """By row and asset, whether the return is a true one, and no gap."""
        return np.asarray(self._runs[rows] > 0)

    def before(self, row: int, padded: bool = False) -> Scenarios:
        """The window before a row. It is a copy, since a view would lead to the later rows.

        If `padded`, the assets outside the universe stay in it, with returns of zero.
        """
        members = self.universe(row)
        if not members.any():
            raise InputError(
                f"No asset has {self.min_history:,} returns in a row. Lower min_history, or fill "
                "the gaps."
            )
        first = row - min(int(self._runs[row - 1, members].min()), self.window or row)
        values, assets = self.returns[first:row].copy(), self.assets
        if padded:
            values[:, ~members] = 0.0
        elif not members.all():
            values, assets = np.ascontiguousarray(values[:, members]), assets[members]
        probabilities = self.probabilities
        if probabilities is not None:
            if not (total := probabilities[first:row].sum()) > 0:
                raise InputError("Every row of the window has a probability of zero.")
            probabilities = probabilities[first:row] / total
        index = self.index[first:row].copy(deep=True)
        beside = rows_of_references(self.references, slice(first, row))
        return unchecked(values, index, assets, probabilities, references=beside)


def _beside(returns: pd.DataFrame, columns: Mapping[str, Column]) -> References:
    """A reference needs a return wherever an asset has one, so not in `pct_change`'s first row."""
    for name, column in columns.items():
        if isinstance(column, pd.Series):
            doubt_shorter_periods(column.dropna().index, returns.index, f"the reference {name!r}")
    table = with_columns(returns[[]], columns)
    table.loc[returns.isna().all(axis="columns")] = 0.0
    return checked_references({name: table[name] for name in columns}, returns.index, "returns")


def periods_in_a_year(index: Labels) -> float:
    """From the dates: 252, 365, 52, 12, 4 or 1 if it is near one of them. NaN without dates."""
    dates = as_dates(index)
    if dates is None or len(dates) < 2:
        return np.nan
    observed = (len(dates) - 1) / ((dates[-1] - dates[0]) / pd.Timedelta(days=365.25))
    usual = min(_USUAL_COUNTS, key=lambda count: abs(observed / count - 1))
    return float(usual if abs(observed / usual - 1) < _NEAR_USUAL else f"{observed:.3g}")


def _lengths(window: int | str | None, min_history: int | None) -> tuple[int | None, int]:
    least = None if min_history is None else whole_number(min_history, "min_history")
    if window is None or window == "expanding":
        if least is None:
            raise InputError("An expanding window needs min_history: the rows of the first one.")
        return None, least
    rows = whole_number(window, "window, a number of rows or None to expand,")
    if least is not None and least > rows:
        raise InputError(f"min_history, {least:,}, cannot be more than the window, {rows:,}.")
    return rows, least or rows
