"""The tasks as textbook cvxpy models, which hold every scenario."""

import cvxpy as cp
import numpy as np

from . import tasks
from .solvers import SOLVERS


def least_cvar(returns, limit, solver):
    weights, losses = _portfolio(returns)
    return _solve(weights, plain_cvar(losses), [], solver)


def least_evar(returns, limit, solver):
    weights, losses = _portfolio(returns)
    level, scale, heights = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(len(returns))
    rules = [
        cp.ExpCone(losses - level, scale * np.ones(len(returns)), heights),
        cp.sum(heights) <= scale,
    ]
    risk = level - scale * np.log((1 - tasks.CONFIDENCE) * len(returns))
    return _solve(weights, risk, rules, solver)


def least_expectile(returns, limit, solver):
    weights, losses = _portfolio(returns)
    level, confidence = cp.Variable(), tasks.FAR_CONFIDENCE
    excess = (2 * confidence - 1) / (1 - confidence) * cp.mean(cp.pos(losses - level))
    return _solve(weights, level, [excess + cp.mean(losses) <= level], solver)


def mandate(returns, limit, solver):
    weights, losses = _portfolio(returns)
    traded = cp.norm1(weights - tasks.equal_weights(returns))
    rules = [
        tasks.group_members(returns) @ weights <= tasks.GROUP_CAP,
        traded <= tasks.TURNOVER,
        plain_cvar(losses, tasks.FAR_CONFIDENCE) <= limit,
    ]
    return _solve(weights, plain_cvar(losses) + tasks.COST * traded, rules, solver)


def tracking(returns, limit, solver):
    weights, losses = _portfolio(returns)
    root = np.linalg.cholesky(np.cov(returns, rowvar=False, ddof=0)).T
    error = cp.norm(root @ (weights - tasks.equal_weights(returns)))
    return _solve(weights, plain_cvar(losses), [error <= limit], solver)


def _portfolio(returns):
    weights = cp.Variable(returns.shape[1], nonneg=True)
    return weights, -returns.to_numpy() @ weights


def plain_cvar(losses, confidence=tasks.CONFIDENCE):
    edge = cp.Variable()
    return edge + cp.mean(cp.pos(losses - edge)) / (1 - confidence)


def _solve(weights, risk, rules, solver):
    name, options = SOLVERS[solver]
    with np.errstate(invalid="ignore"):  # cvxpy multiplies infinite bounds by zero for HiGHS.
        cp.Problem(cp.Minimize(risk), [cp.sum(weights) == 1, *rules]).solve(name, **options)
    return weights.value
