"""Least CVaR on windows of 1,000 rows, every 21: `walk_forward` against a loop over cvxpy.

It runs on a simulated market of 20 assets, or on a file of prices given as the argument. Exits with
an error if the risk differs in any window, or if it is not five times as fast.
"""

import sys
import time

import cvxpy as cp
import numpy as np
from market import market

import tailfolio as tf

WINDOW, EVERY, CONFIDENCE = 1000, 21, 0.95


def plain_weights(returns):
    weights, edge = cp.Variable(returns.shape[1], nonneg=True), cp.Variable()
    risk = edge + cp.mean(cp.pos(-returns @ weights - edge)) / (1 - CONFIDENCE)
    cp.Problem(cp.Minimize(risk), [cp.sum(weights) == 1]).solve()
    return weights.value


def plain_risk(returns, weights):
    return np.sort(-returns @ weights)[round(WINDOW * CONFIDENCE) :].mean()


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


history = tf.read_scenarios(sys.argv[1]) if sys.argv[1:] else tf.Scenarios(market(8300, 20))
windows = [history.values[row - WINDOW : row] for row in range(WINDOW, len(history), EVERY)]
template = tf.Problem(history).minimize(tf.CVaR(CONFIDENCE))
strategies = {
    "a Problem": template,
    "a function": lambda scenarios, holdings: tf.Problem(scenarios).minimize(tf.CVaR(CONFIDENCE)),
}

plain_weights(windows[0]), tf.solve(template.on(windows[0]))  # Loads the solvers.
expected, slow = timed(lambda: [plain_risk(each, plain_weights(each)) for each in windows])
print(f"{len(windows)} windows of {WINDOW:,} x {len(history.assets)}; cvxpy loop {slow:.2f} s")
passed = True
for name, strategy in strategies.items():
    result, fast = timed(lambda s=strategy: tf.walk_forward(history, s, WINDOW, EVERY))
    _, forecasting = timed(lambda r=result: r.forecasts)
    risks = [plain_risk(*pair) for pair in zip(windows, result.weights.to_numpy(), strict=True)]
    difference = np.abs(np.divide(risks, expected) - 1).max()
    print(
        f"{name:<11} {fast:.2f} s, {1000 * fast / len(windows):.1f} ms a window, "
        f"{slow / fast:.1f} times as fast; risk within {difference:.0e}; "
        f"daily forecasts {forecasting:.2f} s more"
    )
    passed &= difference < 1e-5 and slow > 5 * fast
sys.exit(0 if passed else "The walk forward missed its target.")
