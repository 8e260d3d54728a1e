import numpy as np
import pytest

import tailfolio as tf
from tailfolio.studies.redrawing import redrawn
from tests.support import plain

from .models import least_risk

CVAR = tf.CVaR(0.95)


def test_figures_follow_their_definitions(returns):
    found = tf.stability(tf.Problem(returns).minimize(CVAR), 40, seed=3)
    worst = -np.sort(returns.to_numpy() @ found.weights.T.to_numpy(), axis=0)
    on_original = (worst[:12].sum(axis=0) + 0.5 * worst[12]) / 12.5
    assert found.regret == pytest.approx(on_original.mean() - least_risk(returns), rel=1e-5)
    assert found.optimism == pytest.approx((on_original - found.draws["objective"]).mean())
    assert found.optimism > 0
    interval = np.quantile(found.weights, [0.05, 0.95], axis=0).T
    assert found.table[["lower", "upper"]].to_numpy() == pytest.approx(interval)
    assert found.table["share_held"].tolist() == (found.weights > 0).mean().tolist()
    assert "Draws solved: 40 of 40" in str(found)
    mirrored = tf.stability(tf.Problem(returns).maximize(-CVAR), 40, seed=3)
    assert (mirrored.optimism, mirrored.regret) == pytest.approx((found.optimism, found.regret))


def test_the_optimism_of_least_variance_is_the_known_figure():
    # With n normal rows of k assets, the in-sample least variance is (n - k) / n of the true one,
    # and those weights really have (n - 2) / (n - k - 1) of it.
    rows, assets = 300, 12
    returns = np.random.default_rng(1).normal(0, 0.01, (rows, assets))
    problem = tf.Problem(returns).without("bounds").minimize(tf.Variance())
    found = tf.stability(problem, 150, seed=1)
    excess = (rows - 2) / (rows - assets - 1) - 1
    assert found.regret / found.objective == pytest.approx(excess, rel=0.25)
    assert found.optimism / found.objective == pytest.approx(excess + assets / rows, rel=0.3)


@pytest.mark.parametrize(
    ("measure", "model"),
    [(CVAR, plain.cvar(0.95)), (tf.CDaR(0.9), plain.of_drawdowns(plain.cvar(0.9)))],
)
@pytest.mark.parametrize("form", [lambda series: series[::-1], np.asarray])
def test_a_draw_is_the_problem_on_those_rows_with_its_benchmark(measure, model, form):
    returns = tf.sample_market().window(last=1000).returns
    returns, index = returns.iloc[:, 1:5], returns["US equity"]
    rows = np.random.default_rng(0).integers(1000, size=1000)
    problem = tf.Problem(returns).minimize(2 * measure.relative_to(returns=form(index)))
    expected = least_risk(returns.iloc[rows], model=model, benchmark=index.to_numpy()[rows])
    assert tf.solve(redrawn(problem, rows)).objective == pytest.approx(2 * expected, rel=1e-6)


def test_seeds_blocks_and_probabilities(returns):
    problem = tf.Problem(returns).minimize(CVAR)
    first = tf.stability(problem, 6, 10, 1).weights
    assert first.equals(tf.stability(problem, 6, 10, 1).weights)
    assert not first.equals(tf.stability(problem, 6, 10, 2).weights)
    assert not first.equals(tf.stability(problem, 6, 1, 1).weights)
    returns.loc[200:, "A"] = -0.2
    ignoring = tf.Scenarios(returns, (returns.index < 200) / 200)
    assert tf.stability(problem.on(ignoring), 6, seed=1).table.loc["A", "share_held"] == 1


def test_draws_with_no_solution_are_counted(problem):
    with pytest.warns(tf.TailfolioWarning, match="of 30 draws have no solution"):
        found = tf.stability(problem, 30, seed=0)
    assert set(found.draws["status"]) == {"optimal", "infeasible"}
    assert found.weights["A"].isna().tolist() == (found.draws["status"] != "optimal").tolist()
    assert found.table["mean"].sum() == pytest.approx(1)


def test_shuffling_a_drawdown_warns(returns):
    with pytest.warns(tf.TailfolioWarning, match="order of the rows"):
        tf.stability(tf.Problem(returns).minimize(tf.MaxDrawdown()), 2, seed=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"draws": 0}, "at least 1"),
        ({"block": 250}, "only seem stable"),
        ({"block": 251}, "longer than"),
        ({"confidence": 90}, "such as 0.9"),
        ({"seed": "x"}, "seed must be"),
    ],
)
def test_bad_input_is_refused(problem, arguments, message):
    with pytest.raises(tf.InputError, match=message):
        tf.stability(problem, **arguments)
