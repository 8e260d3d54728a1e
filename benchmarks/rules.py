"""Race the local route against HiGHS or SCIP on the plain model, for the best feasible answer.

Times are processor seconds. Run it on one thread: OPENBLAS_NUM_THREADS=1 python rules.py
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from market import equity, market
from timing import machine, table, versions

import tailfolio as tf

CVAR, LEAST_TRADE, MOST_TRACKING_ERROR = tf.CVaR(0.95), 0.002, 0.004
Plain = tuple[cp.Expression, list[cp.Constraint]]


class Job(NamedTuple):
    """A problem, and the same as a minimisation in cvxpy, in percent, less budget and floor."""

    problem: tf.Problem
    plain: Callable[[cp.Variable], Plain]
    peer: str


def plain_cvar(returns: np.ndarray, weights: cp.Variable) -> cp.Expression:
    edge = cp.Variable()
    return edge + cp.mean(cp.pos(-100 * returns @ weights - edge)) / 0.05


def plain_tracking_error(stocks: dict[str, np.ndarray], weights: cp.Variable) -> cp.Expression:
    root = np.linalg.cholesky(np.cov(100 * stocks["returns"].T, bias=True)).T
    return cp.norm2(root @ (weights - stocks["benchmark"]))


def jobs() -> dict[str, Job]:
    returns, stocks = market(2_000, 100), equity(2_500, 500)
    index, small = stocks["benchmark"], tf.Problem(returns)
    large, tracking = tf.Problem(stocks["returns"], index), tf.TrackingError(index)

    def five_names(weights: cp.Variable) -> Plain:
        held = cp.Variable(100, boolean=True)
        return plain_cvar(returns, weights), [weights <= held, cp.sum(held) <= 5]

    def fifty_names(weights: cp.Variable) -> Plain:
        held = cp.Variable(500, boolean=True)
        return plain_tracking_error(stocks, weights), [weights <= held, cp.sum(held) <= 50]

    def forty_trades(weights: cp.Variable) -> Plain:
        buys, sells = cp.Variable(500, boolean=True), cp.Variable(500, boolean=True)
        return plain_cvar(stocks["returns"], weights), [
            weights - index <= buys - LEAST_TRADE * sells,
            weights - index >= LEAST_TRADE * buys - cp.multiply(index, sells),
            buys + sells <= 1,
            cp.sum(buys + sells) <= 40,
        ]

    def ucits(weights: cp.Variable) -> Plain:
        is_large, counted = cp.Variable(500, boolean=True), cp.Variable(500, nonneg=True)
        return -1e4 * stocks["alpha"] @ weights, [
            weights <= 0.05 + 0.05 * is_large,
            counted >= weights - 0.05 * (1 - is_large),
            cp.sum(counted) <= 0.4,
            plain_tracking_error(stocks, weights) <= 100 * MOST_TRACKING_ERROR,
        ]

    def least_var(weights: cp.Variable) -> Plain:
        level, beyond = cp.Variable(), cp.Variable(2_000, boolean=True)
        reach = np.maximum(-100 * returns.min(axis=1), 0)  # The least VaR is positive.
        losses = -100 * returns @ weights
        return level, [losses <= level + cp.multiply(reach, beyond), cp.sum(beyond) <= 100]

    trades = large.minimize(CVAR).subject_to(tf.MaxTrades(40), tf.MinTrade(LEAST_TRADE))
    active = large.maximize(tf.Mean(stocks["alpha"])).subject_to(tracking <= MOST_TRACKING_ERROR)
    return {
        "5 of 100": Job(small.minimize(CVAR).subject_to(tf.MaxAssets(5)), five_names, "HIGHS"),
        "50 of 500": Job(
            large.minimize(tracking).subject_to(tf.MaxAssets(50)), fifty_names, "SCIP"
        ),
        "40 trades": Job(trades, forty_trades, "HIGHS"),
        "5/10/40": Job(active.subject_to(tf.Concentration()), ucits, "SCIP"),
        "VaR": Job(small.minimize(tf.VaR(0.95)), least_var, "HIGHS"),
    }


def run_local(job: Job) -> list[str]:
    start = time.process_time()
    allocation = tf.solve(job.problem, route="local")
    return [f"{allocation.objective:.7g}", f"{time.process_time() - start:.1f} s"]


def run_peer(job: Job, seconds: float) -> list[str]:
    """The objective at the peer's weights, which are not held to our check of the limits."""
    weights = cp.Variable(len(job.problem.assets), nonneg=True)
    objective, limits = job.plain(weights)
    model = cp.Problem(cp.Minimize(objective), [*limits, cp.sum(weights) == 1])
    options = {
        "HIGHS": {"time_limit": seconds, "threads": 1},
        "SCIP": {"scip_params": {"limits/time": seconds, "timing/clocktype": 1}},
    }
    start, value = time.process_time(), math.nan
    try:
        with warnings.catch_warnings(action="ignore"):
            model.solve(job.peer, **options[job.peer])
        if weights.value is not None and abs(weights.value.sum() - 1) < 1e-4:
            value = tf.evaluate(job.problem, weights.value).objective
    except cp.SolverError:
        pass
    shown = "no answer" if math.isnan(value) else f"{value:.7g}"
    return [job.peer, shown, f"{time.process_time() - start:.1f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="TEXT", help="jobs with this in their name")
    parser.add_argument("--peer-seconds", type=float, default=60, help="0 leaves the peer out")
    options = parser.parse_args()
    rows = []
    for name, job in jobs().items():
        if options.only in name:
            peer = run_peer(job, options.peer_seconds) if options.peer_seconds else [""] * 3
            rows.append([name, *run_local(job), *peer])
    print(table(["Job", "Local route", "Time", "Peer", "Its answer", "Its time"], rows))
    print(f"\n{machine()}\n{versions()}")


if __name__ == "__main__":
    main()
