"""A plan of 5 periods on 2,000 scenarios of 100 stocks: `plan` against plain cvxpy with Clarabel.

From the benchmark's weights, period `t` maximises `0.8 ** t * alpha`, less 0.05 CVaR and an impact
of 0.01. Times are of the processor, from a DataFrame to the weights: give it one thread. Exits
with an error if the optima differ, or if it is not twenty times as fast.
"""

import sys
import time

import cvxpy as cp
import pandas as pd
from market import equity

import tailfolio as tf

PERIODS, DECAY, AVERSION, IMPACT, CONFIDENCE = 5, 0.8, 0.05, 0.01, 0.95
TARGET = 20


def ours(returns, alpha, holdings):
    day, charges = tf.Problem(returns), AVERSION * tf.CVaR(CONFIDENCE) + tf.MarketImpact(IMPACT)
    days = [day.maximize(tf.Mean(DECAY**t * alpha) - charges) for t in range(PERIODS)]
    return tf.plan(days, holdings).objective


def plain(returns, alpha, holdings):
    path, total = cp.Variable((PERIODS, len(alpha)), nonneg=True), 0
    for t in range(PERIODS):
        edge, trade = cp.Variable(), path[t] - (path[t - 1] if t else holdings)
        risk = edge + cp.mean(cp.pos(-returns.to_numpy() @ path[t] - edge)) / (1 - CONFIDENCE)
        total += (
            DECAY**t * alpha @ path[t] - AVERSION * risk - IMPACT * cp.sum(cp.abs(trade) ** 1.5)
        )
    return cp.Problem(cp.Maximize(total), [cp.sum(path, axis=1) == 1]).solve("CLARABEL")


def timed(solver, scenarios, assets):
    market = equity(scenarios, assets)
    inputs = pd.DataFrame(market["returns"]), market["alpha"], market["benchmark"]
    start = time.process_time()
    return solver(*inputs), time.process_time() - start


timed(ours, 400, 5), timed(plain, 400, 5)  # Loads the solvers.
found, fast = timed(ours, 2000, 100)
print(f"tailfolio    {found:.8f} in {fast:.2f} s", flush=True)
expected, slow = timed(plain, 2000, 100)
print(f"plain cvxpy  {expected:.8f} in {slow:.1f} s: {slow / fast:.0f} times as long")
passed = abs(found / expected - 1) < 1e-5 and slow > TARGET * fast
sys.exit(0 if passed else "The plan missed its target.")
