"""Each portfolio term against hand arithmetic."""

import math

import cvxpy as cp
import pytest

import tailfolio as tf

# The portfolio returns 0.013, -0.025, -0.002 and 0.050. The trades are 0.1, 0.2 and -0.4.
WEIGHTS = {"A": 0.8, "B": 0.5, "C": -0.3}
HOLDINGS = {"A": 0.7, "B": 0.3, "C": 0.1}


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (tf.Weight(), 1.0),
        (tf.Weight(["A", "C"]), 0.5),
        (tf.Weight("A").relative_to({"A": 0.3}), 0.5),
        (tf.Exposure({"A": 2, "C": 1}), 1.3),
        (tf.Mean(), 0.009),
        (tf.Mean({"C": 0.3, "A": 0.1, "B": 0.2}), 0.09),
        (tf.Mean().relative_to({"B": 1}), 0.009 - 0.01),
        (tf.Mean().on([[-0.1, -0.2, 0.1]]), -0.21),
        (tf.Gross(), 1.6),
        (tf.Gross(["B", "C"]), 0.8),
        (tf.Long(), 1.3),
        (tf.Short(), 0.3),
        (tf.ActiveShare({"A": 0.4, "B": 0.6}), 0.4),
        (tf.Turnover(), 0.7),
        (tf.TradingCost(0.01, sell=0.1), 0.043),
        (tf.TradingCost(0.01, sell=0), 0.003),
        (tf.TradingCost(0.01), 0.007),
        (tf.TradingCost({"A": 0.01, "B": 0.02, "C": 0.03}), 0.017),
        (tf.MarketImpact(0.1, 2), 0.021),
        (tf.MarketImpact(1), 0.1**1.5 + 0.2**1.5 + 0.4**1.5),
        (tf.HoldingCost(long=0.01, short=0.1), 0.043),
        # The active returns are 0.02, -0.04, 0.01 and 0.03 times 0.8.
        (tf.TrackingError({"B": 0.5, "C": -0.3}), 0.8 * math.sqrt(0.00075 - 0.005**2)),
        (tf.CVaR(0.5), 0.0135),
        (tf.RobustCVaR(0.5, 0.01), 0.0135 + 0.02 * 0.8),
        (tf.RobustCVaR(0.5, 0.01, 2), 0.0135 + 0.02 * math.sqrt(0.98)),
        (tf.RobustCVaR(0.5, 0.01, math.inf), 0.0135 + 0.02 * 1.6),
        (tf.Custom(cp.sum_squares), 0.98),
        (1 - 2 * tf.Short() + tf.Long() / 2, 1.05),
        (tf.Mean() / tf.CVaR(0.5), 0.009 / 0.0135),
    ],
    ids=str,
)
def test_value(market, term, expected):
    evaluation = tf.evaluate(tf.Problem(market, HOLDINGS), WEIGHTS)
    assert evaluation.evaluate(term) == pytest.approx(expected, rel=1e-12)


def test_the_mean_honours_probabilities(market):
    weighted = tf.Scenarios(market.returns, [0.5, 0.5, 0, 0])
    assert tf.evaluate(tf.Problem(weighted), WEIGHTS).evaluate(tf.Mean()) == pytest.approx(-0.006)


@pytest.mark.parametrize(
    ("kept", "broken"),
    [
        (tf.Bounds(-0.3, 0.8), tf.Bounds(-0.3, 0.79)),
        (tf.Bounds({"C": -0.3}, None), tf.Bounds({"A": -0.3}, None)),
        (tf.Bounds(-0.4, 0.2).relative_to(HOLDINGS), tf.Bounds(-0.3, 0.2).relative_to(HOLDINGS)),
        (tf.Fixed({"B": 0.5}), tf.Fixed({"B": 0.4})),
        (tf.MaxAssets(3), tf.MaxAssets(2)),
        (tf.MinPosition(0.3), tf.MinPosition(0.31)),
        ((tf.Gross() <= 1).soft(1), tf.Gross() <= 1),
    ],
    ids=str,
)
def test_feasibility(market, kept, broken):
    free = tf.Problem(market).without("bounds")
    assert tf.evaluate(free.subject_to(kept), WEIGHTS).feasible
    assert not tf.evaluate(free.subject_to(broken), WEIGHTS).feasible


def test_a_trading_term_needs_holdings(market):
    with pytest.raises(tf.InputError, match="holdings"):
        tf.evaluate(tf.Problem(market), WEIGHTS).evaluate(tf.Turnover())
