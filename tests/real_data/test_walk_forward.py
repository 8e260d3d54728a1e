import pytest

import tailfolio as tf


def test_a_panel_with_late_starts_runs_over_its_whole_history(data):
    prices = tf.read_table(data / "panels" / "pypfopt_stock_prices.csv")
    history = prices / prices.shift() - 1
    mandate = tf.Problem(history.dropna()).minimize(tf.CVaR(0.95))
    mandate = mandate.subject_to(tf.Bounds(0.01, 0.2), tf.Weight(["GOOG", "FB", "AAPL"]) <= 0.1)
    results = tf.walk_forward(history, {"cvar": mandate, "equal": tf.equal_weight}, 500, 126, 0.001)
    result = results["cvar"]
    assert len(result.returns) == 7126 - 501
    listed = prices.shift(501).notna().loc[result.weights.index]
    assert result.universe.equals(listed)
    assert (result.weights > 0).equals(listed)
    assert result.weights.sum(axis=1).to_numpy() == pytest.approx(1)
    assert results.summary["cvar_realised"].idxmin() == "cvar"
    assert (
        tf.backtest(result)["var"].violations == (-result.returns > result.forecasts["var"]).sum()
    )
