"""A rate of their own for sales: in the optimum, the orders and the walk."""

import pandas as pd
import pytest

import tailfolio as tf

COST = tf.TradingCost(0.01, sell=0.03)
FLAT = pd.DataFrame({"A": [0.01, -0.01, 0, 0], "B": [-0.01, 0.01, 0, 0]})


@pytest.mark.parametrize(("gain", "moved"), [(0.039, 0), (0.041, 1)])
@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
def test_a_switch_must_earn_both_rates(gain, moved):
    problem = tf.Problem(FLAT, {"A": 1}).maximize(tf.Mean({"A": 0, "B": gain}) - COST)
    assert tf.solve(problem).weights["B"] == moved


def test_the_orders_pay_each_sides_rate():
    """Selling for 10,100 leaves 9,797, which buys 9,700 and pays 97 for it."""
    trades = tf.trade_list({"B": 1}, {"A": 101, "B": 1}, {"A": 100}, cash=0.5, cost=COST)
    assert trades.table["order"].to_dict() == {"A": -100, "B": 9700}
    assert trades.table["cost"].to_dict() == pytest.approx({"A": 303, "B": 97})
    assert trades.cash == pytest.approx(0.5)


def test_the_walk_pays_each_sides_rate():
    result = tf.walk_forward(FLAT, {"B": 1.0}, window=2, every=2, cost=COST, holdings={"A": 1})
    assert result.wealth.iloc[-1] == pytest.approx(0.97 / 1.01)
