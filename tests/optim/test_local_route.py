"""The local route, against optima that a plain mixed-integer model proves."""

import itertools
import math
import time

import cvxpy as cp
import numpy as np
import pytest

import tailfolio as tf
from benchmarks.market import market
from tests.support import plain
from tests.support.rule_books import INTEGER_KINDS, KINDS, book

pytestmark = pytest.mark.filterwarnings("ignore:The optimum is mostly fitted noise")
VAR = tf.VaR(0.95)


def test_nine_answers_in_ten_are_within_a_percent_of_the_optimum():
    misses = []
    for kind, seed in itertools.product(KINDS, range(2)):
        made = book(kind, seed)
        allocation, best = tf.solve(made.problem, "local"), made.optimum()
        assert allocation.certificate == "local"
        # The plain model must be able to take the very same weights.
        made.limits.append(cp.abs(made.weights - allocation.weights.to_numpy()) <= 1e-8)
        assert made.optimum() == pytest.approx(allocation.objective, rel=1e-5), kind
        misses.append(allocation.objective / best - 1)
        assert misses[-1] >= -1e-6
        assert kind == "least_var" or best >= allocation.objective * (1 - allocation.gap - 1e-6)
    assert np.mean(np.array(misses) <= 0.01) >= 0.9


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(INTEGER_KINDS, start=2)))
def test_the_exact_route_proves_the_optimum(seed, kind):
    made = book(kind, seed)
    allocation = tf.solve(made.problem)
    assert allocation.objective == pytest.approx(made.optimum(), rel=2e-6)
    assert (allocation.certificate, allocation.gap <= 1e-6) == ("bound", True)


def test_highs_mends_a_poor_start(monkeypatch):
    monkeypatch.setattr("tailfolio.optim.routes.neighbours._MOST_SOLVES", 0)
    monkeypatch.setattr("tailfolio.optim.routes.neighbours._FIRST_SOLVES", 0)
    for kind, route in [("tickets", "auto"), ("concentration", "conic"), ("trades", "auto")]:
        made = book(kind, 1)
        assert tf.solve(made.problem, route).objective == pytest.approx(made.optimum(), rel=2e-6)


def test_a_second_search_gives_the_same_weights(returns):
    problem = tf.Problem(returns).minimize(tf.RangeVaR(0.9, 0.98))
    first, second = (tf.solve(problem, "local") for _ in range(2))
    assert first.weights.equals(second.weights)
    assert math.isnan(first.gap)


@pytest.mark.parametrize(
    ("measure", "level"),
    [(VAR, 0.95), (tf.RangeVaR(0.9, 0.975), 0.9), (tf.QuantileShortfall(0.9), 0.9)],
    ids=str,
)
def test_a_quantile_of_two_assets_against_a_grid(returns, measure, level, monkeypatch):
    monkeypatch.setattr("tailfolio.optim.routes.neighbours._MOST_SOLVES", 100)
    chances = np.random.default_rng(1).dirichlet(np.full(250, 5))
    problem = tf.Problem(tf.Scenarios(returns[["A", "B"]], chances))
    grid = [
        measure.value(returns=returns[["A", "B"]].to_numpy() @ [x, 1 - x], probabilities=chances)
        for x in np.linspace(0, 1, 501)
    ]
    least = tf.solve(problem.minimize(measure), "local").objective
    assert least <= 1.01 * min(grid)
    assert least <= tf.solve(problem.minimize(tf.CVaR(level))).evaluate(measure)


def test_a_cap_on_var_that_cvar_cannot_keep(returns, monkeypatch):
    monkeypatch.setattr("tailfolio.optim.routes.neighbours._MOST_SOLVES", 20)
    # The least CVaR is 0.010213.
    problem = tf.Problem(returns).maximize(tf.Mean()).subject_to(VAR <= 0.009, tf.MaxAssets(3))
    allocation = tf.solve(problem, "local")
    assert np.sort(-returns.to_numpy() @ allocation.weights)[237] <= 0.009 + 1e-9
    assert np.count_nonzero(allocation.weights) <= 3
    assert allocation.gap == pytest.approx(8e-4 / allocation.objective - 1)


def test_a_market_neutral_book_of_a_given_size(least_cvar):
    rules = {"budget": tf.Weight() == 0, "bounds": tf.Bounds(-1, 1), "size": tf.Gross() == 1}
    allocation = tf.solve(least_cvar.subject_to(rules), "local")
    assert allocation.objective == pytest.approx(0.0117755, abs=5e-8)
    weights = allocation.weights.to_numpy()
    np.testing.assert_allclose(weights, [-0.5, 0.2401, 0.1496, 0.1102], atol=5e-5)
    # The risk is homogeneous in the size.
    assert allocation.constraints.loc["size", "shadow_price"] == pytest.approx(0.0117755, 1e-4)


def test_the_least_tracking_error_of_an_active_book(returns):
    index, values = np.array([0.4, 0.3, 0.2, 0.1]), returns.to_numpy()
    each_side = []
    for signs in itertools.product([-1, 1], repeat=4):
        if index[np.array(signs) < 0].sum() > 0.45 and max(signs) > 0:
            active = cp.Variable(4)
            risk, _ = plain.volatility(100 * values @ active, np.full(250, 1 / 250))
            limits = [cp.sum(active) == 0, active >= -index, cp.multiply(signs, active) >= 0]
            each_side.append(plain.optimum(cp.Minimize(risk), [*limits, signs @ active >= 0.9]))
    problem = tf.Problem(returns).minimize(tf.TrackingError(index))
    allocation = tf.solve(problem.subject_to(tf.ActiveShare(index) >= 0.45), "local")
    assert allocation.objective == pytest.approx(min(each_side) / 100, rel=1e-5)


def test_the_best_ratio(returns):
    problem = tf.Problem(returns).maximize(tf.Mean() / tf.CVaR(0.95))
    pairs = [problem.on(returns[list(pair)]) for pair in itertools.combinations("ABCD", 2)]
    allocation = tf.solve(problem.subject_to(tf.MaxAssets(2)), "local")
    assert allocation.objective == pytest.approx(max(tf.solve(p).objective for p in pairs), 1e-5)


@pytest.mark.parametrize(
    ("change", "alternative"),
    [
        (lambda problem: problem.minimize(VAR), r"CVaR\(0.95\)"),
        (lambda problem: problem.subject_to(tf.RangeVaR(0.9, 0.99) <= 1), r"CVaR\(0.9\)"),
        (lambda problem: problem.subject_to(tf.Gross() >= 1), "A cap is"),
    ],
)
@pytest.mark.parametrize("route", ["auto", "conic"])
def test_other_routes_refuse_what_is_not_convex(least_cvar, change, alternative, route):
    with pytest.raises(tf.InputError, match=f"not convex.*{alternative}.*route='local'"):
        tf.solve(change(least_cvar), route)


def test_finding_nothing_is_no_proof(least_cvar, monkeypatch):
    monkeypatch.setattr("tailfolio.optim.routes.neighbours._MOST_SOLVES", 20)
    with pytest.raises(tf.SolverFailure, match="no proof"):
        tf.solve(least_cvar.subject_to(VAR <= 0.001), "local")


@pytest.mark.parametrize(
    ("count", "rules", "remedy", "route"),
    [
        # Eight issuers at 10% and four at 5%: each that is over 5% counts in full.
        (12, {"rule": tf.Concentration()}, 0.8, "local"),
        (21, {"rule": tf.MaxAssets(10), "bounds": tf.Bounds(0, 0.05)}, 20, "auto"),
        (12, {"rule": tf.MinAssets(11, 0.125)}, 8, "auto"),
        # The whole book is in the first asset, and must be spread over five.
        (12, {"rule": tf.MaxTrades(2), "bounds": tf.Bounds(0, 0.2)}, 5, "local"),
    ],
)
def test_a_rule_that_cannot_be_met(count, rules, remedy, route):
    problem = tf.Problem(market(100, count), {0: 1}).minimize(tf.CVaR(0.9)).subject_to(rules)
    with pytest.raises(tf.InfeasibleError) as raised:
        tf.solve(problem, route)
    assert {"budget", "rule"} <= set(raised.value.conflict)
    assert raised.value.remedies["rule"] == pytest.approx(remedy)


def test_a_floor_that_cannot_be_met(least_cvar):
    # Net 1 within 0.5 either way: three long and one short.
    problem = least_cvar.subject_to(tf.Bounds(-0.5, 0.5), size=tf.Gross() >= 3, risk=VAR <= 1)
    with pytest.raises(tf.InfeasibleError, match="leaves out risk") as raised:
        tf.solve(problem, "local")
    assert raised.value.remedies["size"] == pytest.approx(2, abs=2e-3)


def test_running_out_of_time_gives_the_best_so_far(monkeypatch):
    problem = tf.Problem(market(200, 25)).minimize(tf.CVaR(0.9)).subject_to(tf.MaxAssets(4))
    # Each look at the clock takes a second, so the search stops at the same place on any machine.
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: float(next(ticks)))
    local = tf.solve(problem, "local", time_limit=100)
    assert next(ticks) > 100
    with pytest.raises(tf.SolverFailure, match="time limit") as raised:
        tf.solve(problem, time_limit=150)
    best = raised.value.best
    assert np.count_nonzero(local.weights) == np.count_nonzero(best.weights) == 4
    assert best.objective <= local.objective
    assert 0 < best.gap <= local.gap < 1
