"""Barbieri et al. (2024): tail estimators, and the EVaR of independent factors.

No printed number is checked here. Each comparison is the paper's formula or a computed truth.
"""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

import tailfolio as tf

edge = stats.norm.ppf(0.95)
formulas = {
    tf.VaR(0.95): edge,
    tf.CVaR(0.95): stats.norm.pdf(edge) / 0.05,
    tf.EVaR(0.95): np.sqrt(-2 * np.log(0.05)),
}
print("A standard normal loss (equations 20 to 22)")
for measure, formula in formulas.items():
    print(f"{measure!s:11} formula {formula:.4f}, ours {measure.of_distribution(stats.norm()):.4f}")

law = stats.t(4)
losses = law.rvs(5000, random_state=0)
rows = {"closed form": [0.25, law.ppf(0.995), tf.CVaR(0.995).of_distribution(law), np.nan, np.nan]}
for method in ("mle", "moment", "bayes"):
    fit = tf.fit_tail(losses, exceedances=250, method=method)
    rows[f"ours, {method}"] = [fit.shape, fit.var(0.995), fit.cvar(0.995)]
    rows[f"ours, {method}"] += fit.interval("cvar", 0.995)
table = pd.DataFrame.from_dict(rows, "index", columns=["shape", "VaR", "CVaR", "low", "high"])
print("\nPeaks over threshold at 99.5%, on 5,000 Student t(4) losses (Section 2.3)")
print(table.to_string(float_format="{:.3f}".format, na_rep=""))

mean, variance, path = 0.0, 1.0, []
for shock in stats.norm.rvs(size=5000, random_state=0):
    error = variance**0.5 * shock
    path.append(mean + error)
    mean, variance = 0.05 + 0.5 * path[-1] + 0.2 * error, 0.1 + 0.1 * error**2 + 0.8 * variance
truth = tf.CVaR(0.99).of_distribution(stats.norm(mean, variance**0.5))
print(f"\nA simulated ARMA-GARCH path (equations 8 and 9), whose next CVaR is {truth:.4f}")
print(tf.estimate(tf.CVaR(0.99), path, "garch-evt", arma=(1, 1)))

outcomes = np.array([[-1.0, 0, 4], [-2, 1, 3], [0, 1, 10], [-1, 2, 5]])
chances = np.array([[0.5, 0.4, 0.1], [0.3, 0.5, 0.2], [0.8, 0.15, 0.05], [0.6, 0.3, 0.1]])
exposures = np.array([0.4, -0.3, 0.2, 0.7])
factors = tf.DiscreteFactors(losses=outcomes, probabilities=chances, kind="pnl")
listed = tf.EVaR(0.95).value(
    losses=np.array(list(itertools.product(*outcomes))) @ exposures,
    probabilities=np.prod(list(itertools.product(*chances)), axis=1),
)
print("\nEVaR of four independent factors (Proposition 3.2)")
print(f"from all 81 joint scenarios {listed:.6f}")
print(f"from the 12 outcomes alone  {tf.FactorEVaR(factors, 0.95).value(exposures):.6f}")
