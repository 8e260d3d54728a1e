"""What changes in the allocation if a crash is twice as likely, and is trading worth it?"""

import pandas as pd

import tailfolio as tf

COST = 0.001  # Of each amount bought or sold, paid once.

market = tf.sample_market()
crash = market.returns["US equity"] < -0.025
chance = tf.View.probability(crash).value(market)
stressed = tf.reweight(market, tf.View.probability(crash) == 2 * chance)
print(f"A crash day (US equity down 2.5%) goes from {chance:.2%} to {2 * chance:.2%}.\n")

utility = tf.Mean() - 0.02 * tf.CVaR(0.95)
mandate = tf.Problem(market).maximize(utility).subject_to(tf.Bounds(0, 0.3))
held = tf.solve(mandate).weights
worried = mandate.on(stressed).with_holdings(held)

books = {"held": held, "free trading": tf.solve(worried).weights}
for days in (5, 21, 252):
    # The cost is paid once and the utility earned daily, so spread it over the days the view lasts.
    net_of_cost = worried.maximize(utility - tf.TradingCost(COST) / days)
    books[f"{days}-day view"] = tf.solve(net_of_cost).weights
print(pd.DataFrame(books).to_string(float_format="{:.1%}".format))

before, after = (tf.evaluate(worried, books[name]) for name in ("held", "free trading"))
gain, cost = after.objective - before.objective, after.evaluate(tf.TradingCost(COST))
risks = [book.evaluate(tf.CVaR(0.95)) for book in (before, after)]
print(
    f"\nUnder the view, the full trade takes the daily CVaR from {risks[0]:.2%} to {risks[1]:.2%}."
)
print(f"It gains {gain * 1e4:.2f} bp of utility a day, and costs {cost * 1e4:.1f} bp once.")
print(f"It is worth making if the view lasts more than {cost / gain:.0f} trading days.")
