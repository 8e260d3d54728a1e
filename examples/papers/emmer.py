"""Emmer, Kratz and Tasche (2013): properties, capital allocation and backtests.

The properties are the paper's. The numbers are ours, checked against its formulas.
"""

import numpy as np
import pandas as pd
from scipy import stats

import tailfolio as tf

properties = ["coherent", "comonotone_additive", "elicitable", "wasserstein_continuous"]
published = {
    tf.Variance(): [False, False, False, True],
    tf.VaR(0.95): [False, True, True, True],
    tf.CVaR(0.95): [True, True, False, True],
    tf.Expectile(0.95): [True, False, True, True],
}
rows = {}
for measure, claims in published.items():
    rows[str(measure), "published"] = claims
    rows[str(measure), "ours"] = [getattr(measure.properties, name) for name in properties]
print(f"Table 1\n{pd.DataFrame(rows, properties).T.to_string()}")
print("VaR is Wasserstein continuous only at a unique quantile, and variance is not:")
for size in (10, 1000):
    chances = [1 - size**-2, size**-2]
    distance = tf.wasserstein_distance([0, size], [0], chances)
    variance = tf.Variance().value(losses=[0, size], probabilities=chances)
    print(f"  at a distance of {distance:g} from no loss, the variance is {variance:.2f}")

parts = [tf.Expectile(0.8).value(losses=np.repeat(x, 2)) for x in ([0, 1, 1], [0, 0, 1], [0, 1, 2])]
print("\nProposition 3.5: the expectiles of comonotone losses do not add")
print(f"  {parts[0]:.4f} + {parts[1]:.4f} = {parts[0] + parts[1]:.4f}, against {parts[2]:.4f}")

returns = tf.sample_market().returns.iloc[:2000, :3]
positions = -returns / 3
total = positions.sum(axis=1)
side = np.where(total > tf.Expectile(0.95).value(losses=total), 0.95, 0.05)
formulas = {
    tf.CVaR(0.95): positions[total > tf.VaR(0.95).value(losses=total)].mean(),
    tf.Expectile(0.95): side @ positions / side.sum(),
}
rows = {}
for measure, formula in formulas.items():
    rows[str(measure), "paper's formula"] = formula
    rows[str(measure), "ours"] = tf.attribute(returns, [1 / 3] * 3, measure).contributions
print(f"\nSection 4: contributions on simulated returns\n{pd.DataFrame(rows).T.round(6)}")

levels, normal = [0.975, 0.98125, 0.9875, 0.99375], stats.norm()
print("\nEquation 5.2: four quantiles stand in for the normal CVaR at 97.5%")
print(f"  paper's formula {normal.ppf(levels).mean():.4f}", end=", ")
print(f"ours {tf.RangeVaR.discrete(levels).of_distribution(normal):.4f}", end=", ")
print(f"CVaR itself {tf.CVaR(0.975).of_distribution(normal):.4f}")

print("\nSection 5: a normal forecast against 5,000 simulated losses of the same variance")
for name, law in {"normal": normal, "Student t(4)": stats.t(4, scale=0.5**0.5)}.items():
    losses = law.rvs(5000, random_state=0)
    tail = tf.backtest_cvar(losses, {level: normal.ppf(level) for level in levels}, 0.975)
    print(f"{name} losses\n  four quantiles: {tail.verdict}")
    print(f"  transform: {tf.backtest_distribution(losses, normal).verdict}")
