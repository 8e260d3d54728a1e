"""Each mistake is refused, with what to try instead."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf


def own(**members):
    return type("Own", (tf.RiskMeasure,), members)


CVAR = tf.CVaR(0.95)
SHORTFALL = tf.Shortfall.power(2, 1)
MISTAKES = [
    (lambda: tf.CVaR(95), "Did you mean 0.95"),
    (lambda: tf.EVaR(0.05), "Did you mean 0.95"),
    (lambda: tf.CDaR(5), "Did you mean 0.95"),
    (lambda: tf.VaR(1), "WorstLoss"),
    (lambda: tf.Expectile("0.9"), "finite number"),
    (lambda: tf.QuantileShortfall(0.95, 50), "between 0 and 1"),
    (lambda: tf.RangeVaR(0.99, 0.95), "lower confidence below"),
    (lambda: tf.RangeVaR(0.95, 1), r"CVaR\(0.95\)"),
    (lambda: tf.RangeVaR(0.01, 0.05), "tail probability"),
    (lambda: tf.RangeVaR.discrete([]), "non-empty"),
    (lambda: tf.Spectral(25), "Spectral.exponential"),
    (lambda: tf.Spectral(lambda u: 2 - 2 * u), "decreasing"),
    (lambda: tf.Spectral(lambda u: 4 * u - 1), "not negative"),
    (lambda: tf.Spectral(lambda u: u), "integrate to 1.*not 0.5"),
    (lambda: tf.Spectral(lambda u: 1 / (1 - u)), "integrate to 1"),
    (lambda: tf.Spectral(lambda u: np.sqrt(u - 0.5)), "not a number"),
    (lambda: tf.Spectral.exponential(0), "positive"),
    (lambda: tf.Spectral.power(0.5), "tail_power"),
    (lambda: tf.Spectral.tail_power(2), r"Spectral.power\(2\)"),
    (lambda: tf.Spectral.mixture({0.9: 1, 0.99: 1}), "sum to 2"),
    (lambda: tf.Spectral.mixture({0.9: 2, 0.99: -1}), "at least 0"),
    (lambda: tf.Spectral.mixture({0.05: 1}), "tail probability"),
    (lambda: tf.Spectral.mixture([0.9, 0.99]), "confidence: weight"),
    (lambda: tf.Shortfall(0.95, 1), "CVaR"),
    (lambda: tf.Shortfall(lambda x: x**2, 1), "never fall"),
    (lambda: tf.Shortfall(np.tanh, 0.5), "convex"),
    (lambda: tf.Shortfall(lambda x: np.exp(x) * (x >= 0), 0.9), "convex"),
    (lambda: tf.Shortfall(lambda x: 1, 2), "constant"),
    (lambda: tf.Shortfall(np.exp, 0), "above 0"),
    (lambda: tf.Shortfall(np.exp, 1, derivative=lambda x: 2 * np.exp(x)), "derivative"),
    (lambda: tf.Shortfall.power(0.5, 1), "at least 1"),
    (lambda: tf.Shortfall.power(2, 0), "above 0"),
    (lambda: tf.Shortfall.piecewise_linear([0, 1], [0], 1), "an intercept for each"),
    (lambda: tf.Shortfall.piecewise_linear([-1, 1], [0, 0], 1), "negative"),
    (lambda: tf.Shortfall.piecewise_linear([0, 1], [2, 0], 1), "above 2"),
    (lambda: SHORTFALL.calibrated(0.95, stats.t(2)), "infinite"),
    (lambda: SHORTFALL.calibrated(0.95, losses=[1, 2]), "no loss beyond"),
    (lambda: SHORTFALL.calibrated(0.95, stats.t(5), losses=[1, 2]), "not both"),
    (lambda: tf.Entropic(-1), "Entropic must be positive"),
    (lambda: CVAR.value(), "either losses"),
    (lambda: CVAR.value(losses=[1], returns=[1]), "not both"),
    (lambda: CVAR.value(losses=[]), "non-empty"),
    (lambda: CVAR.value(losses=np.ones((3, 2))), "not a table"),
    (lambda: CVAR.value(returns=tf.sample_market()), "table @ weights"),
    (lambda: CVAR.value(returns=pd.Series({"May": 1, "June": np.nan})), "June"),
    (lambda: CVAR.value(losses=[1, 2], probabilities=[1, 1]), "sum to 2"),
    (lambda: CVAR.value(losses=[1, 2], probabilities=[2, -1]), "negative"),
    (lambda: CVAR.value(losses=[1, 2], probabilities=[1]), "2 scenarios"),
    (lambda: tf.CDaR(0.9).value(losses=[1, 2], probabilities=[0.4, 0.6]), "unequal"),
    (lambda: tf.MaxDrawdown().of_distribution(stats.norm()), "order of the losses"),
    (lambda: tf.EDaR(0.9).influence(np.ones(1), np.ones(2), np.full(2, 0.5)), "order of the"),
    (lambda: CVAR.of_distribution([1, 2]), "must be a scipy.stats"),
    (lambda: CVAR.of_distribution(stats.t), "needs its parameters"),
    (lambda: CVAR.of_distribution(stats.norm(0, -1)), "scale positive"),
    (lambda: CVAR.of_distribution(stats.norm([0, 1])), "single number"),
    (lambda: CVAR.of_distribution(stats.zipf(2)), "too many values"),
    (lambda: tf.Mixture({stats.norm(): 0.5}), "sum to 0.5"),
    (lambda: tf.Mixture([stats.norm()], [0.5, 0.5]), "as many weights"),
    (lambda: tf.Mixture([stats.norm(), stats.poisson(1)]), "discrete"),
    (lambda: tf.VaR(0.9).to_cvxpy(losses=cp.Variable(3)), r"Use CVaR\(0.9\)"),
    (lambda: tf.RangeVaR(0.9, 0.99).to_cvxpy(losses=cp.Variable(3)), r"Use CVaR\(0.9\)"),
    (lambda: CVAR.to_cvxpy(losses=cp.Variable((3, 2))), "vector"),
    (lambda: tf.Shortfall(np.exp, 1).to_cvxpy(losses=cp.Variable(3)), "conic="),
    (lambda: tf.Spectral.power(2).to_cvxpy(losses=cp.Variable(10_000)), "at most 1,000"),
    (lambda: tf.Spectral.power(2).to_cvxpy(losses=[1, 2], probabilities=[0.4, 0.6]), "unequal"),
    (lambda: CVAR.to_cvxpy(returns=cp.abs(cp.Variable(3))), "that are convex"),
    (lambda: tf.Volatility().to_cvxpy(losses=cp.abs(cp.Variable(3))), "that are affine"),
    (lambda: tf.Mixture([stats.norm()]).rvs(5, seed=-1), "seed must be"),
    (lambda: tf.backtest_var([1], [1], 0.01), r"Did you mean 0.99\?$"),
    (lambda: tf.backtest_distribution([1], stats.t), "needs its parameters"),
    (lambda: tf.Properties(degree=0), "positive"),
    (lambda: own(properties={"degree": 1}), "to a Properties"),
    (lambda: own(properties=lambda self: tf.Properties()), "to a Properties"),
    (lambda: own(__annotations__={"shape": float}), "Rename Own.shape"),
    (lambda: own(risk=lambda *_: None)().value(losses=[1]), "one number, not None"),
    (lambda: own(risk=lambda *_: np.nan)().value(losses=[1]), "one number, not nan"),
    (lambda: tf.RiskMeasure().value(losses=[1]), "must define risk"),
]


@pytest.mark.parametrize(("mistake", "message"), MISTAKES, ids=[text for _, text in MISTAKES])
def test_it_is_refused(mistake, message):
    with pytest.raises(tf.InputError, match=message):
        mistake()
