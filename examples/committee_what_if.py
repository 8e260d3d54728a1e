"""An investment committee asks what its limits cost, and what three proposals would change."""

import tailfolio as tf

market = tf.sample_market()
equities = tf.Weight(["US equity", "Europe equity", "Emerging equity", "Technology"])
worst_day = market.returns["US equity"].idxmin()
crash = market.window(end=worst_day, last=20).compound()
annual_return, crash_loss = 252 * tf.Mean(), tf.WorstLoss().on(crash)

mandate = (
    tf.Problem(market)
    .minimize(tf.CVaR(0.95))
    .subject_to(
        bounds=tf.Bounds(0, 0.25),
        target=annual_return >= 0.06,
        equities=equities <= 0.40,
        gold=tf.Weight("Gold") <= 0.05,
        crash=crash_loss <= 0.10,
    )
)

costs = tf.limit_costs(mandate, names=["bounds", "target", "equities", "gold", "crash"])
print("What each limit costs in daily CVaR")
print(costs.table[["limit", "binding", "cost", "shadow_price"]].iloc[1:].round(5), "\n")

proposals = {
    "aim for 7%": mandate.subject_to(target=annual_return >= 0.07),
    "aim for 9%": mandate.subject_to(target=annual_return >= 0.09),
    "no high yield": mandate.subject_to(excluded=tf.Fixed({"High yield": 0})),
}
study = tf.what_if(mandate, proposals, {"equities": equities, "crash loss": crash_loss})
print(study, "\n")
print(study.weights.dropna().T.round(3), "\n")

grid = tf.sweep(mandate, {"target": [0.05, 0.06, 0.07], "bounds": [0.15, 0.25, 0.35]})
print("Daily CVaR in percent, by return target and cap on each asset")
risk = grid.table.drop("base").pivot(index="target", columns="bounds", values="objective")
print((100 * risk).round(3))
