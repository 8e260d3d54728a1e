"""Time a tracking mandate on a factor model, beside the same factor form in plain cvxpy.

Each timing is of the whole job, from the model's tables to the weights, on one thread.
"""

import argparse
import json
import os
import resource
import sys
from types import SimpleNamespace

import numpy as np
import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be limited to one thread.
from threadpoolctl import threadpool_limits
from timing import duration, in_subprocess, machine, table, timed, versions

JOBS = ("least tracking error", "most return under a cap")
GROUPS, GROUP_ROOM, ACTIVE_ROOM, TURNOVER = 11, 0.01, 0.005, 0.3
DAILY_CAP = 0.01 / 252**0.5


def market(count: int, factors: int, seed: int) -> SimpleNamespace:
    """A daily model of a market and styles, a skewed benchmark, and a book far from it."""
    random = np.random.default_rng(seed)
    loadings = random.standard_normal((count, factors))
    loadings[:, 0] = 1 + 0.25 * loadings[:, 0]
    volatilities = np.append(0.01, random.uniform(0.0005, 0.003, factors - 1))
    correlation = np.corrcoef(random.standard_normal((factors, 5 * factors)))
    benchmark = random.lognormal(0, 1.2, count)
    benchmark /= benchmark.sum()
    held = benchmark * random.lognormal(0, 0.6, count) * (random.random(count) < 0.8)
    return SimpleNamespace(
        loadings=loadings,
        covariance=correlation * np.outer(volatilities, volatilities),
        specific=random.uniform(0.01, 0.03, count) ** 2,
        expected=random.normal(3e-4, 2e-4, count),
        benchmark=benchmark,
        holdings=held / held.sum(),
        groups=random.integers(GROUPS, size=count),
    )


def with_tailfolio(given: SimpleNamespace, job: str) -> np.ndarray:
    import tailfolio as tf

    model = tf.FactorModel(given.loadings, given.covariance, given.specific)
    tracking = tf.TrackingError(given.benchmark).on(model)
    problem = tf.Problem(given.expected[None], given.holdings).subject_to(
        tf.Bounds(0, given.benchmark + ACTIVE_ROOM), tf.Turnover() <= TURNOVER
    )
    for group in range(GROUPS):
        weight = tf.Weight(np.flatnonzero(given.groups == group)).relative_to(given.benchmark)
        problem = problem.subject_to({f"group {group}": weight.between(-GROUP_ROOM, GROUP_ROOM)})
    if job == JOBS[0]:
        return tf.solve(problem.minimize(tracking)).weights.to_numpy()
    problem = problem.maximize(tf.Mean()).subject_to(tracking <= DAILY_CAP)
    return tf.solve(problem).weights.to_numpy()


def with_cvxpy(given: SimpleNamespace, job: str) -> np.ndarray:
    """The exposures are variables, the least error is a QP, and all is scaled to order one."""
    import cvxpy as cp

    weights, exposures = cp.Variable(len(given.benchmark)), cp.Variable(len(given.covariance))
    active = weights - given.benchmark
    members = (given.groups == np.arange(GROUPS)[:, None]).astype(float)
    constraints = [
        exposures == given.loadings.T @ active,
        cp.sum(weights) == 1,
        weights >= 0,
        active <= ACTIVE_ROOM,
        cp.abs(members @ active) <= GROUP_ROOM,
        cp.norm1(weights - given.holdings) <= TURNOVER,
    ]
    root = np.linalg.cholesky(given.covariance).T
    parts = cp.hstack([root @ exposures, cp.multiply(np.sqrt(given.specific), active)]) / DAILY_CAP
    if job == JOBS[0]:
        problem = cp.Problem(cp.Minimize(cp.sum_squares(parts)), constraints)
    else:
        gain = given.expected / given.expected.std() @ weights
        problem = cp.Problem(cp.Maximize(gain), [*constraints, cp.norm2(parts) <= 1])
    problem.solve("CLARABEL")
    return weights.value


CONTENDERS = {"tailfolio": with_tailfolio, "cvxpy": with_cvxpy}


def measure(order: dict) -> dict:
    """One contender on one job, after a small one that loads its modules."""
    solve, job = CONTENDERS[order["name"]], order["job"]
    solve(market(2000, 2, 0), job)
    given = market(order["assets"], order["factors"], order["seed"])
    with threadpool_limits(1):
        timing = timed(lambda: solve(given, job))
    active = timing.answer - given.benchmark
    exposures = active @ given.loadings
    return {
        "seconds": timing.seconds,
        "added": timing.megabytes,
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
        "error": np.sqrt(exposures @ given.covariance @ exposures + given.specific @ active**2),
        "mean": given.expected @ timing.answer,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=3000)
    parser.add_argument("--factors", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--order", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.order:
        print(json.dumps(measure(options.order)))
        return
    os.environ["RAYON_NUM_THREADS"] = "1"  # Clarabel's threads, which threadpoolctl cannot limit.
    rows = []
    for job in JOBS:
        for name in CONTENDERS:
            order = vars(options) | {"job": job, "name": name}
            found = in_subprocess(sys.executable, "factor_model", order)
            if "failure" in found:
                sys.exit(f"{name}, {job}: {found['failure']}")
            sizes = [f"{found[key]:.0f} MB" for key in ("added", "peak")]
            figures = [f"{found[key]:.7g}" for key in ("error", "mean")]
            rows.append([job, name, duration(found["seconds"]), *sizes, *figures])
    header = ["job", "with", "time", "memory added", "process", "tracking error", "mean"]
    print(f"{options.assets:,} assets, {options.factors} factors\n\n{table(header, rows)}\n")
    print(f"{machine()}\n{versions()}")


if __name__ == "__main__":
    main()
