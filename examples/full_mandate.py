"""A whole mandate: holdings, costs, cash, sector ranges and a cap on the loss in a past crisis."""

import tailfolio as tf

market = tf.sample_market()
prices = 100 * (1 + market.returns).prod()
holdings = tf.weights_from_shares(dict.fromkeys(market.assets, 100), prices, cash=20_000)
sectors = {"equity": market.assets[:5], "bonds": market.assets[5:8], "real": market.assets[8:]}
crisis = tf.WorstLoss().on(market.window("2017-03-07", "2017-08-28").compound())
cost = tf.TradingCost(0.001)
problem = (
    tf.Problem(market.window(last=1000), holdings)
    .minimize(tf.CVaR(0.95) + cost / 21)  # Paid once, for weights that are held 21 days.
    .with_cash(0.02, 0.05, cost=cost)
    .subject_to(bounds=tf.Bounds(0, 0.2), crisis=crisis <= 0.01)
    .subject_to({name: tf.Weight(assets).between(0.2, 0.5) for name, assets in sectors.items()})
)
print(tf.solve(problem), end="\n\n")

try:
    tf.solve(problem.subject_to(crisis=crisis <= 0))
except tf.InfeasibleError as error:
    print(error)
