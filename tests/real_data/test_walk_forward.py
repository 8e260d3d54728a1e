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


def test_hierarchical_parity_agrees_with_pyportfolioopt(data):
    """The figures are from `HRPOpt(returns).optimize()` of PyPortfolioOpt 1.6.0."""
    expected = {
        "AAPL": 0.0345081747,
        "AMD": 0.0188032348,
        "BAC": 0.0252610584,
        "BBY": 0.0255533292,
        "CVX": 0.0486954501,
        "GE": 0.0459441256,
        "HD": 0.0332339581,
        "JNJ": 0.1076616913,
        "JPM": 0.0342383060,
        "KO": 0.0587037086,
        "LLY": 0.0626182976,
        "MRK": 0.0626335221,
        "MSFT": 0.0595517673,
        "PEP": 0.0539995509,
        "PFE": 0.0620085895,
        "PG": 0.0922210141,
        "RRC": 0.0189238551,
        "UNH": 0.0534186520,
        "WMT": 0.0478388227,
        "XOM": 0.0541828920,
    }
    stocks = tf.read_table(data / "panels" / "skfolio_sp500_20.csv.gz").pct_change().dropna()
    assert tf.hierarchical_parity(stocks).to_dict() == pytest.approx(expected, abs=1e-9)
