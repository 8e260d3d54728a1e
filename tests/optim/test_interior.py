"""The interior-point route on books with many free weights, against plain cvxpy models."""

import re
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import tailfolio as tf
from tailfolio.optim.masters.interior import InteriorPoint
from tailfolio.optim.outcomes import RouteFailed
from tailfolio.optim.routes.table import ROUTES
from tests.support import plain

pytestmark = pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")

COUNT = 60
RNG = np.random.default_rng(3)
RETURNS = 0.01 * (
    RNG.standard_t(5, (400, COUNT)) + RNG.standard_t(5, (400, 1)) * RNG.uniform(0.5, 1.5, COUNT)
)
BENCHMARK = RNG.dirichlet(np.ones(COUNT))
ALPHA = RNG.normal(0, 3e-4, COUNT)
EVEN = np.full(len(RETURNS), 1 / len(RETURNS))
CVAR = tf.CVaR(0.9)
LONG_SHORT = tf.Problem(RETURNS).subject_to(bounds=tf.Bounds(-0.05, 0.08))


def plain_cvar(weights):
    return plain.cvar(0.9)(-100 * RETURNS @ weights, EVEN)[0] / 100


def plain_tracking(weights):
    return plain.volatility(100 * RETURNS @ (weights - BENCHMARK), EVEN)[0] / 100


def plain_impact(weights, holdings=BENCHMARK, exponent=1.5):
    return 0.01 * cp.sum(cp.abs(weights - holdings) ** exponent)


def invested(weights, floor=0.0, cap=1.0):
    return [cp.sum(weights) == 1, weights >= floor, weights <= cap]


def solved_at_once(problem, route="auto"):
    allocation = tf.solve(problem, route=route)
    assert [attempt.outcome for attempt in allocation.attempts] == ["checked"]
    assert allocation.route.endswith("interior point")
    return allocation


HELD = tf.Problem(RETURNS, holdings=BENCHMARK)
HALF_HELD = np.where(np.arange(COUNT) % 2, BENCHMARK, 0.0)
BOOKS = {
    "active risk": (
        tf.Problem(RETURNS)
        .minimize(-tf.Mean(ALPHA))
        .subject_to(CVAR.relative_to(BENCHMARK) <= 0.002),
        lambda w: (-ALPHA @ w, [*invested(w), plain_cvar(w - BENCHMARK) <= 0.002]),
    ),
    "market neutral": (
        LONG_SHORT.minimize(0.05 * CVAR - tf.Mean(ALPHA)).subject_to(
            tf.Gross() <= 1, budget=tf.Weight() == 0
        ),
        lambda w: (
            0.05 * plain_cvar(w) - ALPHA @ w,
            [cp.sum(w) == 0, w >= -0.05, w <= 0.08, cp.norm1(w) <= 1],
        ),
    ),
    "impact and costs": (
        HELD.minimize(0.05 * CVAR + tf.MarketImpact(0.01) + tf.TradingCost(5e-5)),
        lambda w: (
            0.05 * plain_cvar(w) + plain_impact(w) + 5e-5 * cp.norm1(w - BENCHMARK),
            invested(w),
        ),
    ),
    "impact on assets that are neither held nor bought": (
        tf.Problem(RETURNS, holdings=HALF_HELD).minimize(CVAR + tf.MarketImpact(0.01, 1.25)),
        lambda w: (plain_cvar(w) + plain_impact(w, HALF_HELD, 1.25), invested(w)),
    ),
    "a cap on impact": (
        HELD.minimize(CVAR).subject_to(tf.MarketImpact(0.01) <= 3e-4),
        lambda w: (plain_cvar(w), [*invested(w), plain_impact(w) <= 3e-4]),
    ),
    "tracking error": (
        tf.Problem(RETURNS).minimize(CVAR).subject_to(tf.TrackingError(BENCHMARK) <= 0.002),
        lambda w: (plain_cvar(w), [*invested(w), plain_tracking(w) <= 0.002]),
    ),
    "variance": (
        LONG_SHORT.minimize(CVAR + 300 * tf.Variance().relative_to(BENCHMARK)),
        lambda w: (plain_cvar(w) + 300 * plain_tracking(w) ** 2, invested(w, -0.05, 0.08)),
    ),
}


@pytest.mark.parametrize("name", BOOKS)
def test_a_mandate_has_the_optimum_of_the_plain_model(name):
    problem, model = BOOKS[name]
    objective, constraints = model(cp.Variable(COUNT))
    expected = plain.optimum(cp.Minimize(100 * objective), constraints) / 100
    allocation = solved_at_once(problem)
    assert allocation.objective == pytest.approx(expected, rel=1e-6)
    assert allocation.certificate == "bound"
    assert not ((allocation.weights != 0) & (allocation.weights.abs() < 1e-7)).any()


@pytest.mark.parametrize(
    ("measure", "model", "rows"),
    [
        (CVAR, plain.cvar(0.9), 400),
        (CVAR, plain.cvar(0.9), 40),
        (tf.WorstLoss(), plain.worst, 400),
        (tf.Expectile(0.95), plain.expectile(0.95), 400),
        (tf.MeanAbsoluteDeviation(), plain.absolute_deviation, 400),
        (tf.EVaR(0.8), plain.evar(0.8), 400),
        (tf.EVaR(0.99), plain.evar(0.99), 400),
        (tf.Spectral.power(3), plain.spectral(lambda u: u**3), 90),
        (tf.CDaR(0.9), plain.of_drawdowns(plain.cvar(0.9)), 400),
        (tf.MaxDrawdown(), plain.of_drawdowns(plain.worst), 400),
    ],
    ids=plain.case_name,
)
def test_least_risk_long_and_short(measure, model, rows):
    weights, losses = cp.Variable(COUNT), cp.Variable(rows)
    risk, constraints = model(losses, np.full(rows, 1 / rows))
    constraints += [losses == -100 * RETURNS[:rows] @ weights, *invested(weights, -0.05, 0.08)]
    expected = plain.optimum(cp.Minimize(risk), constraints) / 100
    allocation = solved_at_once(LONG_SHORT.on(RETURNS[:rows]).minimize(measure))
    assert allocation.objective == pytest.approx(expected, rel=1e-6)
    assert allocation.attribution().contributions.sum() == pytest.approx(expected, rel=1e-6)


def test_two_drawdowns_in_one_book():
    weights = cp.Variable(COUNT)
    losses = -100 * RETURNS @ weights
    risk, path = plain.of_drawdowns(plain.cvar(0.5))(losses, EVEN)
    worst, other_path = plain.of_drawdowns(plain.worst)(losses, EVEN)
    problem = LONG_SHORT.minimize(tf.CDaR(0.5))
    cap = 0.9 * tf.solve(problem).evaluate(tf.MaxDrawdown())
    limits = [*path, *other_path, worst <= 100 * cap, *invested(weights, -0.05, 0.08)]
    allocation = solved_at_once(problem.subject_to(tf.MaxDrawdown() <= cap))
    assert allocation.objective == pytest.approx(plain.optimum(cp.Minimize(risk), limits) / 100)


def test_the_slopes_at_the_optimum_are_level_across_the_free_weights():
    """Dozens of scenarios tie there, so only the solver's own tail weights have this property."""
    allocation = solved_at_once(LONG_SHORT.minimize(CVAR))
    weights = allocation.weights
    free = (weights > -0.05) & (weights < 0.08)
    assert 0 < free.sum() < COUNT
    slopes = allocation.attribution().contributions[free] / weights[free]
    price = allocation.constraints.loc["budget", "shadow_price"]
    assert slopes.to_numpy() == pytest.approx(price, rel=1e-6)


def test_parity_gives_each_asset_the_same_share():
    weights = cp.Variable(COUNT)
    plain.optimum(cp.Minimize(100 * plain_cvar(weights) - cp.sum(cp.log(weights)) / COUNT), [])
    allocation = tf.solve(tf.Problem(RETURNS).risk_parity(CVAR))
    assert allocation.route == "screening, interior point"
    expected = weights.value / weights.value.sum()
    assert allocation.weights.to_numpy() == pytest.approx(expected, abs=1e-6)


def test_assets_left_out_of_the_working_set_come_back():
    """The opening guess prefers the low betas, but the best hedge is among the highest."""
    returns = np.column_stack([RETURNS, RETURNS[:, :40] + 1e-4, -3 * RETURNS[:, 0]])
    weights = cp.Variable(returns.shape[1])
    risk = plain.cvar(0.9)(-100 * returns @ weights, EVEN)[0]
    expected = plain.optimum(cp.Minimize(risk), [*invested(weights), weights[7] >= 0.1]) / 100
    problem = tf.Problem(returns).minimize(CVAR).subject_to(tf.Weight(7) >= 0.1)
    assert solved_at_once(problem, "interior").objective == pytest.approx(expected, rel=1e-6)


def test_a_breakdown_hands_over_to_the_next_route(monkeypatch):
    def broken(self, stopping):
        raise RouteFailed("stalled")

    problem = LONG_SHORT.minimize(CVAR)
    expected = tf.solve(problem).objective
    monkeypatch.setattr(InteriorPoint, "solve", broken)
    allocation = tf.solve(problem)
    assert [attempt[:2] for attempt in allocation.attempts] == [
        ("screening, interior point", "stalled"),
        ("screening, HiGHS", "checked"),
    ]
    assert allocation.objective == pytest.approx(expected, rel=1e-8)
    with pytest.raises(tf.SolverFailure, match="stalled"):
        tf.solve(problem, route="interior")


def test_a_cap_below_the_least_risk_is_infeasible():
    weights = cp.Variable(COUNT)
    least = plain.optimum(cp.Minimize(100 * plain_cvar(weights)), invested(weights, -0.05, 0.08))
    with pytest.raises(tf.InfeasibleError) as raised:
        tf.solve(LONG_SHORT.maximize(tf.Mean(ALPHA)).subject_to(cap=least / 200 >= CVAR))
    assert raised.value.remedies["cap"] == pytest.approx(least / 100, rel=1e-5)


@pytest.mark.parametrize(
    ("problem", "route"),
    [
        (BOOKS["tracking error"][0], "simplex"),
        (LONG_SHORT.minimize(tf.EDaR(0.9)), "interior"),
        (LONG_SHORT.risk_parity(CVAR), "simplex"),
    ],
)
def test_a_named_route_refuses_what_it_cannot_take(problem, route):
    with pytest.raises(tf.InputError, match=f"The route '{route}' cannot take"):
        tf.solve(problem, route=route)


def test_the_manual_shows_the_table_of_routes():
    page = (Path(__file__).parents[2] / "docs" / "routes.md").read_text()
    shown = re.findall(r"^\| `(\w+)` \| (.+?) \|", page, re.MULTILINE)
    assert shown[: len(ROUTES)] == [(entry.name, entry.route.description) for entry in ROUTES]
