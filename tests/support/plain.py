"""Textbook cvxpy models, written apart from the library, that its answers are held against."""

import contextlib
import inspect
import warnings

import cvxpy as cp
import numpy as np
import pandas as pd

import tailfolio as tf


def four_assets():
    """250 fat-tailed days, whose least 95% CVaR is 0.010213."""
    returns = np.random.default_rng(0).standard_t(4, (250, 4)) * [0.005, 0.01, 0.015, 0.02]
    return pd.DataFrame(returns - returns.mean(0) + [2e-4, 4e-4, 6e-4, 8e-4], columns=list("ABCD"))


def cvar(confidence):
    def model(losses, p):
        edge = cp.Variable()
        return edge + p @ cp.pos(losses - edge) / (1 - confidence), []

    return model


def evar(confidence):
    def model(losses, p):
        level, t, u = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(len(p))
        cone = cp.ExpCone(losses - level + t * np.log(p), t * np.ones(len(p)), u)
        return level - t * np.log(1 - confidence), [cone, cp.sum(u) <= t]

    return model


def expectile(confidence):
    def model(losses, p):
        level = cp.Variable()
        excess = (2 * confidence - 1) * (p @ cp.pos(losses - level))
        return level, [excess + (1 - confidence) * (p @ losses - level) <= 0]

    return model


def worst(losses, p):
    return cp.max(losses), []


def volatility(losses, p):
    return cp.norm2(cp.multiply(np.sqrt(p), losses - p @ losses)), []


def variance(losses, p):
    return p @ cp.square(losses - p @ losses), []


def semideviation(losses, p):
    return cp.norm2(cp.multiply(np.sqrt(p), cp.pos(losses - p @ losses))), []


def absolute_deviation(losses, p):
    return p @ cp.abs(losses - p @ losses), []


def entropic(aversion, threshold=1.0):
    def model(losses, p):
        return (cp.log_sum_exp(aversion * losses + np.log(p)) - np.log(threshold)) / aversion, []

    return model


def shortfall(loss_function, threshold):
    def model(losses, p):
        level = cp.Variable()
        return level, [p @ loss_function(losses - level) <= threshold]

    return model


def spectral(distortion):
    """For equal probabilities only."""

    def model(losses, p):
        count = len(p)
        steps = np.diff(np.diff(distortion(np.arange(count + 1) / count)), prepend=0)
        tails = [steps[j] * cp.sum_largest(losses, count - j) for j in range(1, count)]
        return steps[0] * cp.sum(losses) + cp.sum(tails), []

    return model


def of_drawdowns(inner):
    def model(losses, p):
        falls = cp.Variable(len(p), nonneg=True)
        path = [falls[0] >= losses[0], falls[1:] >= falls[:-1] + losses[1:]]
        expression, constraints = inner(falls, p)
        return expression, path + constraints

    return model


def mixture(weights):
    return lambda losses, p: (sum(k * cvar(c)(losses, p)[0] for c, k in weights.items()), [])


#: Measures and their models, for returns of order one.
TAIL_MEASURES = [
    (tf.CVaR(0.95), cvar(0.95)),
    (tf.CVaR(0.8), cvar(0.8)),
    (tf.EVaR(0.9), evar(0.9)),
    (tf.EVaR(0.99), evar(0.99)),
    (tf.Expectile(0.95), expectile(0.95)),
    (tf.WorstLoss(), worst),
]
OTHER_MEASURES = [
    (tf.Volatility(), volatility),
    (tf.Variance(), variance),
    (tf.SemiDeviation(), semideviation),
    (tf.MeanAbsoluteDeviation(), absolute_deviation),
    (tf.Entropic(2), entropic(2)),
    (tf.Shortfall.exponential(1.5, 0.5), entropic(1.5, 0.5)),
    (tf.Shortfall.power(1, 0.05), shortfall(cp.pos, 0.05)),
    (tf.Shortfall.power(1.5, 0.05), shortfall(lambda x: cp.pos(x) ** 1.5, 0.05)),
    (tf.Shortfall.power(2, 0.05), shortfall(lambda x: cp.pos(x) ** 2, 0.05)),
    (tf.Shortfall.one_sided_exponential(1, 0.1), shortfall(lambda x: cp.exp(cp.pos(x)), 1.1)),
    (tf.Spectral.mixture({0.5: 0.4, 0.95: 0.6}), mixture({0.5: 0.4, 0.95: 0.6})),
]
EQUAL_PROBABILITY_MEASURES = [
    (tf.Spectral.exponential(10), spectral(lambda u: np.expm1(10 * u) / np.expm1(10))),
    (tf.Spectral.power(3), spectral(lambda u: u**3)),
    (tf.Spectral.tail_power(0.5), spectral(lambda u: 1 - np.sqrt(1 - u))),
    (tf.CDaR(0.9), of_drawdowns(cvar(0.9))),
    (tf.EDaR(0.9), of_drawdowns(evar(0.9))),
    (tf.MaxDrawdown(), of_drawdowns(worst)),
]


def optimum(objective, constraints, solver="CLARABEL"):
    """The optimal value, which is infinite if the model is infeasible or unbounded."""
    model = cp.Problem(objective, constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if solver == "HIGHS":
            return model.solve(solver=solver, mip_rel_gap=1e-9)
        for tolerance, step in ((1e-11, 0.99), (1e-10, 0.9), (1e-9, 0.8), (1e-8, 0.7)):
            settings = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], tolerance)
            settings |= {f"reduced_{name}": 3e-8 for name in settings}
            settings |= {"max_step_fraction": step, "min_switch_step_length": 1e-3}
            with contextlib.suppress(cp.SolverError):
                model.solve(solver, direct_solve_method="qdldl", **settings)
                if model.status != "user_limit":
                    return model.value
        return model.solve("SCS", eps=1e-8)


def case_name(value):
    """A test's id. A model's own text holds an address, which differs between test workers."""
    return "plain" if inspect.isfunction(value) else str(value)
