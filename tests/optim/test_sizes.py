"""An answer does not depend on the units of the weights, nor on limits that are slack."""

import cvxpy as cp
import numpy as np
import pytest

import tailfolio as tf
from tests.support import plain
from tests.support.random_books import random_book

CVAR = tf.CVaR(0.95)
MEASURES = [CVAR, tf.EVaR(0.95), tf.Volatility(), tf.Spectral.exponential(25)]


@pytest.mark.parametrize("reach", [10, 1e6, 1e9])
def test_slack_bounds_of_any_size(returns, reach):
    """The hedge of least variance is a regression."""
    centred = (100 * (returns - returns.mean())).to_numpy()
    hedge = np.linalg.lstsq(centred[:, 1:], -centred[:, 0])[0]
    problem = tf.Problem(tf.Scenarios(100 * returns, kind="pnl")).minimize(tf.Volatility())
    allocation = tf.solve(problem.subject_to(tf.Bounds(-reach, reach), tf.Fixed({"A": 1})))
    assert allocation.objective == pytest.approx(np.std(centred @ [1, *hedge]), rel=1e-7)


def test_a_budget_with_a_vast_or_a_tiny_range(returns, least_cvar):
    vast = least_cvar.subject_to(budget=tf.Weight().between(1, 1e9))
    assert tf.solve(vast).objective == pytest.approx(0.010213, abs=5e-7)
    assert not tf.evaluate(vast, {}).feasible
    neutral = tf.Problem(returns).subject_to(tf.Bounds(-1, 1), budget=tf.Weight() == 5e-17)
    assert tf.solve(neutral.maximize(tf.Mean())).objective == pytest.approx(0.0008)


@pytest.mark.parametrize("measure", MEASURES, ids=str)
@pytest.mark.parametrize("units", [[1e7, 1, 1, 1], [1e6, 1e3, 1, 100], [1, 1e6, 1e6, 1e6]])
def test_columns_of_very_different_size(returns, measure, units):
    def objectives(units, money):
        book = tf.Problem(tf.Scenarios(returns * units, kind="pnl"))
        hedged = book.without("bounds").subject_to(tf.Fixed({"A": money / units[0]}))
        problems = [
            book.subject_to(tf.Exposure(units) == money).minimize(measure),
            book.subject_to(measure <= 0.01 * money).maximize(tf.Mean()),
            hedged.minimize(measure),
        ]
        return [tf.solve(problem).objective / money for problem in problems]

    assert objectives(units, 1e7) == pytest.approx(objectives([1] * 4, 1), rel=2e-6)


@pytest.mark.parametrize("money", [1e-4, 1e6, 1e8])
def test_curved_costs_in_money(returns, money):
    def objectives(money):
        base = tf.Problem(returns, np.full(4, money / 4)).subject_to(budget=tf.Weight() == money)
        impact = tf.MarketImpact(0.01 / money**0.5)
        problems = [
            base.minimize(CVAR + impact),
            base.subject_to(impact <= 3e-4 * money).minimize(CVAR),
            base.minimize(CVAR + 0.01 * money * tf.Custom(lambda w: cp.sum_squares(w / money))),
            base.minimize(tf.RobustCVaR(0.95, 0.001, norm=2)),
        ]
        return [tf.solve(problem).objective / money for problem in problems]

    assert objectives(money) == pytest.approx(objectives(1), rel=2e-6)


@pytest.mark.parametrize("money", [1e6, 1e9])
@pytest.mark.parametrize(
    ("function", "degree", "cap"),
    [
        (lambda w, even: cp.sum_squares(w), 2, 0.3),
        (lambda w, even: cp.quad_form(w - even, np.diag([1, 2, 3, 4])), 2, 0.05),
        (lambda w, even: cp.sum_largest(w, 2), 1, 0.6),
        (lambda w, even: cp.sum(cp.abs(w - even) ** 1.5), 1.5, 0.1),
        (lambda w, even: cp.square(cp.sum(cp.pos(w - even))), 2, 0.04),
        (lambda w, even: cp.sum(cp.huber(w - even, even / 5)), 2, 0.02),
        (lambda w, even: cp.sum(cp.rel_entr(w, even)), 1, 0.1),
        (lambda w, even: -cp.sum(cp.entr(w) + np.log(even) * w), 1, 0.1),
        (lambda w, even: cp.norm(w - even) + cp.max(w), 1, 0.5),
    ],
)
def test_a_custom_limit_in_money(returns, money, function, degree, cap):
    weights = cp.Variable(4, nonneg=True)
    rules = [cp.sum(weights) == 1, function(weights, 0.25) <= cap]
    best = plain.optimum(cp.Maximize(1e3 * returns.mean().to_numpy() @ weights), rules) / 1e3
    limit = tf.Custom(lambda w: function(w, money / 4)) <= cap * money**degree
    problem = tf.Problem(returns).maximize(tf.Mean()).subject_to(limit, budget=tf.Weight() == money)
    assert tf.solve(problem).objective / money == pytest.approx(best, rel=2e-6)


def test_an_atom_that_cannot_be_rescaled_warns_in_money(returns):
    spread = tf.Custom(lambda w: cp.harmonic_mean(w)) >= 2e5
    problem = tf.Problem(returns).maximize(tf.Mean()).subject_to(spread, budget=tf.Weight() == 1e6)
    tf.solve(problem)  # A harmonic mean is a norm, which is rescaled.
    logs = tf.Custom(lambda w: cp.sum(cp.log(w))) >= 4 * np.log(2e5)
    with pytest.warns(tf.TailfolioWarning, match="gives log an argument of about"):
        tf.solve(problem.subject_to(logs))


@pytest.mark.parametrize("term", ["impact", "custom"])
def test_curved_limits_on_stocks_in_money_beside_a_future_in_contracts(returns, term):
    weights, held = cp.Variable(4), np.array([0.1, 0.3, 0.6, 0])
    risk, helpers = plain.cvar(0.95)(-100 * returns.to_numpy() @ weights, np.full(250, 1 / 250))
    units = np.array([1, 1, 1, 2e5]) / 1e8
    limit, model = {
        "impact": (tf.MarketImpact(units**1.5) <= 0.1, sum(cp.abs(weights - held) ** 1.5) <= 0.1),
        "custom": (
            tf.Custom(lambda w: cp.sum_squares(w[:3])) <= 0.35e16,
            cp.sum_squares(weights[:3]) <= 0.35,
        ),
    }[term]
    rules = [*helpers, model, cp.sum(weights[:3]) == 1, cp.abs(weights) <= 1]
    problem = tf.Problem(tf.Scenarios(returns * units * 1e8, kind="pnl"), held / units)
    stocks = tf.Weight(["A", "B", "C"]) == 1e8
    problem = problem.subject_to(tf.Bounds(-1 / units, 1 / units), stocks, limit).minimize(CVAR)
    best = plain.optimum(cp.Minimize(risk), rules)
    assert tf.solve(problem).objective / 1e6 == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-4])
def test_a_book_in_money_that_is_best_closed(tolerance):
    """The weights are all zero, so only the holdings behind the impact say how large it is."""
    book = random_book(3091)
    impact = 10 * book["rate"] @ np.abs(book["holding"]) ** 1.5
    assert book.optimum() == pytest.approx(impact)
    allocation = tf.solve(book.problem(), tolerance=tolerance)
    assert allocation.objective == pytest.approx(book.unit * book.money * impact, rel=tolerance)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-4])
@pytest.mark.parametrize(("money", "left"), [(1e7, 1e-6), (1e10, 1e-7), (1e10, 1e-6), (1e10, 1e-5)])
def test_a_book_in_money_that_is_all_but_closed(money, left, tolerance):
    book = random_book(3091)
    book = book.but(money=money, limits=book.limits | {"budget": (left, left)})
    allocation = tf.solve(book.problem(), tolerance=tolerance)
    assert allocation.objective / (book.unit * money) == pytest.approx(
        book.optimum(), rel=tolerance
    )
    assert allocation.weights.sum() / money == pytest.approx(left, abs=1e-9)


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("money", [1e7, 1e10])
def test_money_that_only_the_holdings_or_a_benchmark_name(returns, money):
    held, weights = np.array([0.3, -0.1, 0.2, -0.4]), cp.Variable(4)
    chances = np.full(len(returns), 1 / len(returns))
    losses, active_losses = -returns.to_numpy() @ weights, -returns.to_numpy() @ (weights - held)
    long = tf.Problem(returns, money * held).subject_to(budget=tf.Weight() == 0)
    neutral = long.without("bounds")

    def agrees(problem, goal, rules):
        best = plain.optimum(cp.Minimize(goal), [cp.sum(weights) == 0, *rules])
        return tf.solve(problem).objective / money == pytest.approx(best, rel=2e-6)

    deviation, rules = plain.absolute_deviation(losses, chances)
    impact = 0.05 * cp.sum(cp.abs(weights - held) ** 1.5)
    goal = tf.MeanAbsoluteDeviation() + tf.MarketImpact(0.05 / money**0.5)
    assert agrees(neutral.minimize(goal), deviation + impact, rules)

    risk, rules = plain.cvar(0.95)(losses, chances)
    active_risk, active_rules = plain.cvar(0.95)(active_losses, chances)
    tracking_error, tracking_rules = plain.volatility(active_losses, chances)
    rules = [*rules, *active_rules, *tracking_rules, tracking_error <= 0.05]
    tracking = tf.TrackingError(money * held) <= 0.05 * money
    goal, plain_goal = 3 * CVAR + CVAR.relative_to(money * held), 3 * risk + active_risk
    assert agrees(neutral.subject_to(tracking).minimize(goal), plain_goal, rules)
    assert agrees(long.subject_to(tracking).minimize(goal), plain_goal, [*rules, weights >= 0])
