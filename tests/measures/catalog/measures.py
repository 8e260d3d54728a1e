"""One of every kind of measure, and a sample to try them on."""

import numpy as np

import tailfolio as tf

BUILT_IN = [
    tf.VaR(0.8),
    tf.QuantileShortfall(0.6),
    tf.RangeVaR(0.6, 0.9),
    tf.RangeVaR.discrete([0.6, 0.8]),
    tf.CVaR(0.8),
    tf.EVaR(0.8),
    tf.WorstLoss(),
    tf.Expectile(0.9),
    tf.Expectile(0.2, allow_low=True),
    tf.Spectral.exponential(5),
    tf.Spectral.power(3),
    tf.Spectral.tail_power(0.5),
    tf.Spectral.mixture({0: 0.25, 0.6: 0.25, 0.9: 0.5}),
    tf.Shortfall.power(1, 0.2),
    tf.Shortfall.power(1.5, 0.2),
    tf.Shortfall.power(2, 0.2),
    tf.Shortfall.power(2.345, 0.2),
    tf.Shortfall.exponential(0.7, 0.4),
    tf.Shortfall.one_sided_exponential(0.7, 0.4),
    tf.Shortfall.piecewise_linear([0, 1, 4], [0, 0, -3], 0.5),
    tf.Shortfall.piecewise_linear([1, 4], [2, 2], 2),
    tf.Shortfall.piecewise_linear([1, 4], [2, 2], 2.5),
    tf.Entropic(0.7),
    tf.Volatility(),
    tf.Variance(),
    tf.SemiDeviation(),
    tf.MeanAbsoluteDeviation(),
    tf.CDaR(0.6),
    tf.EDaR(0.6),
    tf.MaxDrawdown(),
    tf.AverageDrawdown(),
    tf.Ulcer(),
    tf.Gini(),
    tf.LowerPartialMoment(),
    tf.LowerPartialMoment(1, 0.25),
    tf.LowerPartialMoment(1.5, -0.25),
    tf.LowerPartialMoment(2),
    tf.LowerPartialMoment(3, 0.5),
]


def rising(u):
    return 0.5 + u


def squared(x):
    return np.maximum(x, 0) ** 2


def squared_for_cvxpy(x):
    import cvxpy as cp

    return cp.square(cp.pos(x))


MEASURES = [*BUILT_IN, tf.Spectral(rising), tf.Shortfall(squared, 0.2, conic=squared_for_cvxpy)]
CONVEX = [measure for measure in MEASURES if measure.properties.convex]
OF_LAWS = [measure for measure in MEASURES if not measure.properties.path_dependent]


def sample(measure, count=23, seed=0):
    """Read-only losses, with unequal probabilities if the measure takes them."""
    random = np.random.default_rng(seed)
    losses = random.standard_t(4, count)
    losses.flags.writeable = False
    if measure.properties.path_dependent:
        return losses, np.full(count, 1 / count)
    return losses, random.dirichlet(np.full(count, 3.0))
