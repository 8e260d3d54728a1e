"""`rebalance`."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import pandas as pd

from ... import api as tf
from ...core.labels import list_labels, nearest_hint, show_label
from .. import views
from ..flags import Book, Data, Mandate, Solver, given
from ..formats import csv_file, exact, figure, percent
from ..inputs import by_asset, number_or_by_asset
from ..mandate import Builder
from ..running import Answer
from ..source import Source, open_source
from ..terminal import Block, Table, note


def rebalance(data: Data, book: Book, flags: Mandate, solver: Solver) -> Answer:
    if flags.holdings is not None:
        raise tf.InputError("The holdings come from --positions here. Drop --holdings.")
    source = open_source(data)
    assets = source.problem.assets
    if source.history.kind == "pnl":
        raise tf.InputError("Orders come from weights, so they need prices or returns, not P&L.")
    shares, cash = _positions(book, assets)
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
    orders = trades.table
    facts = {
        "goal": str(problem.goal),
        "objective": target.objective,
        "value": value,
        "orders": orders["order"],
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
    rows = [[str(name), *map(figure, row)] for name, row in figures.iterrows()]
    blocks: list[Block] = [
        f"{problem.goal}: {exact(target.objective)}\n"
        f"Orders: {len(orders):,}. Turnover {percent(trades.turnover)}, cost {trades.cost:,.2f}, "
        f"cash left {trades.cash:,.2f}.",
        _orders_table(orders),
        Table(["Per period", "Before", "Target", "After"], rows),
        _limits_table(books["before"], trades),
    ]
    return Answer(trades, facts, blocks)


def _orders_table(orders: pd.DataFrame) -> Table:
    shown = orders[orders.index.isin(orders["value"].abs().nlargest(views.MOST_ROWS).index)]
    rows = [
        [
            *(show_label(asset), order["side"], f"{abs(order['order']):,.10g}"),
            *(f"{order['price']:,.9g}", f"{order['value']:,.2f}"),
            *(percent(order["weight_before"]), percent(order["weight_after"])),
        ]
        for asset, order in shown.iterrows()
    ]
    if len(rest := orders.drop(shown.index)):
        weights = percent(rest["weight_before"].sum()), percent(rest["weight_after"].sum())
        rows.append([f"{len(rest):,} others", "", "", "", f"{rest['value'].sum():,.2f}", *weights])
    return Table(["Asset", "Side", "Shares", "Price", "Value", "Before", "After"], rows, ["Side"])


def _limits_table(start: tf.Evaluation, trades: tf.TradeList) -> Table:
    """Each limit on the whole book, and each asset's that is broken before or after."""
    before, moves = start.constraints, (trades.weights - start.weights).rename(show_label)
    after: Any = trades.constraints
    was_broken = before.index[(before["slack"] < 0) & ~before["binding"]]
    is_broken = after.index[after["status"] == "broken"]
    whole = after.index[~after.index.str.endswith("]")]
    names, rows = list(dict.fromkeys([*is_broken, *whole, *was_broken])), []
    for name in names[: views.MOST_ROWS]:
        # An asset has a row only where its limit binds or is broken.
        move = moves.get(name.partition("[")[2][:-1], math.nan)
        old = before["value"][name] if name in before.index else after["value"][name] - move
        values = figure(old), figure(after["value"].get(name, old + move))
        limit = (before if name in was_broken and name not in is_broken else after)["limit"][name]
        state = after["status"].get(name, "kept").replace("broken", "BROKEN")
        state = "mended" if name in was_broken and state == "kept" else state
        rows.append([name, *values, figure(limit), state])
    if len(names) > len(rows):
        rows.append([f"{len(names) - len(rows):,} more", "", "", "", ""])
    return Table(["Limit", "Before", "After", "Bound", "State"], rows, ["State"])
