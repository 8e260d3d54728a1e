"""Which puts to buy for a share portfolio, and how much protection each premium cap buys."""

import numpy as np
import pandas as pd

import tailfolio as tf

BOOK, SPOT, CONTRACT = 10_000_000, 5000, 100
month = tf.bootstrap(tf.sample_market(), 5000, horizon=21, block=7, seed=1).returns["US equity"]

# Profit per contract over the month. Here a put costs 40% more than its expected payoff.
strikes = {f"put {strike}": strike for strike in (4400, 4600, 4800, 5000)}
payoffs = pd.DataFrame(
    {put: CONTRACT * np.maximum(strike - SPOT * (1 + month), 0) for put, strike in strikes.items()}
)
premiums = 1.4 * payoffs.mean()
profits = (payoffs - premiums).assign(shares=BOOK * month)

premium = tf.Exposure(premiums)
hedge = (
    tf.Problem(tf.Scenarios(profits, kind="pnl"))
    .minimize(tf.CVaR(0.99))
    .subject_to(
        book=tf.Fixed({"shares": 1}),
        contracts=tf.Weight(list(strikes)) <= BOOK / (SPOT * CONTRACT),
        premium=premium <= 50_000,
    )
)
caps = {"premium": [0, 10_000, 25_000, 50_000, 100_000]}
study = tf.sweep(hedge, caps, {"spent": premium, "mean profit": tf.Mean()})
table = study.table[["objective", "spent", "mean profit"]].rename(columns={"objective": "99% CVaR"})
print(table.round().astype(int).join(study.weights[list(strikes)].round(1)).iloc[1:].to_string())

order = tf.solve(hedge.subject_to(tf.WholeUnits(list(strikes))))
print(f"\nIn whole contracts, for {order.evaluate(premium):,.0f}: CVaR {order.objective:,.0f}")
print(order.weights[list(strikes)].astype(int).to_string())
