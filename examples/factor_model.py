"""A cap on tracking error with more stocks than weeks: from the warning to a factor model.

The market is simulated: 300 stocks, five factors, three years to fit and ten to judge by.
"""

import warnings

import numpy as np
import pandas as pd

import tailfolio as tf

random = np.random.default_rng(7)
stocks = [f"S{number}" for number in range(300)]
loadings = pd.DataFrame(random.normal([1, 0, 0, 0, 0], [0.3, 1, 1, 1, 1], (300, 5)), stocks)
factor_covariance = np.diag([0.02, 0.008, 0.006, 0.005, 0.004]) ** 2
truth = tf.FactorModel(loadings, factor_covariance, random.uniform(0.02, 0.05, 300) ** 2)
past, future = truth.simulate(156, seed=1), truth.simulate(520, seed=2)
forecasts = pd.Series(random.normal(0.0015, 0.0005, 300), stocks)

tracking = tf.TrackingError(tf.equal_weight(past))
choices = {
    "scenarios": tracking,
    "Ledoit-Wolf": tracking.on(tf.shrunk_covariance(past)),
    "five factors": tracking.on(tf.fit_factors(past, 5)),
}
problem = tf.Problem(past).maximize(tf.Mean(forecasts)).subject_to(tf.Bounds(0, 0.03))
errors = pd.DataFrame(columns=["promised", "out of sample"], dtype=float)
for name, error in choices.items():
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", tf.TailfolioWarning)
        allocation = tf.solve(problem.subject_to(52**0.5 * error <= 0.02))
    for doubt in doubts:
        print(f"With {name}: {doubt.message}\n")
    errors.loc[name] = [allocation.evaluate(error), allocation.evaluate(tracking.on(future))]

print("Annual tracking error")
print((52**0.5 * errors).to_string(float_format="{:.1%}".format))
