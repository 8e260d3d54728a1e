"""Which 99% forecasts of the S&P 500's daily loss pass their backtests? Needs the stats extra."""

import pandas as pd
from arch.data import sp500

import tailfolio as tf

losses = -sp500.load()["Adj Close"].pct_change().dropna()
methods = {"gaussian": None, "historical": None, "garch-evt": 50}
records = {
    method: tf.rolling_forecasts(losses, 0.99, window=1000, method=method, refit=refit)
    for method, refit in methods.items()
}
suites = {method: tf.backtest(record) for method, record in records.items()}

dates = records["gaussian"].forecasts.index
print(f"{len(dates):,} forecasts, {dates[0]:%Y} to {dates[-1]:%Y}, from the 1,000 days before\n")
rows = {
    method: {
        "violations": suite["var"].violations,
        "expected": round(suite["var"].expected),
        "zone": suite["var"].zone,
        "VaR passes": suite["var"].passed,
        "CVaR passes": suite["cvar"].passed,
        "whole law passes": suite["pit"].passed,
    }
    for method, suite in suites.items()
}
print(pd.DataFrame(rows).T.to_string(), end="\n\n")
for method, suite in suites.items():
    print(f"{method}\n  VaR: {suite['var'].verdict}\n  CVaR: {suite['cvar'].verdict}")

rivals = {method: record.forecasts["var"] for method, record in records.items()}
print(f"\n{tf.compare_forecasts(losses, rivals, tf.VaR(0.99))}")
