"""Trading: a list of orders, and strategies walked through history."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...optim.rebalancing import TradeList, WalkForward, WalkForwardComparison
from ...problems.problem import Problem
from ...scenarios.labels import show_label
from .. import charts
from ..charts import PALETTE, Chart, axis, over_time, timeline
from ..document import Document, Fact, Section, Table, in_words
from ..formats import MONEY, NUMBER, RETURN, SHARE, Format, by_size, leaders
from .backtests import forecast_chart
from .dispatch import describe
from .limits import describe_limits

_PRICE, _SHARES = Format(2, digits=4), Format(0, digits=6)
_COUNTS = ("periods", "periods_per_year", "trades", "failures")
_HEADLINES = ("total_return", "annual_return", "annual_volatility", "max_drawdown", "costs")


@describe.register(TradeList)
def _trade_list(result: TradeList, problem: Problem | None) -> Document:
    table = result.table
    facts = [Fact("Orders", len(table)), Fact("Bought plus sold", result.turnover, SHARE)]
    facts += [Fact("Cost", result.cost, MONEY), Fact("Cash left", result.cash, MONEY)]
    summary = [
        f"The largest {side}, by value: {largest}."
        for side, values in [("sales", -table["value"]), ("purchases", table["value"])]
        if (largest := leaders(values.clip(lower=0), MONEY))
    ]
    weights = table.loc[by_size(table["weight_after"]).index, ["weight_before", "weight_after"]]
    weights.columns = ["Before", "After"]
    drawn = [charts.bars("Weights of the assets traded", weights, SHARE)] if len(table) else []
    styles = dict.fromkeys(["weight before", "weight target", "weight after"], SHARE)
    styles |= dict.fromkeys(["value", "cost"], MONEY) | {"price": _PRICE}
    note = "Sales come first, since they pay for the purchases."
    sections = [Section("Orders", tables=[Table("Orders", in_words(table), styles, note, _SHARES)])]
    sections += [Section("Weights", drawn)] if drawn else []
    if result.constraints is not None:
        verdict, limits = describe_limits(result.constraints, problem)
        summary.append(verdict)
        sections.append(limits)
    inputs = table[["price", "shares_before", "weight_target"]] if len(table) else None
    summary = summary if len(table) else ["Nothing is traded.", *summary]
    return Document("Trade list", "Orders in whole lots", summary, facts, sections, inputs=inputs)


@describe.register(WalkForward)
def _walk(result: WalkForward, problem: Problem | None) -> Document:
    figures, weights, dates = result.summary, result.weights, timeline(result.returns.index)
    facts = [
        Fact(name.replace("_", " ").capitalize(), value, RETURN)
        for name, value in figures[list(_HEADLINES)].dropna().items()
        if isinstance(name, str)
    ]
    traded = dates[result.returns.index.get_indexer(weights.index)]
    steps = pd.concat([weights.set_axis(traded), weights.iloc[-1:].set_axis(dates[-1:])])
    tables = [Table("Weights", weights, style=SHARE, on_page=False)]
    if len(failures := result.failures):
        tables.append(Table("Windows with no solution", failures.to_frame()))
    composition = charts.composition("Weights set by each trade", steps, axis(), SHARE, steps=True)
    sections = [_performance({"Strategy": result}), Section("Weights", [composition], tables)]
    if result.measures:
        chart = forecast_chart(0.0 - result.returns, result.forecasts, RETURN)
        table = Table("Forecasts", result.forecasts, style=RETURN, on_page=False)
        sections.append(Section("Risk forecasts", [chart], [table]))
    latest = leaders(weights.iloc[-1], SHARE) or "none"
    summary = [f"The largest weights set on {show_label(weights.index[-1])}: {latest}."]
    summary.append(
        f"Trades: {figures['trades']:,.0f}. Windows with no solution: {len(failures):,}."
    )
    return Document(
        "Walk forward", _span(result), summary, facts, sections, inputs=_history(result)
    )


@describe.register(WalkForwardComparison)
def _walks(result: WalkForwardComparison, problem: Problem | None) -> Document:
    figures, first = result.summary, next(iter(result.values()))
    returns, drawdowns = figures["total_return"], figures["max_drawdown"]
    facts = [Fact("Strategies", len(result)), Fact("Best total return", returns.max(), RETURN)]
    facts.append(Fact("Least drawdown", drawdowns.min(), RETURN))
    summary = [f"{returns.idxmax()} earned the most, and {drawdowns.idxmin()} fell the least."]
    title, sections = "Strategies compared", [_performance(result)]
    return Document(title, _span(first), summary, facts, sections, inputs=_history(first))


def _performance(results: Mapping[Any, WalkForward]) -> Section:
    growth, falls = [], []
    for (name, result), colour in zip(results.items(), itertools.cycle(PALETTE), strict=False):
        wealth = result.wealth.set_axis(timeline(result.wealth.index))
        growth.append(over_time(name, wealth, colour))
        falls.append(over_time(name, wealth / wealth.cummax().clip(lower=1) - 1, colour))
    wide = any(max(trace["y"]) > 10 * min(trace["y"]) > 0 for trace in growth)
    y = axis("Log scale", NUMBER, type="log", dtick="D2") if wide else axis("", NUMBER)
    drawn = [
        Chart("Growth of one unit, after costs", growth, axis(), y),
        Chart("Fall from the peak", falls, axis(), axis("", RETURN), 150),
    ]
    figures = pd.DataFrame({name: result.summary for name, result in results.items()})
    figures = figures.dropna(how="all")
    squared = [name for name, m in result.measures.items() if (m.properties.degree or 1) != 1]
    plain = [*_COUNTS, *(f"{name}_{end}" for name in squared for end in ("realised", "forecast"))]
    rows = [NUMBER if name in plain else RETURN for name in figures.index]
    styles = dict.fromkeys(figures.columns, rows)
    returns = pd.DataFrame({name: result.returns for name, result in results.items()})
    tables = [
        Table("Performance", in_words(figures.T).T, styles, "Risk figures are per period."),
        Table("Returns", returns, style=RETURN, on_page=False),
    ]
    return Section("Performance", drawn, tables)


def _span(result: WalkForward) -> str:
    first, last = (show_label(date) for date in result.returns.index[[0, -1]])
    return f"Out of sample from {first} to {last}, after costs"


def _history(result: WalkForward) -> pd.DataFrame:
    history = result._ledger.plan.history
    return pd.DataFrame(history.returns, history.index, history.assets)
