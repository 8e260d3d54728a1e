"""The tasks in tailfolio, at its default settings, so with every answer checked."""

import tailfolio as tf

from . import tasks

CVAR = tf.CVaR(tasks.CONFIDENCE)
FAR_CVAR = tf.CVaR(tasks.FAR_CONFIDENCE)


def _least(measure):
    return lambda returns, limit, solver: tf.solve(tf.Problem(returns).minimize(measure)).weights


least_cvar = _least(CVAR)
least_evar = _least(tf.EVaR(tasks.CONFIDENCE))
least_expectile = _least(tf.Expectile(tasks.FAR_CONFIDENCE))
least_spectral = _least(tf.Spectral.exponential(tasks.AVERSION))


def most_return(returns, limit, solver):
    return tf.solve(tf.Problem(returns).maximize(tf.Mean()).subject_to(limit >= CVAR)).weights


def mandate(returns, limit, solver):
    return tf.solve(trading_problem(returns).subject_to(limit >= FAR_CVAR)).weights


def tracking(returns, limit, solver):
    problem = tf.Problem(returns).minimize(CVAR).subject_to(tracking_error(returns) <= limit)
    return tf.solve(problem).weights


def frontier(returns, limit, solver):
    return tf.frontier(tf.Problem(returns).minimize(CVAR), tasks.POINTS).weights


def walk_forward(returns, limit, solver):
    problem = tf.Problem(returns).minimize(CVAR)
    return tf.walk_forward(returns, problem, tasks.WINDOW, tasks.EVERY).weights


def group_caps(returns):
    groups = [returns.columns[row > 0].tolist() for row in tasks.group_members(returns)]
    return {f"group {i}": tf.Weight(group) <= tasks.GROUP_CAP for i, group in enumerate(groups)}


def trading_problem(returns):
    return (
        tf.Problem(returns, holdings=tasks.equal_weights(returns))
        .minimize(CVAR + tf.TradingCost(tasks.COST))
        .subject_to(turnover=tf.Turnover() <= tasks.TURNOVER, **group_caps(returns))
    )


def tracking_error(returns):
    return tf.TrackingError(tasks.equal_weights(returns))


def binding_limit(problem, term) -> float:
    """Halfway from the least that a term can be to its value when free: feasible, and binding."""
    free, least = tf.solve(problem).evaluate(term), tf.solve(problem.minimize(term)).objective
    return float(f"{(free + least) / 2:.5g}")


def limit_for(task: str, returns) -> float | None:
    """The limit on risk that every contender gets in this task."""
    if task == "mandate":
        return binding_limit(trading_problem(returns), FAR_CVAR)
    if task == "tracking":
        return binding_limit(tf.Problem(returns).minimize(CVAR), tracking_error(returns))
    return 0.02 if task == "most_return" else None
