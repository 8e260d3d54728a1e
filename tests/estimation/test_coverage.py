"""A 95% interval must hold the true figure 90% to 98% of the time."""

import numpy as np
import pytest
from scipy import stats

import tailfolio as tf


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize(
    ("method", "measure", "law", "size", "samples"),
    [
        ("historical", tf.VaR(0.95), stats.t(4), 500, 150),
        ("historical", tf.CVaR(0.99), stats.t(4), 500, 200),
        ("gaussian", tf.CVaR(0.99), stats.norm(1, 2), 50, 150),
        ("laplace", tf.VaR(0.99), stats.laplace(1, 2), 100, 150),
        ("student", tf.CVaR(0.99), stats.t(4), 300, 100),
        ("evt", tf.CVaR(0.999), stats.genpareto(0.25), 1000, 200),
        ("evt", tf.CVaR(0.8), stats.t(4), 1000, 150),
    ],
)
def test_coverage(method, measure, law, size, samples):
    truth = measure.of_distribution(law)
    rows = law.rvs((samples, size), random_state=np.random.default_rng(1))
    lows, highs = np.transpose([tf.estimate(measure, row, method).interval(0.95) for row in rows])
    assert 0.9 <= np.mean((lows <= truth) & (truth <= highs)) <= 0.98


def test_a_historical_quantile_gets_the_interval_of_order_statistics():
    count = 100_000
    expected = stats.binom.ppf([0.025, 0.975], count, 0.99)
    interval = tf.estimate(tf.VaR(0.99), np.arange(count)).interval()
    assert interval == pytest.approx(expected, abs=0.1 * np.ptp(expected))


def test_a_figure_that_rests_on_few_losses_says_so():
    losses = stats.t(4).rvs(500, random_state=0)
    assert "rests on about 5 of the losses" in tf.estimate(tf.CVaR(0.99), losses).verdict
    assert "rests on" not in tf.estimate(tf.CVaR(0.95), losses).verdict
