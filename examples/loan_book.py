"""Choose among 1,000 independent loans by EVaR, without listing their 3 ** 1000 joint outcomes."""

import numpy as np
import pandas as pd

import tailfolio as tf

generator = np.random.default_rng(7)
names = [f"loan {number:04d}" for number in range(1000)]
grades = pd.Series(generator.choice(["A", "B", "C"], len(names)), names).sort_values()
default = grades.map({"A": 0.004, "B": 0.02, "C": 0.06}) * generator.uniform(0.5, 1.5, len(names))
coupon = grades.map({"A": 0.035, "B": 0.06, "C": 0.12})
recovery = generator.uniform(0.2, 0.6, len(names))

loans = tf.DiscreteFactors(
    returns=pd.DataFrame({"repaid": coupon, "restructured": -0.1, "default": recovery - 1}),
    probabilities=pd.DataFrame(
        {"repaid": 1 - 3 * default, "restructured": 2 * default, "default": default}
    ),
)
risk = tf.FactorEVaR(loans, 0.99)
book = tf.Problem(loans.expected()).subject_to(bounds=tf.Bounds(0, 0.01))

least_risk = tf.solve(book.minimize(risk))
more_income = tf.solve(book.minimize(risk).subject_to(income=tf.Mean() >= 0.07))
portfolios = {
    "equal weights": pd.Series(1 / len(names), names),
    "least EVaR": least_risk.weights,
    "least EVaR earning 7%": more_income.weights,
}

print("EVaR(0.99) is a loss, so a negative one is a gain even in that tail.")
for name, weights in portfolios.items():
    attribution = tf.attribute(loans.expected(), weights, risk)
    income = tf.evaluate(book.minimize(risk), weights).evaluate(tf.Mean())
    print(f"\n{name}: expected return {income:.2%}, EVaR {attribution.risk:.2%}")
    print(
        attribution.by(grades)[["weight", "contribution"]].to_string(float_format="{:.2%}".format)
    )
