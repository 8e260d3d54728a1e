"""The least VaR of 20 stocks, which no solver has proved."""

import pandas as pd
import pytest

import tailfolio as tf


def test_the_least_var(data):
    prices = pd.read_csv(data / "panels" / "skfolio_sp500_20.csv.gz", index_col=0)
    returns = prices.pct_change().iloc[-1000:]
    problem, var = tf.Problem(returns), tf.VaR(0.95)
    stand_in = tf.solve(problem.minimize(tf.CVaR(0.95)))
    assert stand_in.evaluate(var) == pytest.approx(0.014910, abs=5e-7)
    allocation = tf.solve(problem.minimize(var), route="local")
    losses = -(returns @ allocation.weights)
    assert allocation.objective == pytest.approx(losses.sort_values().iloc[949])
    # Steps on a difference of two CVaRs reach 0.013807.
    assert allocation.objective <= 0.01380
