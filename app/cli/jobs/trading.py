"""`rebalance`."""

from __future__ import annotations

import dataclasses
from typing import Any

import pandas as pd

from ... import api as tf
from ...core.document import Audit, Depth, Heading, Table
from ...core.labels import list_labels, nearest_hint, show_label
from ...core.units import RETURN
from ..flags import Book, Data, Mandate, Solver, given
from ..formats import csv_file
from ..inputs import by_asset, number_or_by_asset, require_prices_in_one_currency
from ..mandate import Builder
from ..running import Answer
from ..source import Source, open_source
from ..terminal import note


def rebalance(data: Data, book: Book, flags: Mandate, solver: Solver) -> Answer:
    if flags.holdings is not None:
        raise tf.InputError("The holdings come from --positions here. Drop --holdings.")
    source = open_source(data)
    assets = source.problem.assets
    if source.history.kind == "pnl":
        raise tf.InputError("Orders come from weights, so they need prices or returns, not P&L.")
    shares, cash = _positions(book, assets)
    if book.prices is None:
        require_prices_in_one_currency(shares)
    prices = (
        _last_prices(source) if book.prices is None else by_asset(book.prices, "--prices", assets)
    )
    holdings = tf.weights_from_shares(shares, prices, cash + book.deposit)
    invested = float(shares @ prices[shares.index])
    value = invested + cash + book.deposit
    paid_in = f", with a deposit of {book.deposit:,.2f}" if book.deposit else ""
    note(f"The book: positions of {invested:,.2f} and cash of {cash:,.2f}{paid_in}.")
    source = dataclasses.replace(source, problem=source.problem.with_holdings(holdings))
    builder = Builder(source, flags, uses=["cost"])
    problem = builder.problem()
    target = tf.solve(problem, **given(solver))
    lots, rate = number_or_by_asset(book.lots, "--lots", assets), builder.paid_rate()
    options = {"deposit": book.deposit, "min_trade": book.min_trade}
    if target.cash < 0:  # The mandate borrows, so the orders may.
        options["min_cash"] = target.cash * value
    trades = tf.trade_list(target, prices, shares, cash, lots, rate, problem, **options)
    answer = _answer(trades, target, holdings, builder.mean, value)
    if (broken := _broken(trades, problem)) and not book.allow_breaches:
        refusal = (
            f"In whole lots, the orders break: {list_labels(broken)}. No orders were written. Try "
            "smaller --lots or --min-trade, or accept them with --allow-breaches."
        )
        return dataclasses.replace(answer, refusal=refusal)
    return dataclasses.replace(answer, files=csv_file(book.orders, trades.table, "%.15g"))


def _broken(trades: tf.TradeList, problem: tf.Problem) -> list[str]:
    """The hard limits that the orders break."""
    soft = {name for name, rule in problem.constraints.items() if getattr(rule, "penalty", None)}
    return [limit.label for limit in trades._broken if limit.rule not in soft]


def _positions(book: Book, assets: pd.Index[Any]) -> tuple[pd.Series[float], float]:
    """The shares and the cash. A holding that has no scenarios is refused, not sold."""
    shares, cash = by_asset(book.positions, "--positions", assets), book.cash
    for name in [n for n in shares.index if str(n).casefold() == "cash" and n not in assets]:
        if cash is not None:
            raise tf.InputError("The cash is given twice. Drop --cash, or its row in --positions.")
        cash = float(shares.pop(name))
    shares = shares[shares != 0]
    if len(strangers := shares.index[~shares.index.isin(assets)]):
        raise tf.InputError(
            f"The data has no history for {list_labels(strangers)}, which --positions holds. Add "
            "it, or take them out of the positions to leave them untraded. A row of money must be "
            f"named cash. {nearest_hint(strangers[0], assets)}"
        )
    return shares, cash or 0.0


def _last_prices(source: Source) -> pd.Series[float]:
    read = source.read()
    if read is None or not read.are_prices:
        raise tf.InputError("The data holds no prices to trade at. Give them with --prices.")
    table = read.table[source.problem.assets]
    note(f"Trading at the prices of {show_label(table.index[-1])}.")
    if len(stale := table.columns[table.iloc[-1].isna()]):
        raise tf.InputError(f"The last row has no price for {list_labels(stale)}. Give --prices.")
    return table.iloc[-1]


def _answer(
    trades: tf.TradeList,
    target: tf.Allocation,
    holdings: pd.Series[float],
    mean: tf.Mean,
    value: float,
) -> Answer:
    problem = target.problem
    books = {
        "before": tf.evaluate(problem, holdings),
        "target": target,
        "after": tf.evaluate(problem, trades.weights),
    }
    figures = pd.DataFrame(trades.risk)
    figures.loc["mean"] = [book.evaluate(mean) for book in books.values()]
    facts = {
        "goal": str(problem.goal),
        "objective": target.objective,
        "value": value,
        "orders": trades.table["order"],
        "shares": trades.shares,
        "weights": trades.weights,
        "cash": trades.cash,
        "cost": trades.cost,
        "turnover": trades.turnover,
        "figures": figures,
        "constraints_before": books["before"].constraints,
        "constraints": trades.constraints,
        "breaches": trades.breaches,
    }
    means = figures.loc[["mean"]].rename(index={"mean": "Mean"})
    objective = Audit("Objective", f"{problem.goal} = {target.objective:.9g}", Depth.TERMINAL)
    return Answer(trades, facts, [objective, Heading("Risk"), Table("Return", means, unit=RETURN)])
