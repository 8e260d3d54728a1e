"""Least risk in tailfolio and in the plain cvxpy model, side by side in one process.

The plain model gets the quicker of HiGHS and Clarabel. The spectral model would have a row for each
pair of scenarios, so that measure is set against the plain CVaR model. Exits with an error if an
optimum differs, or if another measure is not solved 15 times as fast.
"""

import argparse
import functools
import math
import sys

import cvxpy as cp
import numpy as np
from market import market
from peers import tasks
from peers.worker import frame, measure
from timing import duration, machine, table, versions

TARGET = 15
LINEAR = ("HiGHS simplex", "Clarabel")
# By measure: our task, the plain model's task, and its solvers.
MEASURES = {
    "CVaR (0.95)": ("least_cvar", "least_cvar", LINEAR),
    "EVaR (0.95)": ("least_evar", "least_evar", ("Clarabel",)),
    "Expectile (0.99)": ("least_expectile", "least_expectile", LINEAR),
    "Spectral (exponential, 25), against CVaR": ("least_spectral", "least_cvar", LINEAR),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", nargs=2, type=int, default=[10_000, 100], metavar="N")
    scenarios, assets = parser.parse_args().size
    returns = market(scenarios, assets)

    @functools.cache
    def run(module: str, task: str, solver: str = "") -> tuple[float, float, str]:
        try:
            timing = measure(module, task, frame(returns), None, solver)
        except cp.SolverError:
            return math.inf, math.nan, solver
        [risk] = tasks.score(task, returns, None, np.array(timing.answer)).objectives
        return timing.seconds, risk, solver

    rows, missed = [], []
    for name, (task, plain_task, solvers) in MEASURES.items():
        fast, risk, _ = run("tailfolio", task)
        slow, plain_risk, solver = min(run("cvxpy", plain_task, solver) for solver in solvers)
        if slow == math.inf:
            rows.append([name, duration(fast), "failed", solver, "-", f"{risk:.10f}", "-"])
            missed.append(f"{name}, which the plain model did not solve")
            continue
        alike = task == plain_task
        times = [duration(fast), duration(slow), solver, f"{slow / fast:.1f}x"]
        rows.append([name, *times, f"{risk:.10f}", f"{plain_risk:.10f}" if alike else "-"])
        if alike and (slow < TARGET * fast or abs(risk / plain_risk - 1) > 1e-6):
            missed.append(name)
    header = ["Measure", "tailfolio", "Plain model", "Solver", "Ratio", "Our risk", "Plain risk"]
    print(f"{scenarios:,} x {assets}\n\n{table(header, rows)}\n\n{machine()}\n{versions()}")
    sys.exit(f"Missed the target: {', '.join(missed)}." if missed else 0)


if __name__ == "__main__":
    main()
