"""Best ratios, least drawdowns and least Gini on the last 1,000 returns of 20 stocks."""

import pytest

import tailfolio as tf


@pytest.fixture(scope="module")
def problem(data):
    prices = tf.read_table(data / "panels" / "skfolio_sp500_20.csv.gz")
    return tf.Problem(tf.Scenarios.from_prices(prices).window(last=1000))


@pytest.mark.parametrize(("order", "best"), [(1, 1.2981288 - 1), (2, 0.1392848)])
def test_best_omega_and_sortino(problem, order, best):
    result = tf.solve(problem.maximize(tf.Mean() / tf.LowerPartialMoment(order)))
    assert result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    ("measure", "least"),
    [(tf.AverageDrawdown(), 0.01781458), (tf.Ulcer(), 0.03071737), (tf.Gini(), 0.0104968022)],
)
def test_least_risk(problem, measure, least):
    assert tf.solve(problem.minimize(measure)).objective == pytest.approx(least, rel=1e-6)
