"""What a walk forward gives for one strategy."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.arrays import Array, Labels
from ...core.charts import Axis, Curve, Curves, Stack, timeline
from ...core.display import Described
from ...core.document import Audit, Depth, Figure, Heading, Inputs, Note, Part, Table, Title, View
from ...core.labels import counted, show_label
from ...core.periods import period_of
from ...core.units import NUMBER, RETURN, SHARE
from ...core.wording import distinct, in_words, leaders
from ...estimation.backtests.results import forecast_chart
from ...measures.base import RiskMeasure
from ...measures.words import words_of
from .forecasts import forecast
from .ledger import Ledger
from .performance import Record, performance_figures

_HEADLINES = ("total_return", "annual_return", "annual_volatility", "max_drawdown", "costs")
_PLAIN = ("periods", "periods_per_year", "trades", "failures", "sharpe", "information_ratio")
# Wealth that ranges over more than this multiple is drawn on a log scale.
_WIDE_GROWTH = 10
_ROW_WORDS = {
    "sharpe": "Sharpe ratio",
    "active_return": "annual active return",
    "tracking_error": "annual tracking error",
    "failures": "windows with no solution",
}


@dataclass(frozen=True, eq=False, repr=False)
class WalkForward(Described):
    """One strategy out of sample. A trade is dated by the first period that its weights earn."""

    _ledger: Ledger
    #: That of the returns and the forecasts, for a backtest of them.
    _unit = RETURN

    @property
    def weights(self) -> pd.DataFrame:
        """The weights that each trade set. After a failure they are the ones that were kept."""
        weights = [trade.weights for trade in self._ledger.trades]
        return pd.DataFrame(np.array(weights), self._trade_dates, self._ledger.setup.history.assets)

    @property
    def holdings(self) -> pd.DataFrame:
        """The drifted weights that earn each period's return. The rest is cash."""
        held, assets = self._ledger.held[self._first : -1], self._ledger.setup.history.assets
        return pd.DataFrame(held, self._dates, assets, copy=True)

    @property
    def universe(self) -> pd.DataFrame:
        """Whether each asset could be held, at each trade."""
        history, lag = self._ledger.setup.history, self._ledger.setup.lag
        rows = [trade.row for trade in self._ledger.trades]
        members = [history.universe(row - lag) & history.universe(row) for row in rows]
        return pd.DataFrame(np.array(members), self._trade_dates, history.assets)

    @property
    def gross_returns(self) -> pd.Series[float]:
        """Each period's return before costs, with the interest on cash."""
        return pd.Series(self._ledger.gross[self._first :], self._dates, name="gross", copy=True)

    @property
    def returns(self) -> pd.Series[float]:
        """Each period's net return: `(1 - cost) * (1 + gross - borrow fee) - 1`."""
        net = self._ledger.gross - self._ledger.fees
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
        return dict(self._ledger.setup.measures)

    @property
    def forecasts(self) -> pd.DataFrame:
        """Each period's risk: that of its drifted weights, on the scenarios of the last trade."""
        return pd.DataFrame(self._forecasts, self._dates, list(self.measures), copy=True)

    @property
    def summary(self) -> pd.Series[float]:
        """Net performance, each measure realised and as forecast on average, and the trading."""
        setup, record = self._ledger.setup, self._record
        returns, years = record.returns, len(record.returns) / record.per_year
        figures = {"periods": len(returns), "periods_per_year": record.per_year}
        for name, figure in performance_figures(setup.benchmark is not None).items():
            figures[name] = figure(record)
        for (name, measure), column in zip(self.measures.items(), self._forecasts.T, strict=True):
            figures[f"{name}_realised"] = measure.value(returns=returns)
            figures[f"{name}_forecast"] = column.mean()
        turnover = self.turnover
        figures["trades"], figures["failures"] = (turnover > 0).sum(), len(self.failures)
        figures["turnover"], figures["annual_turnover"] = turnover.sum(), turnover.sum() / years
        figures["costs"], figures["annual_costs"] = self.costs.sum(), self.costs.sum() / years
        if setup.frictions.borrow.any():
            fees = self._ledger.fees.sum()
            figures["borrow_costs"], figures["annual_borrow_costs"] = fees, fees / years
        return pd.Series(figures, dtype=float, name="summary")

    @property
    def _record(self) -> Record:
        setup, returns = self._ledger.setup, np.asarray(self.returns, dtype=float)
        cash = setup.frictions.interest[self._first :]
        benchmark = cash if setup.benchmark is None else setup.benchmark[self._first :]
        return Record(returns, cash, benchmark, setup.periods_per_year)

    @cached_property
    def _forecasts(self) -> Array:
        """Made on first use, as they can take as long as the solves."""
        ledger, history = self._ledger, self._ledger.setup.history
        stops, parts = [*(trade.row for trade in ledger.trades[1:]), len(history.index)], []
        for trade, stop in zip(ledger.trades, stops, strict=True):
            window, held = history.before(trade.row, padded=True), ledger.held[trade.row : stop]
            parts += trade.forecasts or [forecast(self.measures, window, held, history.assets)]
        return np.concatenate(parts)

    @property
    def _first(self) -> int:
        return self._ledger.setup.rows[0]

    @property
    def _dates(self) -> Labels:
        return self._ledger.setup.history.index[self._first :]

    @property
    def _trade_dates(self) -> Labels:
        return self._ledger.setup.history.index[[trade.row for trade in self._ledger.trades]]

    @property
    def _period(self) -> str:
        return period_of(self._dates)

    def _verdict(self) -> Iterator[Part]:
        figures, text = self.summary, RETURN.text
        yield (
            f"Out of sample and after costs it earned {text(figures['total_return'])} in all, and "
            f"fell at most {text(figures['max_drawdown'])} from a peak."
        )
        if not math.isnan(active := figures.get("active_return", math.nan)):
            yield (
                f"It {'led' if active >= 0 else 'trailed'} its benchmark by "
                f"{RETURN.change(abs(active))} a year, with a tracking error of "
                f"{text(figures['tracking_error'])} a year."
            )

    def _describe(self, view: View) -> Iterator[Part]:
        yield Title("Walk forward", self._span())
        yield from describe_walks({"Strategy": self}, view)
        if not view.is_report:
            return
        figures, weights = self.summary, self.weights
        for name in _HEADLINES:
            if not math.isnan(figures[name]):
                yield Figure(name.replace("_", " ").capitalize(), figures[name], RETURN)
        yield from self._verdict()
        latest = leaders(weights.iloc[-1], SHARE) or "none"
        yield f"The largest weights set on {show_label(weights.index[-1])}: {latest}."
        yield f"Trades: {figures['trades']:,.0f}. Windows with no solution: {len(self.failures):,}."
        yield Heading("Weights")
        yield self._weights_chart(weights, "")
        if (totals := view.totals(weights.T)) is not None:
            yield self._weights_chart(totals.T, ", by group")
        yield from self._trade_tables()
        yield Audit("Strategy", self._ledger.strategy)
        yield from self._rules()
        if self.measures:
            forecasts = self.forecasts.rename(columns=_measure_words(self.measures))
            yield Heading("Risk forecasts")
            yield forecast_chart(0.0 - self.returns, forecasts, RETURN)
            yield Table("Forecasts", self.forecasts, unit=RETURN, depth=Depth.WORKBOOK)

    def _span(self) -> str:
        first, last = (show_label(date) for date in self._dates[[0, -1]])
        return f"Out of sample from {first} to {last}, after costs"

    def _weights_chart(
        self, weights: pd.DataFrame, suffix: str, among: pd.DataFrame | None = None
    ) -> Stack:
        dates = timeline(self._dates)
        traded = dates[self._dates.get_indexer(weights.index)]
        steps = pd.concat([weights.set_axis(traded), weights.iloc[-1:].set_axis(dates[-1:])])
        title = f"Weights set by each trade{suffix}"
        return Stack(title, steps, Axis(), SHARE, steps=True, among=among)

    def _trade_tables(self, suffix: str = "") -> Iterator[Table]:
        yield Table(f"Weights{suffix}", self.weights, unit=SHARE, depth=Depth.WORKBOOK)
        if len(failures := self.failures):
            yield Table(f"Windows with no solution{suffix}", failures.to_frame())

    def _rules(self) -> Iterator[Part]:
        """What a reader needs, besides the strategy, in order to repeat the walk."""
        setup, history = self._ledger.setup, self._ledger.setup.history
        window = f"the last {history.window:,} rows" if history.window else "all the rows so far"
        drift = f", once a weight has drifted by {SHARE.text(setup.drift)}" if setup.drift else ""
        lag = f", {counted(setup.lag, 'row')} after each decision" if setup.lag else ""
        yield Audit("Window", f"{window}; an asset needs {history.min_history:,}")
        yield Audit("Trading", f"on {len(setup.rows):,} dates{lag}{drift}")
        yield from setup.frictions.audit(self._first)
        if setup.benchmark is not None:
            earned = np.prod(1 + self._record.benchmark) - 1
            yield Audit("Benchmark", f"a total return of {RETURN.text(earned)}")
        yield Inputs(pd.DataFrame(history.returns, history.index, history.assets))


def describe_walks(walks: Mapping[Hashable, WalkForward], view: View) -> Iterator[Part]:
    """The performance of strategies that share their dates and measures."""
    first = next(iter(walks.values()))
    figures = pd.DataFrame({name: walk.summary for name, walk in walks.items()}).dropna(how="all")
    squared = [name for name, m in first.measures.items() if m.properties.degree not in (None, 1)]
    plain = [*_PLAIN, *(f"{name}_{end}" for name in squared for end in ("realised", "forecast"))]
    units = [NUMBER if name in plain else RETURN for name in figures.index]
    named = [f"{name} is {measure}" for name, measure in first.measures.items()]
    note = f"Risk is per period: {', '.join(named)}." if named else ""
    if view.is_report:
        figures, note = figures.rename(index=_row_words(first.measures)), ""
    yield Heading("Performance")
    yield Table("Performance", in_words(figures.T).T, dict.fromkeys(figures, units), note)
    if math.isnan(first._ledger.setup.periods_per_year):
        yield Note("The rows have no dates. For annual figures, give the periods per year.")
    for name, walk in walks.items():
        for date, reason in walk.failures.head(1).items():
            yield Note(f"{name} first held its weights on {show_label(date)}: {reason}")
    if view.is_report:
        yield from _growth_charts(walks)
        returns = pd.DataFrame({name: walk.returns for name, walk in walks.items()})
        yield Table("Returns", returns, unit=RETURN, depth=Depth.WORKBOOK)


def _measure_words(measures: Mapping[str, RiskMeasure]) -> dict[str, str]:
    """What a report calls each measure, by the name that the walk has for it."""
    return dict(zip(measures, distinct(map(words_of, measures.values())), strict=True))


def _row_words(measures: Mapping[str, RiskMeasure]) -> dict[str, str]:
    """What a report calls those figures of the summary whose own names say too little."""
    words = dict(_ROW_WORDS)
    for name, measure in _measure_words(measures).items():
        words[f"{name}_realised"] = f"{measure}, realised"
        words[f"{name}_forecast"] = f"{measure}, mean forecast"
    return words


def _growth_charts(walks: Mapping[Hashable, WalkForward]) -> Iterator[Curves]:
    first = next(iter(walks.values()))
    dates = timeline(first._dates)
    growth = [Curve(name, walk.wealth.set_axis(dates)) for name, walk in walks.items()]
    if first._ledger.setup.benchmark is not None:
        wealth = pd.Series(np.cumprod(1 + first._record.benchmark), dates)
        growth.append(Curve("Benchmark", wealth, "reference"))
    falls = [
        Curve(name, wealth / wealth.cummax().clip(lower=1) - 1, look)
        for name, wealth, look in growth
    ]
    is_wide = any(curve.values.max() > _WIDE_GROWTH * curve.values.min() > 0 for curve in growth)
    y = Axis("Log scale", NUMBER, log=True) if is_wide else Axis("", NUMBER)
    yield Curves("Growth of one unit, after costs", growth, Axis(), y)
    yield Curves("Fall from the peak", falls, Axis(), Axis("", RETURN), 150)
