"""The jobs in skfolio. Its hooks take the terms that it has no argument for."""

import cvxpy as cp
import numpy as np
from peers.solvers import SOLVERS
from peers.tasks import CONFIDENCE
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk, ObjectiveFunction, RiskBudgeting

from . import jobs


def least_cvar(book, solver):
    return _fit(MeanRisk, book, solver, min_weights=-book.cap, max_weights=book.cap)


def active(book, solver):
    return _fit(
        MeanRisk,
        book,
        solver,
        objective_function=ObjectiveFunction.MAXIMIZE_RETURN,
        overwrite_expected_return=lambda weights: book.alpha @ weights,
        target_weights=book.benchmark,
        max_cvar=book.cvar_limit,
    )


def neutral(book, solver):
    limits = {"min_weights": -book.cap, "max_weights": book.cap, "max_long": jobs.GROSS / 2}
    return _most_utility(book, solver, lambda weights: book.alpha @ weights, budget=0, **limits)


def impact(book, solver):
    def net_return(weights):
        trades = cp.abs(weights - book.benchmark)
        return book.alpha @ weights - cp.sum(jobs.IMPACT * trades**1.5 + jobs.COST * trades)

    return _most_utility(book, solver, net_return)


def tracking(book, solver):
    """Its own `max_tracking_error` is a root mean square, not a deviation about the mean."""
    root = np.linalg.cholesky(np.cov(book.returns, rowvar=False, ddof=0)).T

    def limit(weights):
        return cp.norm(root @ (weights - book.benchmark)) <= jobs.TRACKING_ERROR

    return _fit(MeanRisk, book, solver, add_constraints=limit)


def parity(book, solver):
    return _fit(RiskBudgeting, book, solver)


def _most_utility(book, solver, expected_return, **limits):
    return _fit(
        MeanRisk,
        book,
        solver,
        objective_function=ObjectiveFunction.MAXIMIZE_UTILITY,
        risk_aversion=jobs.RISK_AVERSION,
        overwrite_expected_return=expected_return,
        **limits,
    )


def _fit(model, book, solver, **settings):
    risk = {"risk_measure": RiskMeasure.CVAR, "cvar_beta": CONFIDENCE}
    return model(**risk, solver=SOLVERS[solver][0], **settings).fit(book.returns).weights_
