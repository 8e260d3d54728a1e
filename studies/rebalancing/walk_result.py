"""What a walk forward gives, for one strategy and for several."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...measures.base import RiskMeasure
from ...core.display import Displayed, Shown
from ...core.labels import nearest_hint, show_label
from ...core.arrays import Array
from .forecasts import forecast
from .ledger import Ledger


@dataclass(frozen=True, eq=False, repr=False)
class WalkForward(Displayed):
    """One strategy out of sample. A trade is dated by the first period that its weights earn."""

    _ledger: Ledger

    @property
    def weights(self) -> pd.DataFrame:
        """The weights that each trade set. After a failure they are the ones that were kept."""
        weights = [trade.weights for trade in self._ledger.trades]
        return pd.DataFrame(np.array(weights), self._trade_dates, self._ledger.plan.history.assets)

    @property
    def holdings(self) -> pd.DataFrame:
        """The drifted weights that earn each period's return. The rest is cash."""
        held, assets = self._ledger.held[self._first : -1], self._ledger.plan.history.assets
        return pd.DataFrame(held, self._dates, assets, copy=True)

    @property
    def universe(self) -> pd.DataFrame:
        """Whether each asset could be held, at each trade."""
        history = self._ledger.plan.history
        members = [history.universe(trade.row) for trade in self._ledger.trades]
        return pd.DataFrame(np.array(members), self._trade_dates, history.assets)

    @property
    def gross_returns(self) -> pd.Series[float]:
        """Each period's return before costs."""
        return pd.Series(self._ledger.gross[self._first :], self._dates, name="gross", copy=True)

    @property
    def returns(self) -> pd.Series[float]:
        """Each period's net return: `(1 - cost) * (1 + gross) - 1`."""
        net = self._ledger.gross.copy()
        for trade in self._ledger.trades:
            net[trade.row] -= trade.cost * (1 + net[trade.row])
        return pd.Series(net[self._first :], self._dates, name="return")

    @property
    def wealth(self) -> pd.Series[float]:
        """What one unit has grown to by the end of each period, after costs."""
        return (1 + self.returns).cumprod().rename("wealth")

    @property
    def turnover(self) -> pd.Series[float]:
        """`sum(abs(weights - drifted weights))` of each trade, the first purchase included."""
        turnover = [trade.turnover for trade in self._ledger.trades]
        return pd.Series(turnover, self._trade_dates, name="turnover")

    @property
    def costs(self) -> pd.Series[float]:
        """What each trade cost, as a share of the book."""
        costs = [trade.cost for trade in self._ledger.trades]
        return pd.Series(costs, self._trade_dates, name="cost")

    @property
    def failures(self) -> pd.Series[str]:
        """By date, why a window had no solution, so that the old weights were held."""
        reasons = [trade.failure for trade in self._ledger.trades]
        return pd.Series(reasons, self._trade_dates, dtype=object, name="failure").dropna()

    @property
    def measures(self) -> dict[str, RiskMeasure]:
        """What each column of `forecasts` forecasts."""
        return dict(self._ledger.plan.measures)

    @property
    def forecasts(self) -> pd.DataFrame:
        """Each period's risk: that of its drifted weights, on the scenarios of the last trade."""
        return pd.DataFrame(self._forecasts, self._dates, list(self.measures), copy=True)

    @property
    def summary(self) -> pd.Series[float]:
        """Net performance, each measure realised and as forecast on average, and the trading."""
        returns, per_year = self.returns.to_numpy(), self._ledger.plan.periods_per_year
        wealth, years = np.cumprod(np.append(1.0, 1 + returns)), len(returns) / per_year
        figures = {
            "periods": len(returns),
            "periods_per_year": per_year,
            "total_return": wealth[-1] - 1,
            "annual_return": np.expm1(np.log(wealth[-1]) / years),
            "annual_volatility": returns.std() * math.sqrt(per_year),
            "max_drawdown": (1 - wealth / np.maximum.accumulate(wealth)).max(),
        }
        for (name, measure), column in zip(self.measures.items(), self._forecasts.T, strict=True):
            figures[f"{name}_realised"] = measure.value(returns=returns)
            figures[f"{name}_forecast"] = column.mean()
        turnover = self.turnover
        figures["trades"], figures["failures"] = (turnover > 0).sum(), len(self.failures)
        figures["turnover"], figures["annual_turnover"] = turnover.sum(), turnover.sum() / years
        figures["costs"], figures["annual_costs"] = self.costs.sum(), self.costs.sum() / years
        return pd.Series(figures, dtype=float, name="summary")

    @cached_property
    def _forecasts(self) -> Array:
        """Made on first use, as they can take as long as the solves."""
        ledger, history = self._ledger, self._ledger.plan.history
        stops, parts = [*(trade.row for trade in ledger.trades[1:]), len(history.index)], []
        for trade, stop in zip(ledger.trades, stops, strict=True):
            window, held = history.before(trade.row, padded=True), ledger.held[trade.row : stop]
            parts += trade.forecasts or [forecast(self.measures, window, held, history.assets)]
        return np.concatenate(parts)

    @property
    def _first(self) -> int:
        return self._ledger.plan.rows[0]

    @property
    def _dates(self) -> pd.Index[Any]:
        return self._ledger.plan.history.index[self._first :]

    @property
    def _trade_dates(self) -> pd.Index[Any]:
        return self._ledger.plan.history.index[[trade.row for trade in self._ledger.trades]]

    def _display(self) -> Iterator[str | Shown]:
        return _describe(self, self.summary.to_frame(""))


@dataclass(frozen=True, eq=False, repr=False)
class WalkForwardComparison(Displayed, Mapping[Any, WalkForward]):
    """Several strategies on the same dates. `comparison[name]` is one strategy's result."""

    _results: dict[Any, WalkForward]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy."""
        return self._side_by_side("summary").T

    @property
    def returns(self) -> pd.DataFrame:
        """The net returns, with a column for each strategy."""
        return self._side_by_side("returns")

    @property
    def wealth(self) -> pd.DataFrame:
        """The growth of one unit, with a column for each strategy."""
        return self._side_by_side("wealth")

    def _side_by_side(self, part: str) -> pd.DataFrame:
        columns = {name: getattr(result, part) for name, result in self.items()}
        return pd.DataFrame(columns)

    def __getitem__(self, name: Any) -> WalkForward:
        if name not in self._results:
            raise KeyError(f"No strategy is named {name!r}. {nearest_hint(name, self._results)}")
        return self._results[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def _display(self) -> Iterator[str | Shown]:
        return _describe(next(iter(self.values())), self.summary.T)


def _describe(result: WalkForward, figures: pd.DataFrame) -> Iterator[str | Shown]:
    first, last = (show_label(date) for date in result._dates[[0, -1]])
    shown = figures.dropna().map(lambda x: f"{x:,.0f}" if float(x).is_integer() else f"{x:.4g}")
    yield f"Walk forward from {first} to {last}, after costs"
    yield Shown(shown, header=list(shown.columns) != [""])
    if named := [f"{name} is {m}" for name, m in result.measures.items() if name != str(m)]:
        yield f"Risk is per period: {', '.join(named)}."
    if math.isnan(result._ledger.plan.periods_per_year):
        yield "The rows have no dates. For annual figures, pass periods_per_year."
