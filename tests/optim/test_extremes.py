"""`Max` and `Min`, against plain cvxpy models."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

RANDOM = np.random.default_rng(5)
NAMES = list("ABCDEF")
CALM, STORM = (
    pd.DataFrame(RANDOM.standard_t(4, (120, 6)) * scales + 0.001, columns=NAMES)
    for scales in (np.linspace(0.005, 0.02, 6), np.linspace(0.02, 0.005, 6))
)
HELD = np.array([0.5, 0.5, 0, 0, 0, 0])
BASE = tf.Problem(CALM, HELD).subject_to(tf.Bounds(-0.2, 0.6))
TAIL = tf.CVaR(0.9)
WORST = tf.Max(TAIL, TAIL.on(STORM))


def cvar(table, weights):
    return cp.sum_largest(-table.to_numpy() @ weights, 12) / 12


def deviation(table, weights):
    return cp.norm((table - table.mean()).to_numpy() @ weights) / 120**0.5


def entropic(table, weights):
    return (cp.log_sum_exp(-50 * table.to_numpy() @ weights) - np.log(120)) / 50


def growth(table, weights):
    return cp.sum(cp.log(1 + table.to_numpy() @ weights)) / 120


CASES = {
    "tails": (WORST, lambda w: cp.maximum(cvar(CALM, w), cvar(STORM, w))),
    "tail and volatility": (
        tf.Max(TAIL, 2 * tf.Volatility().on(STORM)),
        lambda w: cp.maximum(cvar(CALM, w), 2 * deviation(STORM, w)),
    ),
    "smooth": (
        tf.Max(tf.Entropic(50), tf.Entropic(50).on(STORM)),
        lambda w: cp.maximum(entropic(CALM, w), entropic(STORM, w)),
    ),
    "trades": (
        TAIL + tf.Max(tf.Turnover() - 0.1, tf.Short(), 0) / 200,
        lambda w: cvar(CALM, w) + cp.maximum(cp.norm1(w - HELD) - 0.1, cp.sum(cp.neg(w))) / 200,
    ),
    "nested": (
        tf.Max(WORST - tf.Min(tf.Mean(), tf.Mean().on(STORM)), tf.Turnover() / 100),
        lambda w: cp.maximum(
            cp.maximum(cvar(CALM, w), cvar(STORM, w))
            - cp.minimum(CALM.mean().to_numpy() @ w, STORM.mean().to_numpy() @ w),
            cp.norm1(w - HELD) / 100,
        ),
    ),
    "growth": (
        -tf.Min(tf.Growth(), tf.Growth().on(STORM)),
        lambda w: -cp.minimum(growth(CALM, w), growth(STORM, w)),
    ),
}


@pytest.mark.parametrize("route", ["auto", "interior", "conic"])
@pytest.mark.parametrize("name", CASES)
def test_the_optimum_is_that_of_the_plain_model(name, route):
    term, plain = CASES[name]
    w = cp.Variable(6)
    model = cp.Problem(cp.Minimize(100 * plain(w)), [cp.sum(w) == 1, w >= -0.2, w <= 0.6])
    result = tf.solve(BASE.minimize(term), route=route)
    assert result.objective == pytest.approx(model.solve("CLARABEL") / 100, rel=3e-6, abs=1e-9)
    assert result.certificate == ("solver" if route == "conic" else "bound")


def test_a_limit_has_the_price_of_one_on_each_term():
    cap = 1.1 * tf.solve(BASE.minimize(WORST)).objective
    problem = BASE.maximize(tf.Mean())
    one = tf.solve(problem.subject_to(risk=cap >= WORST))
    each = tf.solve(problem.subject_to(calm=cap >= TAIL, storm=TAIL.on(STORM) <= cap))
    assert one.objective == pytest.approx(each.objective, rel=1e-6)
    total = each.constraints.loc[["calm", "storm"], "shadow_price"].sum()
    assert one.constraints.loc["risk", "shadow_price"] == pytest.approx(total, rel=1e-4)


def test_a_book_in_money():
    money = tf.Problem(CALM).subject_to(bounds=tf.Bounds(-2e6, 6e6), budget=tf.Weight() == 1e7)
    term = CASES["tail and volatility"][0]
    expected = 1e7 * tf.solve(BASE.minimize(term)).objective
    assert tf.solve(money.minimize(term)).objective == pytest.approx(expected, rel=2e-6)


def test_a_clash_gives_the_least_attainable():
    least = tf.solve(BASE.minimize(WORST)).objective
    with pytest.raises(tf.InfeasibleError) as caught:
        tf.solve(BASE.maximize(tf.Mean()).subject_to(risk=least / 100 >= WORST))
    assert caught.value.remedies["risk"] == pytest.approx(least, rel=1e-4)


def test_away_from_a_tie_the_contributions_are_the_largest_terms():
    found, own = (tf.attribute(CALM, HELD, term) for term in (WORST, TAIL.on(STORM)))
    np.testing.assert_allclose(found.contributions, own.contributions, atol=1e-15)


def test_at_the_least_risk_each_share_is_the_weight():
    """No bound binds, so every asset has the same marginal risk."""
    result = tf.solve(BASE.subject_to(tf.Bounds(-5, 5)).minimize(WORST))
    assert result.evaluate(TAIL) == pytest.approx(result.evaluate(TAIL.on(STORM)))
    np.testing.assert_allclose(result.attribution().table["share"], result.weights, atol=1e-6)


def test_risk_parity():
    w = cp.Variable(6)
    barrier = 100 * CASES["tails"][1](w) - cp.sum(cp.log(w))
    cp.Problem(cp.Minimize(barrier)).solve("CLARABEL")
    result = tf.solve(tf.Problem(CALM).risk_parity(WORST))
    np.testing.assert_allclose(result.weights, w.value / w.value.sum(), atol=1e-4)
    np.testing.assert_allclose(result.attribution().table["share"], 1 / 6, atol=1e-5)


def test_active_risks_are_split_by_active_weight():
    term, weights = WORST.relative_to(HELD), np.full(6, 1 / 6)
    found = tf.attribute(CALM, weights, term)
    np.testing.assert_allclose(found.table["weight"], weights - HELD)
    assert found.contributions.sum() == pytest.approx(tf.evaluate(BASE, weights).evaluate(term))
    with pytest.raises(tf.InputError, match="no standard errors"):
        found.standard_errors()


def test_terms_that_scale_differently_are_attributed_one_at_a_time():
    term = tf.Max(TAIL, tf.Turnover() / 100)
    with pytest.raises(tf.InputError, match="one at a time"):
        tf.attribute(CALM, HELD, term)
    assert tf.solve(BASE.minimize(term)).attribution().measure == "CVaR(0.9)"


def test_it_passes_scenarios_and_benchmarks_to_its_terms():
    term = tf.Max(TAIL, tf.Gross(), 0.5)
    assert term.on(STORM) == tf.Max(TAIL.on(STORM), tf.Gross(), 0.5)
    assert term.relative_to(HELD) == tf.Max(*(t.relative_to(HELD) for t in term.terms[:2]), 0.5)


@pytest.mark.parametrize("name", CASES)
def test_it_is_saved_and_pickled(name, tmp_path):
    problem = BASE.minimize(CASES[name][0])
    tf.save_problem(problem, tmp_path / "problem.toml")
    assert tf.load_problem(tmp_path / "problem.toml") == problem
    assert pickle.loads(pickle.dumps(problem)) == problem


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tf.Max(), "at least one term"),
        (lambda: tf.Max([TAIL, TAIL]), r"Max\(\*list\)"),
        (lambda: tf.Max(TAIL, "high"), "not a term"),
        (lambda: tf.Max(TAIL, tf.VaR(0.9)), "Max takes convex terms, and VaR"),
        (lambda: tf.Min(tf.Mean(), TAIL), "Min takes concave terms, and CVaR"),
        (lambda: BASE.maximize(WORST), "can only be minimised"),
        (lambda: BASE.minimize(tf.Max(tf.Custom(cp.min), 0)), "Max takes convex terms"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(tf.InputError, match=message):
        build()
