"""`trade_list`: from target weights to orders in whole lots."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...core.arrays import Array, Labels, Mask
from ...core.errors import InputError, finite_number, warn
from ...core.labels import ByAsset, align, list_labels, nearest_hint
from ...measures.terms import Constraint
from ...optim.binder import Binder
from ...optim.evaluation import Evaluation, require_problem
from ...optim.program import Program
from ...problems.problem import Problem
from ...problems.terms.base import Assets, PerAsset
from ...problems.terms.linear import Weight
from ...problems.terms.trading import TradingCost
from .book import (
    CostRates,
    assets_named,
    book_value,
    cost_rates,
    funded_among,
    is_labelled,
    latest,
    look_up,
    value_after_costs,
)
from .limits import Limits, excusable, limits_reached
from .lots import Lots
from .rounding import Rounding, whole_lots
from .trade_result import TradeList

# Weights that were rounded for display add up to a little over 1, and are scaled to fit.
_OVERSHOOT = 0.01
_UNAFFORDABLE = "The book cannot pay its costs and keep min_cash. Lower min_cash."


def trade_list(
    weights: ByAsset | Evaluation,
    prices: ByAsset | pd.DataFrame,
    shares: ByAsset | None,
    cash: float,
    lots: PerAsset = 1,
    cost: PerAsset | TradingCost = 0,
    problem: Problem | None = None,
    *,
    deposit: float = 0,
    min_trade: float = 0,
    min_cash: float = 0,
    overlays: Assets = None,
) -> TradeList:
    """Orders in whole lots that bring a book near to `weights`, and that its cash pays for.

    Args:
        weights: Fractions of the book's value after costs; an omitted asset is sold. An
            `Allocation` brings its own problem.
        prices: By asset, or a table whose last row is used.
        shares: The positions now. Short ones are negative, and their proceeds are in `cash`.
        cash: The cash now.
        lots: Shares in a lot, for all or by asset. A position can always be closed in full.
        cost: The share of the value traded that is paid, for all or by asset; 0.001 is 10 bp.
            A `TradingCost` can give sales a rate of their own.
        problem: The rounding keeps its limits if it can, and lists those that it breaks.
        deposit: Money paid in before trading. A withdrawal is negative.
        min_trade: The least value of an order that does not close a position.
        min_cash: The cash that must be left. Below zero, it is how much may be borrowed.
        overlays: The assets that use no money, if there is no problem to say so. The price of one
            is the notional of a contract, and an order in it takes only its cost from the cash.

    >>> trades = trade_list({"A": 0.5, "B": 0.5}, {"A": 30, "B": 70}, {"A": 25}, cash=250)
    >>> trades.orders.to_dict(), trades.cash
    ({'A': -8.0, 'B': 7.0}, 0.0)
    """
    if isinstance(weights, Evaluation):
        problem = weights.problem if problem is None else problem
        weights = weights.weights
    prices, shares = latest(prices), {} if shares is None else shares
    assets, shares = _universe(weights, prices, shares, problem)
    target, held = align(weights, assets, "the weights"), align(shares, assets, "the shares")
    needed = (target != 0) | (held != 0)
    price = look_up(prices, assets, needed, "price")
    funded = funded_among(assets, _overlays(overlays, problem), prices)
    cash = finite_number(cash, "cash") + finite_number(deposit, "deposit")
    value, floor = book_value((held * price)[funded], cash), finite_number(min_cash, "min_cash")
    rates, size = cost_rates(cost, assets, needed), look_up(lots, assets, needed, "lot size")
    fewest = np.ceil(finite_number(min_trade, "min_trade", at_least=0) / (size * price) - 1e-9)
    holdings = held * price / value
    target, left = _within_means(target, holdings, rates, floor / value, funded)
    program = None if problem is None else _program(problem, holdings)
    limits = Limits(program, target)
    trades = _ideal_trades(target, holdings, rates, left, limits, funded)
    ideal = np.where(target == 0, -held, trades * value / price)
    allowed = Lots(held, size, fewest, np.sign(target))
    rounding = Rounding(ideal, allowed, price / value, rates, (cash - floor) / value, funded)
    orders = whole_lots(rounding, limits) + 0.0
    costs, reached = rates.on(orders) * price * np.abs(orders), rounding.weights(orders) + 0.0
    cash -= math.fsum((orders * price)[funded]) + math.fsum(costs)
    if cash < floor - 1e-10 * value:
        raise InputError(_UNAFFORDABLE)
    reached_limits, steps = [], rounding.slack / rounding.left(orders)
    if program is not None and problem is not None:
        names = list(problem.constraints)
        program = _counting_orders(program, problem, holdings / rounding.left(orders))
        reached_limits = limits_reached(program, names, reached, target, steps)
    elif abs(funded @ (reached - target)) > excusable(funded.astype(float), target, steps) + 1e-6:
        warn(
            f"In whole lots the weights add up to {funded @ reached:.1%}, not "
            f"{funded @ target:.1%}. Try smaller lots, or a smaller min_trade."
        )
    book = {
        "side": np.where(orders > 0, "buy", "sell"),
        "order": orders,
        "price": price,
        "value": orders * price,
        "cost": costs,
        "shares_before": held,
        "shares_after": held + orders,
        "weight_before": holdings,
        "weight_target": target,
        "weight_after": reached,
    }
    table, unfunded = pd.DataFrame(book, assets), tuple(assets[~funded])
    return TradeList(table, max(cash, floor) + 0.0, reached_limits, problem, unfunded)


def _overlays(given: Assets, problem: Problem | None) -> Assets:
    if problem is None:
        return given
    if given is not None and problem.with_overlays(given).overlays != problem.overlays:
        raise InputError("The problem has other overlays. Set them with problem.with_overlays.")
    return problem.overlays


def _universe(
    weights: ByAsset, prices: ByAsset, shares: ByAsset, problem: Problem | None
) -> tuple[Labels, ByAsset]:
    """The assets of the list, and the positions without empty ones that the problem lacks."""
    if problem is None:
        if is_labelled(weights):
            return assets_named(weights, shares), shares
        ordered = next((each for each in (prices, shares) if is_labelled(each)), weights)
        return assets_named(ordered if len(ordered) else weights), shares
    assets = require_problem(problem).assets
    if problem.scenarios.kind == "pnl":
        raise InputError("The weights of a P&L problem are units: round them with WholeUnits.")
    if not is_labelled(shares):
        return assets, shares
    named = assets_named(shares)
    held = pd.Series(align(shares, named, "the shares"), named)
    strangers = named[(held.to_numpy() != 0) & ~named.isin(assets)]
    if len(strangers):
        raise InputError(
            f"The problem has no scenarios for {list_labels(strangers)}, which the book holds. "
            "Add their history, or take them out of the positions to leave them untraded. "
            f"{nearest_hint(strangers[0], assets)}"
        )
    return assets, held[held != 0]


def _within_means(
    target: Array, holdings: Array, rates: CostRates, floor: float, funded: Mask
) -> tuple[Array, float]:
    """The target, scaled down if cash demands it, and the share of the book that costs leave."""
    total, scaled = float(target[funded].sum()), target
    if total > 1 + _OVERSHOOT - min(floor, 0):
        raise InputError(
            f"The weights add up to {total:.6g}, which takes more cash than there is. They are "
            "fractions, where 0.1 is 10%. To borrow, pass a negative min_cash."
        )
    left = value_after_costs(scaled, holdings, rates)
    for _ in range(100):
        if (1 - scaled[funded].sum()) * left >= floor - 1e-15:
            break
        if total <= 0 or left <= floor:
            raise InputError(_UNAFFORDABLE)
        scaled = target * (1 - floor / left) / total
        left = value_after_costs(scaled, holdings, rates)
    return scaled, left


def _ideal_trades(
    target: Array, holdings: Array, rates: CostRates, left: float, limits: Limits, funded: Mask
) -> Array:
    """Fractional trades that pay their way.

    Costs shrink the book, and so every position. Where the limits allow, the purchases bear them
    instead, so that an asset that is at its target gets no order.
    """
    trades = left * target - holdings
    still = (np.abs(target - holdings) <= 1e-9) & (limits.outside(holdings / left) == 0)
    fewer = np.where(still, 0.0, trades)
    unpaid = float((fewer - trades)[funded].sum()) + rates.paid(fewer) - rates.paid(trades)
    purchases = np.where(funded, np.minimum(fewer, left * target).clip(0), 0.0)
    spent = float(purchases @ (1 + rates.buy))
    if unpaid > spent:
        return trades
    if unpaid > 0:
        fewer -= purchases * unpaid / spent
    weights = (holdings + fewer) / (1 - rates.paid(fewer))
    return trades if limits.breaches(weights).size else fewer


def _program(problem: Problem, holdings: Array) -> Program:
    """The limits from the book's true holdings. Costs are paid by now, so no budget holds them."""
    budget = problem.constraints.get("budget")
    cost = problem.cash_cost
    if cost is not None and isinstance(budget, Constraint) and budget.term == Weight() + cost:
        problem = problem.subject_to(budget=Weight() <= budget.upper)
    return Binder(problem.with_holdings(holdings)).program


def _counting_orders(program: Program, problem: Problem, untraded: Array) -> Program:
    """Costs move every weight, but only an order is a trade: one away from `untraded`."""
    if not program.is_discrete:
        return program
    after = _program(problem, untraded)
    fees = dict(zip(program.fees, after.fees, strict=True))
    return program.substituted(fees).replace(integers=after.integers)
