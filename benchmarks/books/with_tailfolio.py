"""The jobs in tailfolio, by a route and at the default tolerance, so with every answer checked."""

import numpy as np
from peers.tasks import AVERSION, CONFIDENCE, GROUPS

import tailfolio as tf

from . import jobs

CVAR = tf.CVaR(CONFIDENCE)


def _least(measure):
    def job(book, route):
        problem = tf.Problem(book.returns).subject_to(tf.Bounds(-book.cap, book.cap))
        return tf.solve(problem.minimize(measure), route).weights

    return job


least_cvar = _least(CVAR)
least_evar = _least(tf.EVaR(CONFIDENCE))
least_spectral = _least(tf.Spectral.exponential(AVERSION))


def active(book, route):
    problem = tf.Problem(book.returns).maximize(tf.Mean(book.alpha))
    limit = CVAR.relative_to(book.benchmark) <= book.cvar_limit
    return tf.solve(problem.subject_to(limit), route).weights


def neutral(book, route):
    problem = tf.Problem(book.returns).maximize(_utility(book))
    limits = tf.Bounds(-book.cap, book.cap), tf.Gross() <= jobs.GROSS
    return tf.solve(problem.subject_to(*limits, budget=tf.Weight() == 0), route).weights


def impact(book, route):
    goal = _utility(book) - tf.MarketImpact(jobs.IMPACT) - tf.TradingCost(jobs.COST)
    return tf.solve(tf.Problem(book.returns, book.benchmark).maximize(goal), route).weights


def tracking(book, route):
    limit = tf.TrackingError(book.benchmark) <= jobs.TRACKING_ERROR
    return tf.solve(tf.Problem(book.returns).minimize(CVAR).subject_to(limit), route).weights


def parity(book, route):
    return tf.solve(tf.Problem(book.returns).risk_parity(CVAR), route).weights


def regimes(book, route):
    problem = tf.Problem(tf.Scenarios(book.returns, kind="pnl"))
    problem = problem.minimize(tf.Variance() / 2 - tf.Mean())
    limits = {"bounds": tf.Bounds(0, None), "budget": tf.Weight() == 1}
    return tf.solve(problem.subject_to(book.cvar_limit >= CVAR, **limits), route).weights


#: Changes to the mandate, from the sectors' assets, the benchmark's CVaR and the tracking error.
CLASHES = {
    "sector caps that cannot fill the book": lambda sectors, risk, error: {
        name: tf.Weight(assets) <= 0.9 / GROUPS for name, assets in sectors.items()
    },
    "a sector floor beyond the turnover": lambda sectors, risk, error: {
        "sector 0": tf.Weight(sectors["sector 0"]) >= 0.6
    },
    "a CVaR cap below the least": lambda sectors, risk, error: {"tail": risk / 2 >= CVAR},
    "a sector floor beyond the tracking error": lambda sectors, risk, error: {
        "sector 0": tf.Weight(sectors["sector 0"]) >= 0.3,
        "tracking": error <= 2e-4,
    },
}


def mandate(book, clash):
    """The weights or, with one of `CLASHES`, the counts of clashing limits and of remedies."""
    names, risk = book.returns.columns, CVAR.value(returns=book.returns @ book.benchmark)
    error = tf.TrackingError(book.benchmark)
    sectors = {f"sector {i}": names[i::GROUPS].tolist() for i in range(GROUPS)}
    problem = tf.Problem(book.returns, book.benchmark).maximize(_utility(book))
    problem = problem.subject_to(
        {name: tf.Weight(assets) <= 1.5 / GROUPS for name, assets in sectors.items()},
        bounds=tf.Bounds(0, book.cap),
        turnover=tf.Turnover() <= 0.5,
        tail=risk >= CVAR,
        tracking=error <= 0.01 / np.sqrt(len(names)),
    )
    if not clash:
        return tf.solve(problem).weights
    try:
        tf.solve(problem.subject_to(CLASHES[clash](sectors, risk, error)))
    except tf.InfeasibleError as diagnosis:
        return [len(diagnosis.conflict), len(diagnosis.remedies)]
    raise RuntimeError("on this market the limits do not clash")


def _utility(book):
    return tf.Mean(book.alpha) - jobs.RISK_AVERSION * CVAR
