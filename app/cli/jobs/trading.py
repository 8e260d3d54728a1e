"""`rebalance`."""

from __future__ import annotations

import dataclasses

import pandas as pd

from ... import api as tf
from ...core.document import Audit, Depth, Heading, Table
from ...core.labels import list_labels
from ...core.units import RETURN
from ..flags import Book, Data, Mandate, Solver, given
from ..formats import csv_file
from ..inputs import amounts_of, number_or_by_asset
from ..mandate import Builder
from ..positions import open_with_rates, shares_and_cash, trading_prices
from ..running import Answer
from ..terminal import note


def rebalance(data: Data, book: Book, flags: Mandate, solver: Solver) -> Answer:
    if flags.holdings is not None:
        raise tf.InputError("The holdings come from --positions here. Drop --holdings.")
    source, conversion = open_with_rates(data, book)
    assets = source.problem.assets
    if source.history.kind == "pnl":
        raise tf.InputError("Orders come from weights, so they need prices or returns, not P&L.")
    positions = amounts_of(book.positions, "--positions", assets)
    shares, cash = shares_and_cash(positions, book.cash, assets, conversion)
    prices = trading_prices(book, positions, source, conversion)
    overlays = [asset for asset in source.problem.overlays if asset in shares.index]
    holdings = tf.weights_from_shares(shares, prices, cash + book.deposit, overlays=overlays)
    invested = float((shares * prices[shares.index]).drop(overlays).sum())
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
