"""Time and memory of generating 1,000,000 x 100 scenarios, and of reweighting 100,000.

Exits with an error if a generator's peak memory is over twice that of its result.
"""

import sys
import time
import tracemalloc
import warnings
from functools import partial

from market import market

import tailfolio as tf
from tailfolio import View

GENERATORS = {
    "Gaussian copula, t margins": partial(tf.copula_simulation, copula="gaussian", margins="t"),
    "t copula, empirical margins": tf.copula_simulation,
    "Clayton copula, Pareto tails": partial(
        tf.copula_simulation, copula="clayton", margins="pareto"
    ),
    "bootstrap": tf.bootstrap,
    "filtered simulation": tf.filtered_simulation,
}


def peak_over_result(name, generate, history):
    generate(history[:, :2], 10)  # Loads what is imported on first use.
    start = time.perf_counter()
    result_bytes = generate(history, 1_000_000, seed=0).values.nbytes
    seconds = time.perf_counter() - start
    # Tracing slows the fits, so memory has a run of its own.
    tracemalloc.start()
    generate(history, 1_000_000, seed=0)
    ratio = tracemalloc.get_traced_memory()[1] / result_bytes
    tracemalloc.stop()
    print(f"{name:30} {seconds:6.2f} s   peak memory {ratio:.2f} x the result")
    return ratio


def time_reweighting():
    scenarios = tf.Scenarios(market(100_000, 100))
    cases = {
        "100 mean views": [View.mean(asset) == 0 for asset in scenarios.assets],
        "4 mixed views": [
            View.probability(scenarios.returns[0] < -0.05) == 0.03,
            View.volatility(1) >= 0.03,
            View.correlation(2, 3) == 0.5,
            View.cvar([0.01] * 100, 0.99) == 0.05,
        ],
    }
    for name, views in cases.items():
        start = time.perf_counter()
        tf.reweight(scenarios, views)
        print(f"{'reweight, ' + name:30} {time.perf_counter() - start:6.2f} s")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "A Clayton copula")
    history = market(2500, 100)
    ratios = [peak_over_result(name, generate, history) for name, generate in GENERATORS.items()]
    time_reweighting()
    sys.exit("Peak memory is over twice the result." if max(ratios) > 2 else 0)
