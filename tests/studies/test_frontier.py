import numpy as np
import pytest

import tailfolio as tf
from tests.support import plain

from .models import least_risk

CVAR = tf.CVaR(0.95)
FORECASTS = {"A": 9e-4, "B": 1e-4, "C": 2e-4, "D": 1e-3}


@pytest.mark.parametrize(
    ("measure", "model"),
    [
        (CVAR, plain.cvar(0.95)),
        (tf.EVaR(0.9), plain.evar(0.9)),
        (tf.Volatility(), plain.volatility),
        (tf.CDaR(0.9), plain.of_drawdowns(plain.cvar(0.9))),
    ],
)
def test_points_match_plain_models(returns, measure, model):
    problem = tf.Problem(returns).minimize(measure).subject_to(tf.Bounds(0, 0.6))
    found = tf.frontier(problem, 5)
    means, risks = found.table["mean"], found.table["risk"]
    expected = [least_risk(returns, m, upper=0.6, model=model) for m in [None, *means[1:-1]]]
    assert risks[:-1].tolist() == pytest.approx(expected, rel=2e-6)
    assert found.weights.iloc[-1].tolist() == pytest.approx([0, 0, 0.4, 0.6], abs=1e-9)
    assert means.tolist() == pytest.approx(np.linspace(means[0], 7.2e-4, 5), rel=1e-6)
    assert (found.weights @ returns.mean()).tolist() == pytest.approx(means.tolist())


@pytest.mark.parametrize(
    "limits",
    [
        [tf.Bounds(0.25, 0.25)],
        [tf.Mean() >= 5e-4],
        [tf.Mean() <= 5e-4],
        [tf.Mean() == 5e-4],
        [CVAR <= 0.02],
        [tf.EVaR(0.95) <= 0.025],
        [tf.Volatility() <= 0.012],
        [tf.MaxAssets(1)],
        [tf.MaxAssets(2), tf.MinPosition(0.3)],
        [tf.Bounds(-0.3, 1), tf.Gross() <= 1.6],
        [tf.Turnover() <= 0.3],
        [(tf.Weight("D") <= 0.1).soft(0.01)],
    ],
    ids=str,
)
def test_there_are_no_gaps_under_any_limits(returns, limits):
    problem = tf.Problem(returns, [0.25] * 4).minimize(CVAR).subject_to(limits)
    found = tf.frontier(problem, 23)
    table = found.table
    assert table["status"].tolist() == ["optimal"] * 23
    assert table["mean"].is_monotonic_increasing
    assert table["risk"].is_monotonic_increasing
    assert all(tf.evaluate(problem, row).feasible for row in found.weights.to_numpy())
    assert table["risk"].iloc[0] == pytest.approx(tf.solve(problem).objective, rel=2e-6)
    hard = tf.Problem(returns) if getattr(limits[0], "penalty", None) else problem
    most = tf.solve(hard.maximize(tf.Mean())).objective
    assert table["mean"].iloc[-1] == pytest.approx(most, rel=2e-6)


@pytest.mark.parametrize("measure", [CVAR, tf.Volatility(), tf.EVaR(0.9)])
@pytest.mark.parametrize("better", ["A", "twin"])
def test_the_least_risk_end_has_the_most_mean_among_ties(returns, measure, better):
    returns = returns.assign(twin=returns["A"])
    expected = {"A": 1e-4, "twin": 1e-4, "B": 2e-4, "C": 3e-4, "D": 8e-4} | {better: 3e-4}
    problem = tf.Problem(returns).minimize(measure)
    low = tf.frontier(problem, 2, mean=tf.Mean(expected)).weights.iloc[0]
    share = tf.solve(problem).weights[["A", "twin"]].sum()
    assert low[better] == pytest.approx(share, abs=2e-3)


def test_the_most_mean_end_has_the_least_risk_among_ties(returns):
    problem = tf.Problem(returns).minimize(CVAR)
    table = tf.frontier(problem, 2, mean=tf.Mean([0, 0, 1e-3, 1e-3])).table
    assert table["risk"].iloc[-1] == pytest.approx(least_risk(returns[["C", "D"]]), rel=1e-6)
    # A curved limit fixes the top mean, and leaves the other three assets free.
    capped = problem.subject_to(tf.Custom(lambda w: w[3] ** 2) <= 0.25)
    table = tf.frontier(capped, 2, mean=tf.Mean([0, 0, 0, 1e-3])).table
    assert table["risk"].iloc[-1] == pytest.approx(least_risk(returns, lower=[0, 0, 0, 0.5]), 1e-3)


@pytest.mark.parametrize(
    "aim",
    [
        lambda p, mean: p.maximize(mean).subject_to(CVAR <= 1),
        lambda p, mean: p.maximize((mean - 1e-5) / CVAR),
        lambda p, mean: p.maximize(2 * mean - 0.1 * CVAR),
        lambda p, mean: p.minimize(CVAR - mean),
        lambda p, mean: p.minimize(CVAR).subject_to(mean >= 0),
        lambda p, mean: p.risk_parity(CVAR).subject_to(mean >= 0),
    ],
)
def test_the_problem_names_its_risk_and_its_forecasts(returns, aim):
    table = tf.frontier(aim(tf.Problem(returns), tf.Mean(FORECASTS)), 2).table
    ends = [least_risk(returns), least_risk(returns[["D"]])]
    assert table["risk"].tolist() == pytest.approx(ends, rel=1e-6)
    assert table["mean"].iloc[-1] == pytest.approx(1e-3)


def test_costs_stay_with_the_mean_that_they_were_set_against(returns):
    net = tf.Mean() - tf.TradingCost(1e-5)
    found = tf.frontier(tf.Problem(returns, {"A": 1}).maximize(net - CVAR), 3)
    assert found.table["mean"].iloc[-1] == pytest.approx(8e-4 - 2e-5)
    assert "CVaR(0.95) against Mean() - TradingCost" in str(found)


def test_errors_say_what_to_do(problem):
    with pytest.raises(tf.UnboundedError, match=r"no upper end.*Gross"):
        tf.frontier(problem.without("bounds"))
    with pytest.raises(tf.InfeasibleError, match="income"):
        tf.frontier(problem.subject_to(income=tf.Mean() >= 1))
    with pytest.raises(tf.InputError, match="risk=CVaR"):
        tf.frontier(problem.maximize(tf.Mean()))
    with pytest.raises(tf.InputError, match="mean=Mean"):
        tf.frontier(problem.subject_to(tf.Mean(FORECASTS) >= 0, tf.Mean([1, 1, 1, 1]) >= 0))
    with pytest.raises(tf.InputError, match="at least 2"):
        tf.frontier(problem, 1)


def test_the_margin_of_robust_cvar_is_risk_and_no_cost(returns):
    problem = tf.Problem(returns).maximize(tf.Mean() - tf.RobustCVaR(0.95, 0.001))
    top = tf.frontier(problem, 2).table.iloc[-1]
    best = returns[returns.mean().idxmax()]
    assert top["mean"] == pytest.approx(best.mean())
    assert top["risk"] == pytest.approx(CVAR.value(returns=best) + 0.001 / 0.05)


@pytest.mark.filterwarnings("error")
def test_a_frontier_may_start_from_cash(returns):
    table = tf.frontier(tf.Problem(returns).minimize(CVAR).with_cash(), 3).table
    assert table.loc[0, ["mean", "risk"]].tolist() == [0, 0]
