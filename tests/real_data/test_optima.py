"""Optima on real prices, against figures that others obtained."""

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

SECTORS = {
    "technology": ["AAPL", "AMD", "MSFT"],
    "financials": ["BAC", "JPM"],
    "energy": ["CVX", "RRC", "XOM"],
    "health": ["JNJ", "LLY", "MRK", "PFE", "UNH"],
    "staples": ["KO", "PEP", "PG", "WMT"],
    "cyclicals": ["BBY", "GE", "HD"],
}
RISKFOLIO_MEASURES = {
    "MV": tf.Volatility(),
    "MAD": tf.MeanAbsoluteDeviation(),
    "MSV": tf.SemiDeviation(),
    "CVaR": tf.CVaR(0.95),
    "EVaR": tf.EVaR(0.95),
    "WR": tf.WorstLoss(),
    "MDD": tf.MaxDrawdown(),
    "CDaR": tf.CDaR(0.95),
    "EDaR": tf.EDaR(0.95),
}


@pytest.fixture(scope="module")
def prices(data):
    return tf.read_table(data / "panels" / "skfolio_sp500_20.csv.gz")


@pytest.mark.parametrize(
    ("measure", "least"), [(tf.CVaR(0.95), 0.0225343258), (tf.EVaR(0.95), 0.0396704203)]
)
def test_twenty_stocks(prices, measure, least):
    allocation = tf.solve(tf.Problem(tf.Scenarios.from_prices(prices)).minimize(measure))
    assert allocation.objective == pytest.approx(least, rel=1e-6)
    assert allocation.certificate == "bound"


def test_a_full_mandate(prices):
    history = tf.Scenarios.from_prices(prices)
    values = 100 * prices.iloc[-1]
    crisis = history.window("2008-09-02", "2009-03-09").compound()
    cost = tf.TradingCost(0.001)
    problem = (
        tf.Problem(history.window(last=1000), values / (values.sum() + 20_000))
        .minimize(tf.CVaR(0.95) + cost)
        .with_cash(0.02, 0.05, cost)
        .subject_to(tf.Bounds(0, 0.12), crisis=tf.WorstLoss().on(crisis) <= 0.30)
        .subject_to({name: tf.Weight(group).between(0.05, 0.3) for name, group in SECTORS.items()})
    )
    allocation = tf.solve(problem)
    assert allocation.objective == pytest.approx(0.026774956, rel=1e-7)
    assert allocation.constraints.loc["crisis", "shadow_price"] == pytest.approx(-0.0161014, 1e-5)
    with pytest.raises(tf.InfeasibleError, match=r"crisis: raise the limit from 0\.25 to"):
        tf.solve(problem.subject_to(crisis=tf.WorstLoss().on(crisis) <= 0.25))


@pytest.mark.parametrize(
    ("measure", "least"), [(tf.CVaR(0.95), 0.0170495021), (tf.CDaR(0.95), 0.056433)]
)
def test_pyportfolioopt(data, measure, least):
    prices = tf.read_table(data / "panels" / "pypfopt_stock_prices.csv")
    problem = tf.Problem(tf.Scenarios.from_prices(prices, "drop-rows")).minimize(measure)
    assert tf.solve(problem).objective == pytest.approx(least, rel=1e-5)


def riskfolio(data, table, column):
    folder = data / "published" / "riskfolio"
    prices = tf.read_table(folder / "stock_prices.csv").drop(columns="SPY")
    weights = pd.read_csv(folder / f"Classic_{table}.csv", index_col=0)[column]
    return tf.Problem(tf.Scenarios.from_prices(prices).window(last=200)), weights / weights.sum()


@pytest.mark.parametrize("column", RISKFOLIO_MEASURES)
@pytest.mark.parametrize("table", ["MinRisk", "Sharpe"])
def test_riskfolio_weights_are_matched_and_never_better(data, table, column):
    base, theirs = riskfolio(data, table, column)
    measure = RISKFOLIO_MEASURES[column]
    problem = base.maximize(-measure if table == "MinRisk" else tf.Mean() / measure)
    ours = tf.solve(problem, tolerance=1e-8)
    assert ours.objective >= tf.evaluate(problem, theirs).objective - 1e-8 * abs(ours.objective)
    assert (ours.weights - theirs).abs().max() < 1e-3


@pytest.mark.parametrize("column", ["MV", "MAD", "MSV", "CVaR", "EVaR", "CDaR", "EDaR"])
def test_riskfolio_parity_is_matched_and_never_better(data, column):
    base, theirs = riskfolio(data, "RP", column)
    problem = base.risk_parity(RISKFOLIO_MEASURES[column])
    ours = tf.solve(problem).weights

    def objective(weights):
        return np.log(tf.evaluate(problem, weights).objective) - np.log(weights).mean()

    assert objective(ours) <= objective(theirs) + 1e-8
    assert (ours - theirs).abs().max() < 1e-3
