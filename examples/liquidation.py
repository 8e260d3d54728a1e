"""Selling a book over five days: what planning them together saves on taking each as it comes."""

import pandas as pd

import tailfolio as tf

DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"]
BOOK = {"US equity": 0.4, "Technology": 0.25, "High yield": 0.2, "Treasuries": 0.15}

market = tf.sample_market().returns[list(BOOK)]
# Selling a tenth of the book in a day costs 6 bp of the book in high yield, and 0.3 in Treasuries.
impact = tf.MarketImpact(
    {"US equity": 0.004, "Technology": 0.008, "High yield": 0.02, "Treasuries": 0.001}
)
# Selling slowly is cheap, but leaves the book at risk overnight.
day = (
    tf.Problem(market)
    .without("budget")
    .minimize(impact + 0.03 * tf.CVaR(0.95))
    .subject_to(sales_only=tf.TradeBounds(None, 0))
)

sale = tf.plan(dict.fromkeys(DAYS, day), BOOK, final={})
print(sale)

# Each day on its own: it sells while that day's risk outweighs the cost, and on Friday the rest.
held, in_turn = BOOK, 0.0
for _ in DAYS[:-1]:
    allocation = tf.solve(day.with_holdings(held))
    held, in_turn = allocation.weights, in_turn + allocation.objective
in_turn += tf.evaluate(day.with_holdings(held), {}).objective

charges = pd.Series({"planned together": sale.objective, "each day in turn": in_turn})
print("\nImpact and the charge for risk, in basis points of the book:")
print((1e4 * charges).round(1).to_string())
