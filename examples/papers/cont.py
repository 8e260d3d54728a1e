"""Cont, Deguest and Scandolo (2010): sensitivity curves, and which procedures are robust.

The curves are compared with the paper's formulas. Its portfolio figures rest on data that it does
not include.
"""

import numpy as np
import pandas as pd
from scipy import stats

import tailfolio as tf

losses = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
added = np.array([-4.0, -1.0, 1.0, 2.0, 4.0, 8.0])
var = stats.norm.ppf(0.95)
cvar = stats.norm.pdf(var) / 0.05
laplace_cvar = 1 - np.log(2 * 0.05)

curves = {
    "historical VaR, Prop. 6": (tf.VaR, "historical", (0.95 - (added < var)) / stats.norm.pdf(var)),
    "historical CVaR, Cor. 3": (tf.CVaR, "historical", var + (added - var).clip(0) / 0.05 - cvar),
    "Gaussian CVaR, Prop. 8": (tf.CVaR, "gaussian", cvar * (added**2 - 1) / 2),
    "Laplace CVaR, Prop. 9": (tf.CVaR, "laplace", laplace_cvar * (abs(added) - (2 / np.pi) ** 0.5)),
}
rows = {}
for name, (measure, method, formula) in curves.items():
    result = tf.estimate(measure(0.95), losses, method, zero_mean=method != "historical")
    rows[name, "paper's formula"], rows[name, "ours"] = formula, result.sensitivity(added)
print("Sensitivity at 95% to an added loss, when losses are standard normal")
print(pd.DataFrame(rows, added).T.to_string(float_format="{:z.2f}".format))

published = [
    (tf.VaR(0.95), "historical", True),
    (tf.RangeVaR(0.95, 0.99), "historical", True),
    (tf.CVaR(0.95), "historical", False),
    (tf.VaR(0.95), "gaussian", False),
    (tf.VaR(0.95), "laplace", False),
]
print("\nRobust when 0.2% of the losses are replaced by 1,000?")
print(f"{'':33}{'published':>10}{'ours':>7}{'Levy distance':>15}")
for measure, method, robust in published:
    trial = tf.contamination_experiment(measure, method=method, outliers=1000, draws=100, seed=0)
    distance = trial.table["levy_distance"].max()
    print(f"{f'{method} {measure}':33}{robust!s:>10}{trial.robust!s:>7}{distance:15.2f}")

ours = tf.CVaR(0.95).of_distribution(stats.laplace())
print(f"\nLaplace CVaR: ours {ours:.4f}, 1 - log(2a) = {laplace_cvar:.4f}.")
print("Example 2.5 prints -log(2a - 1), which is undefined at a = 0.05.")
