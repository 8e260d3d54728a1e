"""The rules on positions and trades, at weights that can be judged by eye."""

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tests.support import plain

RETURNS = plain.four_assets()
BOOK = tf.Problem(RETURNS, {"A": 0.5, "B": 0.5}).minimize(tf.CVaR(0.95))
WEIGHTS = {"A": 0.5, "B": 0.4, "C": 0.3, "D": -0.2}


@pytest.mark.parametrize(
    ("rule", "value", "slack"),
    [
        (tf.MaxAssets(1, ["C", "D"]), 2, -1),
        (tf.MinAssets(3, 0.2), 4, 1),
        (tf.MinAssets(3, 0.35), 2, -1),
        (tf.MaxTrades(3), 3, 0),
        (tf.MinTrade(0.15), 0.1, -0.05),
        (tf.TicketCost({"A": 1, "B": 2, "C": 0, "D": 8}) <= 11, 10, 1),
        (tf.Concentration(0.3, 0.8, 0.5), 0.9, -0.1),
        (tf.Concentration(0.15, 2, 0.5), 1.4, 0.6),
        (tf.Concentration(0.15, 2, 0.5, {"C": "x", "D": "x", "A": np.nan}), 0.9, 1.1),
        (tf.Concentration(0.3, 2, 0.5, pd.Series({"B": "A"})), 0.9, -0.4),
    ],
    ids=str,
)
def test_a_rule_at_given_weights(rule, value, slack):
    result = tf.evaluate(BOOK.without("bounds").subject_to(rule=rule), WEIGHTS)
    assert result.constraints.loc["rule", ["value", "slack"]].tolist() == pytest.approx(
        [value, slack]
    )
    assert result.feasible == (slack >= 0)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: tf.MaxTrades(2.5), "whole number"),
        (lambda: tf.MinAssets(3, 0), "size of MinAssets"),
        (lambda: tf.Concentration(0.1, 0.4, 0.05), "cap of at least 0.1"),
        (lambda: tf.Concentration(issuers={"x": ["A", "B"]}), "each asset's issuer"),
        (lambda: BOOK.subject_to(tf.Concentration(5, 40, 10)), "0.05 for 5%"),
        (lambda: BOOK.subject_to(tf.Concentration(issuers={"AA": "x"})), "Unknown asset 'AA'"),
        (lambda: BOOK.minimize(tf.TicketCost(-1)), "ticket cost"),
        (lambda: BOOK.maximize(tf.TicketCost(1)), "minimised or capped"),
        (lambda: BOOK.maximize(tf.Gross()), "is convex"),
        (lambda: tf.VaR(0.95) >= 0.01, "not convex"),
        (lambda: BOOK.risk_parity(tf.VaR(0.95)), "not convex"),
        (lambda: tf.solve(BOOK.with_holdings(None).subject_to(tf.MaxTrades(1))), "holdings"),
        (
            lambda: tf.solve(BOOK.risk_parity(tf.Volatility()).subject_to(tf.MinTrade(0.1))),
            "parity",
        ),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(tf.InputError, match=message):
        mistake()


def test_cash_pays_the_tickets():
    allocation = tf.solve(BOOK.with_cash(cost=tf.TicketCost(0.01)).maximize(tf.Mean()))
    # Both holdings are sold for D, which has the highest mean: three tickets.
    assert allocation.weights.tolist() == pytest.approx([0, 0, 0, 0.97])
    assert allocation.cash == 0


def test_orders_keep_the_rules_on_trades_though_costs_move_every_weight():
    prices, shares = dict.fromkeys("ABCD", 10.0), dict.fromkeys("ABCD", 250_000)
    problem = BOOK.with_holdings([0.25] * 4)
    problem = problem.subject_to(count=tf.MaxTrades(2), fees=tf.TicketCost(1e-5) <= 2e-5)
    trades = tf.trade_list(tf.solve(problem), prices, shares, cash=0, cost=0.002)
    assert sorted(trades.orders[trades.orders != 0].index) == ["A", "D"]
    assert trades.breaches.empty
