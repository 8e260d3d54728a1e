"""Integer constraints, against enumeration of the selections."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import tailfolio as tf
from benchmarks.market import market
from tests.support import plain

MEASURES = [
    *plain.TAIL_MEASURES[::2],
    *plain.OTHER_MEASURES[:2],
    plain.EQUAL_PROBABILITY_MEASURES[3],
]


def least_on(returns, model, lower=0.0):
    weights = cp.Variable(returns.shape[1])
    risk, helpers = model(-returns @ weights, np.full(len(returns), 1 / len(returns)))
    return plain.optimum(cp.Minimize(risk), [*helpers, cp.sum(weights) == 1, weights >= lower])


def percent_problem(returns):
    return tf.Problem(tf.Scenarios(returns, kind="pnl")).subject_to(budget=tf.Weight() == 1)


@pytest.mark.parametrize(("measure", "model"), MEASURES, ids=plain.case_name)
def test_the_best_pair(returns, measure, model):
    percent = 100 * returns.to_numpy()
    pairs = {
        pair: least_on(percent[:, pair], model) for pair in itertools.combinations(range(4), 2)
    }
    allocation = tf.solve(percent_problem(percent).minimize(measure).subject_to(tf.MaxAssets(2)))
    assert allocation.objective == pytest.approx(min(pairs.values()), rel=1e-6)
    assert tuple(np.flatnonzero(allocation.weights)) == min(pairs, key=pairs.get)
    # With the selection fixed, the risk is homogeneous in the budget.
    price = allocation.constraints.loc["budget", "shadow_price"]
    assert price == pytest.approx(measure.properties.degree * allocation.objective, rel=1e-4)


@pytest.mark.parametrize(("measure", "model"), MEASURES[:2], ids=plain.case_name)
def test_least_position_sizes(returns, measure, model):
    percent = 100 * returns.to_numpy()
    groups = [group for size in (1, 2, 3, 4) for group in itertools.combinations(range(4), size)]
    expected = min(least_on(percent[:, group], model, 0.15) for group in groups)
    allocation = tf.solve(
        percent_problem(percent).minimize(measure).subject_to(tf.MinPosition(0.15))
    )
    assert allocation.objective == pytest.approx(expected, rel=1e-6)
    assert allocation.weights[allocation.weights != 0].min() >= 0.15


@pytest.mark.parametrize("route", ["auto", "conic"])
def test_a_long_short_selection_with_implied_bounds_and_a_risk_limit(route):
    returns = 100 * market(300, 8, seed=5)
    weights, held = cp.Variable(8), cp.Variable(8, boolean=True)
    risk, _ = plain.cvar(0.95)(-returns @ weights, np.full(300, 1 / 300))
    limits = [cp.sum(weights) == 1, cp.norm1(weights) <= 1.6, risk <= 3.2]
    limits += [cp.abs(weights) <= 2 * held, cp.sum(held) <= 3]
    with np.errstate(invalid="ignore"):
        expected = plain.optimum(cp.Maximize(returns.mean(axis=0) @ weights), limits, "HIGHS")
    problem = percent_problem(returns).without("bounds").maximize(tf.Mean())
    problem = problem.subject_to(tf.Gross() <= 1.6, tf.CVaR(0.95) <= 3.2, tf.MaxAssets(3))
    assert tf.solve(problem, route).objective == pytest.approx(expected, rel=1e-6)


def test_whole_contracts(returns):
    book = tf.Scenarios(1000 * returns.assign(future=-returns["D"] * 0.9), kind="pnl")
    risk = tf.EVaR(0.95)
    fixed = dict(zip("ABCD", [10, 20, 30, 47.5], strict=True))
    figures = [risk.value(returns=book.values @ [*fixed.values(), count]) for count in range(100)]
    problem = tf.Problem(book).minimize(risk).subject_to(tf.Fixed(fixed), tf.WholeUnits("future"))
    allocation = tf.solve(problem)
    assert allocation.weights["future"] == np.argmin(figures)
    assert allocation.objective == pytest.approx(min(figures))


def test_the_best_ratio_of_two_assets(returns):
    problem = tf.Problem(returns).maximize(tf.Mean() / tf.CVaR(0.95))
    pairs = [problem.on(returns[list(pair)]) for pair in itertools.combinations("ABCD", 2)]
    expected = max(tf.solve(pair).objective for pair in pairs)
    assert tf.solve(problem.subject_to(tf.MaxAssets(2))).objective == pytest.approx(expected, 2e-6)


def test_integer_rules_need_finite_bounds(least_cvar):
    with pytest.raises(tf.InputError, match="finite floor and cap"):
        tf.solve(least_cvar.without("bounds").subject_to(tf.MaxAssets(2)))
