"""Least CVaR, EVaR and expectile against equal weight, out of sample and after costs."""

import tailfolio as tf

market = tf.sample_market()
mandate = tf.Problem(market).subject_to(tf.Bounds(0, 0.25))
strategies = {
    "CVaR": mandate.minimize(tf.CVaR(0.95)),
    "EVaR": mandate.minimize(tf.EVaR(0.95)),
    "expectile": mandate.minimize(tf.Expectile(0.99)),
    "equal weight": tf.equal_weight,
}

# Each quarter, on the last three years, paying 10 bp on what is traded.
results = tf.walk_forward(market, strategies, window=756, every="QS", cost=0.001)
print(results)

print("\nWere the CVaR strategy's own risk forecasts right?")
print(tf.backtest(results["CVaR"]).verdict)
