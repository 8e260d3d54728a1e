"""The least CVaR under four limits: the weights, where the risk comes from, and one what-if."""

import tailfolio as tf

market = tf.sample_market()  # Simulated. For your own data: tf.read_scenarios("prices.csv")
problem = (
    tf.Problem(market)
    .minimize(tf.CVaR(0.95))
    .subject_to(
        bounds=tf.Bounds(0, 0.3),
        income=252 * tf.Mean() >= 0.06,
        credit=tf.Weight(["Corporate bonds", "High yield"]) <= 0.25,
        crash=tf.EVaR(0.99) <= 0.03,
    )
)
allocation = tf.solve(problem)
print(allocation, allocation.attribution(), sep="\n\n", end="\n\n")
print(tf.what_if(problem, {"no credit cap": problem.without("credit")}))
