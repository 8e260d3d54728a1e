"""Time the cases that real mandates bring, and show which fall back on the conic model."""

import argparse
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from market import market
from peers import tasks
from peers import with_tailfolio as shared
from peers.worker import frame
from timing import duration, machine, table, timed, versions

import tailfolio as tf

CVAR, EVAR, FAR_CVAR = tf.CVaR(0.95), tf.EVaR(0.95), shared.FAR_CVAR
SPECTRAL = tf.Spectral.exponential(tasks.AVERSION)


def capped(problem: tf.Problem, term: tf.Term) -> tf.Problem:
    return problem.subject_to(cap=term <= shared.binding_limit(problem, term))


def cases(returns: pd.DataFrame) -> dict[str, Callable[[], tf.Problem]]:
    """Functions, since a binding limit takes two solves to find."""
    held = tasks.equal_weights(returns)
    base = tf.Problem(returns, holdings=held)
    least, groups = base.minimize(CVAR), shared.group_caps(returns)
    long_short = {"bounds": tf.Bounds(-0.1, 0.1), "gross": tf.Gross() <= 1.6}
    decay = 0.5 ** np.linspace(5, 0, len(returns))
    by_loss = returns.iloc[np.argsort(returns.to_numpy() @ held)].reset_index(drop=True)
    return {
        "Least CVaR": lambda: least,
        "Least EVaR": lambda: base.minimize(EVAR),
        "Least CDaR": lambda: base.minimize(tf.CDaR(0.95)),
        "Groups": lambda: least.subject_to(**groups),
        "Turnover": lambda: least.subject_to(turnover=tf.Turnover() <= tasks.TURNOVER),
        "Costs": lambda: base.minimize(CVAR + tf.TradingCost(0.001)),
        "Market impact": lambda: base.minimize(CVAR + tf.MarketImpact(0.005)),
        "Second limit, by CVaR": lambda: capped(least, FAR_CVAR),
        "Second limit, by EVaR": lambda: capped(least, tf.EVaR(0.99)),
        "Tracking error": lambda: capped(least, shared.tracking_error(returns)),
        "Groups, turnover, costs, CVaR": lambda: capped(shared.trading_problem(returns), FAR_CVAR),
        "EVaR with groups": lambda: base.minimize(EVAR).subject_to(**groups),
        "Most return, CVaR limit": lambda: capped(base.maximize(tf.Mean()), CVAR),
        "Most return, EVaR limit": lambda: capped(base.maximize(tf.Mean()), EVAR),
        "Long-short, gross 160%": lambda: least.subject_to(**long_short),
        "Long-short, no bounds": lambda: least.without("bounds"),
        "Long-short, spectral": lambda: base.minimize(SPECTRAL).subject_to(**long_short),
        "Long-short, CDaR": lambda: base.minimize(tf.CDaR(0.95)).subject_to(**long_short),
        "Best ratio, CVaR": lambda: base.maximize(tf.Mean() / CVAR),
        "Best ratio, EVaR": lambda: base.maximize(tf.Mean() / EVAR),
        "Parity, CVaR": lambda: base.risk_parity(CVAR),
        "Parity, EVaR": lambda: base.risk_parity(EVAR),
        "Unequal probabilities": lambda: least.on(tf.Scenarios(returns, decay / decay.sum())),
        "CVaR at 99%": lambda: base.minimize(FAR_CVAR),
        "CVaR at 80%": lambda: base.minimize(tf.CVaR(0.8)),
        "Rows sorted by loss": lambda: least.on(by_loss),
    }


def run(build: Callable[[], tf.Problem], time_limit: float) -> list[object]:
    """A row's time, runs, binding limits, route, and whether the conic model ran."""
    try:
        timing = timed(partial(tf.solve, build(), time_limit=time_limit))
    except tf.SolveError as error:
        return ["failed", "", "", str(error).splitlines()[0], "unknown"]
    allocation = timing.answer
    limits = allocation.constraints.query("binding").index.astype(str)
    binding = sum(not name.startswith(("budget", "bounds")) for name in limits)
    conic = any(attempt.route.startswith("conic model") for attempt in allocation.attempts)
    lost = dict.fromkeys(a.route for a in allocation.attempts if a.outcome != "checked")
    route = allocation.route + (f" (after {'; '.join(lost)})" if lost else "")
    return [duration(timing.seconds), timing.runs, binding, route, "yes" if conic else "no"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", nargs=2, type=int, default=[10_000, 100], metavar="N")
    parser.add_argument("--only", default="", metavar="TEXT", help="cases with this in their name")
    parser.add_argument("--timeout", type=float, default=60, metavar="S", help="for one solve")
    options = parser.parse_args()
    scenarios, assets = options.size
    for measure in (CVAR, EVAR):  # Loads the solvers.
        tf.solve(tf.Problem(market(500, 10)).minimize(measure))
    rows = []
    for name, build in cases(frame(market(scenarios, assets))).items():
        if options.only.lower() in name.lower():
            rows.append([name, *run(build, options.timeout)])
            print(f"{name}: {rows[-1][1]}", file=sys.stderr)
    print(f"{scenarios:,} x {assets}. The objective is least CVaR at 95% unless it is named.\n")
    print(table(["Case", "Time", "Runs", "Binding limits", "Route", "Conic model"], rows))
    print(f"\nFell back: {'; '.join(row[0] for row in rows if row[-1] == 'yes') or 'none'}.")
    print(f"Failed: {'; '.join(row[0] for row in rows if row[1] == 'failed') or 'none'}.")
    print(f"\n{machine()}\n{versions()}")


if __name__ == "__main__":
    main()
