import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import tailfolio as tf


def traces(result):
    return {trace.name: trace for trace in tf.plot(result).data}


def test_weights_stand_beside_their_shares_of_the_risk(by_hand):
    drawn = traces(by_hand)
    assert drawn["Weight"].y == ("stocks", "bonds")
    assert drawn["Weight"].x == pytest.approx([0.6, 0.4])
    # The tail is half of each of the first two scenarios: stocks lose 0.018, bonds -0.004.
    assert drawn["Share of 80% CVaR"].x == pytest.approx([18 / 14, -4 / 14])


def test_the_loss_distribution_honours_probabilities_and_marks_the_measures(by_hand):
    drawn = traces(by_hand)
    mass, middles = np.array(drawn["Probability"].y), np.array(drawn["Probability"].x)
    assert mass[mass > 0] == pytest.approx([0.3, 0.6, 0.1])
    assert middles[mass > 0] == pytest.approx([-0.044, -0.024, 0.052], abs=0.004)
    assert drawn["80% VaR = -2.40%"].x == pytest.approx([-0.024] * 2)
    assert drawn["80% CVaR = 1.40%"].x == pytest.approx([0.014] * 2)
    rates = np.geomspace(1, 1000, 100_000)
    moments = np.exp(np.outer(rates, [0.052, -0.024, -0.044])) @ [0.1, 0.6, 0.3]
    [evar] = [trace for name, trace in drawn.items() if name.startswith("80% EVaR")]
    assert evar.x[0] == pytest.approx((np.log(moments / 0.2) / rates).min())


def test_names_that_read_alike_keep_their_own_bars():
    names = [7, "7", *(f"{'a' * 30}{i}{'z' * 30}" for i in range(2))]
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (50, 4)), columns=names)
    figure = tf.plot(tf.attribute(returns, [0.25] * 4, tf.Volatility()))
    assert isinstance(figure, go.Figure)
    assert len(set(figure.data[0].y)) == 4
    assert figure.layout.yaxis.type == "category"


def test_a_long_backtest_is_thinned_but_keeps_its_violations():
    losses = pd.Series(np.random.default_rng(0).uniform(-1, 1, 50_000))
    losses[[123, 40_001]] = [3.0, 5.0]
    drawn = traces(tf.backtest_var(losses, pd.Series(2.0, losses.index), 0.99))
    assert len(drawn["Loss"].y) < 4100
    assert (max(drawn["Loss"].y), min(drawn["Loss"].y)) == (5, losses.min())
    assert (drawn["Violation"].x, drawn["Violation"].y) == ((123, 40_001), (3, 5))


def test_growth_and_drawdown_compound():
    dates = pd.date_range("2020-01-01", periods=5)
    history = pd.DataFrame({"a": [0.01, 0.02, -0.1, 0.2, -0.05]}, dates)
    growth, fall = tf.plot(tf.walk_forward(history, lambda s, h: [1.0], 2, 1, forecasts={})).data[
        :2
    ]
    assert growth.x == ("2020-01-03", "2020-01-04", "2020-01-05")
    assert growth.y == pytest.approx([0.9, 1.08, 1.026])
    assert fall.y == pytest.approx([-0.1, 0, -0.05])


def test_the_sensitivity_of_cvar_rises_at_one_over_the_tail():
    curve = traces(tf.estimate(tf.CVaR(0.9), np.linspace(0, 1, 200)))["Sensitivity"]
    slopes = np.diff(curve.y) / np.diff(curve.x)
    assert (slopes[0], slopes[-1]) == pytest.approx((0, 10))


def test_a_fitted_tail_is_drawn_over_the_observed_one(results):
    fit = results["tail"]
    drawn = traces(fit)
    assert (drawn["Observed"].x[0], drawn["Observed"].y[0]) == (fit.losses.max(), 1 / 400)
    excess = (np.array(drawn["Fitted"].x) - fit.threshold) / fit.scale
    assert drawn["Fitted"].y == pytest.approx(0.15 * (1 + fit.shape * excess) ** (-1 / fit.shape))


def test_studies_draw_their_tables(results):
    frontier, sweep, grid = (results[kind].table for kind in ("frontier", "sweep", "grid"))
    curve = traces(results["frontier"])["Frontier"]
    assert (list(curve.x), list(curve.y)) == (frontier["risk"].tolist(), frontier["mean"].tolist())
    line = traces(results["sweep"])["Sweep"]
    assert line.x == (0.1, 0.3, 0.9)
    assert line.y[:2] == tuple(sweep["objective"].iloc[[2, 1]])
    assert np.isnan(line.y[2])
    assert np.ravel(tf.plot(results["grid"]).data[0].z).tolist() == grid["objective"][1:].tolist()


def test_an_asset_keeps_its_colour_across_strategies():
    history = tf.sample_market().returns.tail(30)
    mixes = {"a": {"Gold": 0.9, "Treasuries": 0.1}, "b": {"Gold": 0.1, "Treasuries": 0.9}}
    figure = tf.plot(tf.walk_forward(history, mixes, window=25, every=2, forecasts={}))
    colours = [trace.fillcolor for trace in figure.data if trace.name == "Gold"]
    assert colours == [colours[0]] * 2
