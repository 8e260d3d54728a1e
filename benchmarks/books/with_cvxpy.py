"""The jobs as textbook cvxpy models, which hold every scenario."""

import cvxpy as cp
import numpy as np
from peers.solvers import SOLVERS
from peers.with_cvxpy import plain_cvar

from . import jobs


def least_cvar(book, solver):
    weights = cp.Variable(len(book.alpha))
    rules = [cp.sum(weights) == 1, weights >= -book.cap, weights <= book.cap]
    return _solve(weights, _cvar(book, weights), rules, solver)


def active(book, solver):
    weights, invested = _long_only(book)
    limit = _cvar(book, weights - book.benchmark) <= book.cvar_limit
    return _solve(weights, -book.alpha @ weights, [invested, limit], solver)


def neutral(book, solver):
    weights = cp.Variable(len(book.alpha))
    rules = [cp.sum(weights) == 0, weights >= -book.cap, weights <= book.cap]
    rules.append(cp.norm1(weights) <= jobs.GROSS)
    return _solve(weights, -_utility(book, weights), rules, solver)


def impact(book, solver):
    weights, invested = _long_only(book)
    trades = cp.abs(weights - book.benchmark)
    costs = cp.sum(jobs.IMPACT * trades**1.5 + jobs.COST * trades)
    return _solve(weights, costs - _utility(book, weights), [invested], solver)


def tracking(book, solver):
    weights, invested = _long_only(book)
    root = np.linalg.cholesky(np.cov(book.returns, rowvar=False, ddof=0)).T
    limit = cp.norm(root @ (weights - book.benchmark)) <= jobs.TRACKING_ERROR
    return _solve(weights, _cvar(book, weights), [invested, limit], solver)


def parity(book, solver):
    sizes = cp.Variable(len(book.alpha))
    found = _solve(sizes, _cvar(book, sizes) - cp.mean(cp.log(sizes)), [], solver)
    return found / found.sum()


def _long_only(book):
    weights = cp.Variable(len(book.alpha), nonneg=True)
    return weights, cp.sum(weights) == 1


def _cvar(book, weights):
    return plain_cvar(-book.returns.to_numpy() @ weights)


def _utility(book, weights):
    return book.alpha @ weights - jobs.RISK_AVERSION * _cvar(book, weights)


def _solve(weights, objective, rules, solver):
    name, options = SOLVERS[solver]
    cp.Problem(cp.Minimize(objective), rules).solve(name, **options)
    return weights.value
