"""A euro pension fund: the least risk to its surplus, and how much of the dollar to hedge."""

import numpy as np
import pandas as pd

import tailfolio as tf

ASSETS, LIABILITIES = 1000, 900  # In millions of euros.

# Made-up daily levels, as they would come from a file. The liabilities move like long bonds.
market, random = tf.sample_market().returns, np.random.default_rng(1)
daily = market[["US equity", "Europe equity", "Corporate bonds"]].assign(
    **{"Long bonds": 1.8 * market["Treasuries"]},
    liabilities=1.6 * market["Treasuries"] + random.normal(0, 0.001, len(market)),
)
levels = 100 * (1 + daily).cumprod()
moves = random.normal(0, 0.005, len(market))
rates = pd.DataFrame({"EUR/USD": 1.1 * np.exp(np.cumsum(moves - moves.mean()))}, market.index)

currencies = dict.fromkeys(levels, "EUR") | {"US equity": "USD"}
euros = tf.in_currency(levels, currencies, rates, base="EUR")
# Held short, a dollar's price in euros is a forward that sells dollars, before its carry.
euros["Dollar"] = 1 / rates["EUR/USD"]
history = tf.Scenarios.from_prices(euros, references="liabilities")
years = tf.bootstrap(history, 4000, horizon=252, block=21, seed=1)

scale = LIABILITIES / ASSETS
risk = tf.CVaR(0.95).relative_to(returns="liabilities", scale=scale)
growth = tf.Mean().relative_to(returns="liabilities", scale=scale)
fund = (
    tf.Problem(years, overlays=["Dollar"])
    .minimize(risk)
    .subject_to(
        bounds=tf.Bounds({"Dollar": -1}, {"Dollar": 0}),
        cover=tf.Weight(["US equity", "Dollar"]) >= 0,  # Sell no more dollars than are held.
        growth=growth >= 0.02,
    )
)
best = tf.solve(fund)
print(best.attribution())

cases = {"no hedge": fund.subject_to(hedge=tf.Weight("Dollar") == 0)}
study = tf.what_if(fund, cases)
print(study.weights.round(3).to_string())
hedged, unhedged = ASSETS * study.table["objective"]
ratio = -best.weights["Dollar"] / best.weights["US equity"]
print(
    f"\nHedge {ratio:.0%} of the dollars: sell {-ASSETS * best.weights['Dollar']:,.0f} million "
    f"euros' worth forward. In the worst 5% of years the surplus then falls by {hedged:,.0f} "
    f"million on average, and by {unhedged:,.0f} million with no hedge."
)
