"""Trading: a list of orders, and strategies walked through history."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ...optim.evaluation import risk_measures
from ...studies.rebalancing import TradeList, WalkForward, WalkForwardComparison
from ...problems.problem import Problem
from ...core.labels import show_label
from .. import charts
from ..charts import PALETTE, Chart, axis, over_time, timeline
from ..document import Document, Fact, Section, Table, in_words
from ..formats import MONEY, NUMBER, RETURN, SHARE, Format, by_size, leaders, listing, term_format
from .backtests import forecast_chart
from .dispatch import describe
from .limits import describe_limits

_PRICE, _SHARES = Format(2, digits=4), Format(0, digits=6)
_MOST_DRAWN = 6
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
    if (risk := result.risk) is not None and (mandate := result._problem) is not None:
        units = [term_format(m, mandate) for m in risk_measures(mandate)] or [RETURN]
        before, after = (units[0].text(risk[when].iloc[0]) for when in ("before", "after"))
        summary.append(f"{risk.index[0]} goes from {before} to {after}.")
        shown = Table("Risk", risk, dict.fromkeys(risk, units), "Figures are per period.")
        sections.append(Section("Risk", tables=[shown]))
    if result.constraints is not None:
        verdict, limits = describe_limits(result.constraints, problem)
        summary.append(verdict)
        sections.append(limits)
    inputs = result._book[["price", "shares_before", "weight_before", "weight_target"]]
    summary = summary if len(table) else ["Nothing is traded.", *summary]
    return Document("Trade list", "Orders in whole lots", summary, facts, sections, inputs=inputs)


@describe.register(WalkForward)
def _walk(result: WalkForward, problem: Problem | None) -> Document:
    figures, weights = result.summary, result.weights
    facts = [
        Fact(name.replace("_", " ").capitalize(), value, RETURN)
        for name, value in figures[list(_HEADLINES)].dropna().items()
        if isinstance(name, str)
    ]
    sections = [_performance({"Strategy": result}), _trades(result)]
    if result.measures:
        chart = forecast_chart(0.0 - result.returns, result.forecasts, RETURN)
        table = Table("Forecasts", result.forecasts, style=RETURN, on_page=False)
        sections.append(Section("Risk forecasts", [chart], [table]))
    latest = leaders(weights.iloc[-1], SHARE) or "none"
    summary = [f"The largest weights set on {show_label(weights.index[-1])}: {latest}."]
    summary.append(
        f"Trades: {figures['trades']:,.0f}. Windows with no solution: {len(result.failures):,}."
    )
    audit = _rules({"": result})
    return Document(
        "Walk forward", _span(result), summary, facts, sections, audit, _history(result)
    )


@describe.register(WalkForwardComparison)
def _walks(result: WalkForwardComparison, problem: Problem | None) -> Document:
    figures, first = result.summary, next(iter(result.values()))
    returns, drawdowns = figures["total_return"], figures["max_drawdown"]
    facts = [Fact("Strategies", len(result)), Fact("Best total return", returns.max(), RETURN)]
    facts.append(Fact("Least drawdown", drawdowns.min(), RETURN))
    summary = [f"{returns.idxmax()} earned the most, and {drawdowns.idxmin()} fell the least."]
    if failed := [f"{name} ({n:,.0f})" for name, n in figures["failures"].items() if n]:
        summary.append(f"Windows with no solution: {listing(failed)}.")
    title, sections = "Strategies compared", [_performance(result)]
    among = pd.concat([each.weights for each in result.values()][:_MOST_DRAWN])
    for place, (name, each) in enumerate(result.items()):
        section = _trades(each, f", {name}", among)
        sections.append(section if place < _MOST_DRAWN else replace(section, charts=()))
    return Document(title, _span(first), summary, facts, sections, _rules(result), _history(first))


def _trades(result: WalkForward, suffix: str = "", among: pd.DataFrame | None = None) -> Section:
    weights, dates = result.weights, timeline(result.returns.index)
    traded = dates[result.returns.index.get_indexer(weights.index)]
    steps = pd.concat([weights.set_axis(traded), weights.iloc[-1:].set_axis(dates[-1:])])
    title = f"Weights set by each trade{suffix}"
    chart = charts.composition(title, steps, axis(), SHARE, steps=True, among=among)
    tables = [Table(f"Weights{suffix}", weights, style=SHARE, on_page=False)]
    if len(failures := result.failures):
        tables.append(Table(f"Windows with no solution{suffix}", failures.to_frame()))
    return Section(f"Weights{suffix}", [chart], tables)


def _rules(results: Mapping[Any, WalkForward]) -> dict[str, str]:
    """What a reader needs in order to repeat the walk."""
    lines = {f"Strategy {name}".strip(): each._ledger.strategy for name, each in results.items()}
    plan = next(iter(results.values()))._ledger.plan
    history, rates = plan.history, dict.fromkeys([plan.rates.min(), plan.rates.max()])
    window = f"the last {history.window:,} rows" if history.window else "all the rows so far"
    drift = f", once a weight has drifted by {SHARE.text(plan.drift)}" if plan.drift else ""
    return lines | {
        "Window": f"{window}; an asset needs {history.min_history:,}",
        "Trading": f"on {len(plan.rows):,} dates{drift}",
        "Cost": " to ".join(f"{1e4 * rate:g} bp" for rate in rates) + " of the value traded",
    }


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
    named = [f"{name} is {measure}" for name, measure in result.measures.items()]
    note = f"Risk is per period: {', '.join(named)}." if named else ""
    tables = [
        Table("Performance", in_words(figures.T).T, styles, note),
        Table("Returns", returns, style=RETURN, on_page=False),
    ]
    return Section("Performance", drawn, tables)


def _span(result: WalkForward) -> str:
    first, last = (show_label(date) for date in result.returns.index[[0, -1]])
    return f"Out of sample from {first} to {last}, after costs"


def _history(result: WalkForward) -> pd.DataFrame:
    history = result._ledger.plan.history
    return pd.DataFrame(history.returns, history.index, history.assets)
