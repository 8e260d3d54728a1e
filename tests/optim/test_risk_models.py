"""Terms on a covariance or a factor model, against plain cvxpy models and closed forms."""

import tracemalloc
import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import tailfolio as tf


def market(count, rows=400, factors=3, seed=0):
    """A factor model, scenarios from it, and a benchmark."""
    random = np.random.default_rng(seed)
    assets = [f"S{number}" for number in range(count)]
    loadings = pd.DataFrame(random.normal(0, 0.5, (count, factors)), assets).add_prefix("F")
    loadings["F0"] += 1
    specific = random.uniform(0.01, 0.02, count) ** 2
    model = tf.FactorModel(loadings, 2e-5 * (np.eye(factors) + 0.3), specific)
    scenarios = model.simulate(rows, seed, mean=random.normal(5e-4, 5e-4, count))
    return model, scenarios, pd.Series(random.dirichlet(np.full(count, 3.0)), assets)


MODEL, SCENARIOS, BENCHMARK = market(12)
ROOT = np.linalg.cholesky(MODEL.matrix).T
MEANS = SCENARIOS.returns.mean().to_numpy()
BOTH = pytest.mark.parametrize(
    "model", [MODEL, tf.Covariance(MODEL.matrix)], ids=["factors", "full"]
)


def plain(build):
    """The least of `build(w) = (objective, constraints)`, long only and fully invested."""
    weights = cp.Variable(12, nonneg=True)
    objective, constraints = build(weights)
    problem = cp.Problem(cp.Minimize(1e3 * objective), [cp.sum(weights) == 1, *constraints])
    return problem.solve("CLARABEL") / 1e3


def active(weights):
    return cp.norm2(ROOT @ (weights - BENCHMARK.to_numpy()))


def cvar(weights):
    return cp.sum_largest(-SCENARIOS.values @ weights, 40) / 40


@BOTH
@pytest.mark.parametrize("route", ["auto", "conic"])
def test_least_variance_has_its_closed_form(model, route):
    direction = np.linalg.solve(MODEL.matrix, np.ones(12))
    problem = tf.Problem(SCENARIOS).without("bounds")
    for measure, power in ((tf.Variance(), 1), (tf.Volatility(), 0.5)):
        found = tf.solve(problem.minimize(measure.on(model)), route)
        assert found.objective == pytest.approx(direction.sum() ** -power, rel=1e-6)
        np.testing.assert_allclose(found.weights, direction / direction.sum(), atol=1e-4)


@BOTH
def test_a_model_beside_a_tail_measure(model):
    tracking = tf.TrackingError(BENCHMARK).on(model)
    capped = tf.Problem(SCENARIOS).minimize(tf.CVaR(0.9)).subject_to(cap=tracking <= 0.001)
    found = tf.solve(capped)
    assert found.objective == pytest.approx(plain(lambda w: (cvar(w), [active(w) <= 1e-3])), 1e-5)
    assert found.constraints.loc["cap", "binding"]
    least = tf.Problem(SCENARIOS).minimize(tracking).subject_to(tf.CVaR(0.9) <= found.objective)
    assert tf.solve(least).objective == pytest.approx(0.001, rel=1e-4)
    smooth = capped.minimize(tf.EVaR(0.9))
    assert tf.solve(smooth).objective == pytest.approx(tf.solve(smooth, "conic").objective, 1e-5)


@BOTH
def test_the_tangency_portfolio_and_risk_parity(model):
    volatility, problem = tf.Volatility().on(model), tf.Problem(SCENARIOS)
    tangent = np.linalg.solve(MODEL.matrix, MEANS + 2e-3)
    best = problem.maximize((tf.Mean() + 2e-3) / volatility).subject_to(tf.Bounds(-2, 2))
    assert tf.solve(best).objective == pytest.approx(np.sqrt(tangent @ (MEANS + 2e-3)), 1e-6)
    weights = tf.solve(problem.risk_parity(volatility)).weights
    parts = weights * (MODEL.matrix @ weights)
    np.testing.assert_allclose(parts / parts.sum(), 1 / 12, atol=1e-6)


@BOTH
def test_the_best_pair_is_that_of_a_search(model):
    problem = tf.Problem(SCENARIOS).minimize(tf.TrackingError(BENCHMARK).on(model))
    steps, least = np.linspace(0, 1, 2001)[:, None], np.inf
    for first, second in zip(*np.triu_indices(12, 1), strict=True):
        pairs = steps * np.eye(12)[first] + (1 - steps) * np.eye(12)[second]
        least = min(least, np.linalg.norm((pairs - BENCHMARK.to_numpy()) @ ROOT.T, axis=1).min())
    assert tf.solve(problem.subject_to(tf.MaxAssets(2))).objective == pytest.approx(least, 1e-5)


def test_limits_on_exposures_absolute_and_active():
    loadings = MODEL.loadings.to_numpy()
    problem = tf.Problem(SCENARIOS).maximize(tf.Mean() - 5 * tf.Variance().on(MODEL))
    problem = problem.subject_to(
        tf.FactorExposure(MODEL, "F0") <= 0.7,
        tf.FactorExposure(MODEL, "F1").relative_to(BENCHMARK) == 0.1,
    )
    expected = plain(
        lambda w: (
            5 * cp.sum_squares(ROOT @ w) - MEANS @ w,
            [loadings[:, 0] @ w <= 0.7, loadings[:, 1] @ (w - BENCHMARK.to_numpy()) == 0.1],
        )
    )
    assert tf.solve(problem).objective == pytest.approx(-expected, rel=1e-5)


@BOTH
def test_a_model_may_cover_more_assets_in_another_order(model):
    kept = ["S7", "S2", "S9"]
    weights = pd.Series([0.5, 0.7, -0.2], kept)
    found = tf.evaluate(tf.Problem(SCENARIOS.returns[kept]), weights)
    expected = weights @ MODEL.matrix.loc[kept, kept] @ weights
    assert found.evaluate(tf.Variance().on(model)) == pytest.approx(expected, rel=1e-12)


def test_a_factor_model_stays_in_its_factors():
    model, scenarios, benchmark = market(1500, rows=30)
    problem, volatility = tf.Problem(scenarios), tf.Volatility().on(model)
    problems = [
        problem.minimize(tf.Variance().on(model)),
        problem.maximize(tf.Mean()).subject_to(volatility.relative_to(benchmark) <= 0.001),
        problem.risk_parity(volatility),
    ]
    tracemalloc.start()
    try:
        for each in problems:
            tf.solve(each)
        assert tracemalloc.get_traced_memory()[1] < 8 * 1500**2 / 2
    finally:
        tracemalloc.stop()


def test_what_a_model_cannot_give_is_refused():
    for build, cause in [
        (lambda: tf.CVaR(0.95).on(MODEL), "simulate.*from_moments"),
        (lambda: tf.Mean().on(MODEL), "not a risk model"),
        (lambda: tf.Volatility().on(MODEL).relative_to(returns=np.zeros(400)), "as weights"),
        (lambda: tf.Volatility().on(MODEL.matrix), r"Covariance\(table\)"),
        (lambda: tf.FactorExposure(MODEL, "f1"), "Did you mean 'F1'"),
    ]:
        with pytest.raises(tf.InputError, match=cause):
            build()
    renamed = tf.Problem(SCENARIOS.returns.rename(columns={"S3": "s3"}))
    with pytest.raises(tf.InputError, match=r"lacks s3.*Did you mean 'S3'"):
        renamed.minimize(tf.Volatility().on(MODEL))


def test_an_annual_model_beside_daily_scenarios_warns():
    annual = tf.Covariance(252 * MODEL.matrix)
    with pytest.warns(tf.TailfolioWarning, match="about 16 times the volatilities"):
        tf.solve(tf.Problem(SCENARIOS).maximize(tf.Mean() - tf.Variance().on(annual)))


def test_an_optimum_that_is_fitted_noise_warns():
    model, scenarios, benchmark = market(80, rows=120)
    problem = tf.Problem(scenarios).subject_to(tf.Bounds(-1, 1))
    remedies = "factor model.*shrinkage.*more scenarios.*stability"
    with pytest.warns(tf.TailfolioWarning, match=f"80 weights .* 120 scenarios.*{remedies}"):
        tf.solve(problem.minimize(tf.Volatility()))
    with pytest.warns(tf.TailfolioWarning, match="about 12 of 120 scenarios"):
        tf.solve(problem.minimize(tf.CVaR(0.9)))
    singular = tf.Covariance(scenarios.returns[:40].cov())
    with pytest.warns(tf.TailfolioWarning, match="80 weights are free.*rank of only 39"):
        tf.solve(problem.minimize(tf.Variance().on(singular)))
    capped = problem.maximize(tf.Mean()).subject_to(cap=tf.TrackingError(benchmark) <= 0.001)
    with pytest.warns(tf.TailfolioWarning, match="fitted noise"):
        tf.solve(capped)
    with pytest.warns(tf.TailfolioWarning) as caught:
        tf.sweep(capped, {"cap": [0.002, 0.02, 0.1]})
    assert len({str(each.message) for each in caught}) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        on_model = problem.minimize(tf.Volatility().on(model))
        tf.solve(on_model.subject_to(tf.CVaR(0.9) <= 0.5))
        tf.solve(problem.risk_parity(tf.Volatility()))
        tf.solve(problem.on(model.simulate(2000, seed=1)).minimize(tf.Volatility()))
        tf.solve(problem.with_holdings(benchmark).minimize(tf.Volatility() + tf.TradingCost(0.5)))


def test_a_clash_in_a_wide_book_on_a_model_is_named():
    model, scenarios, benchmark = market(300, rows=30)
    problem = tf.Problem(scenarios).minimize(tf.TrackingError(benchmark).on(model))
    with pytest.raises(tf.InfeasibleError, match=r"(?s)budget.*bounds"):
        tf.solve(problem.subject_to(tf.Bounds(0, 0.003)))
