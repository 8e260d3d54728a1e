"""Optima against reference values, published figures and plain cvxpy models."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from benchmarks.market import market
from tests.support import plain
from tests.support.reference import CASES, matches

REFERENCE_MEASURES = {
    "minimise_cvar": lambda given: tf.CVaR(given["confidence"]),
    "minimise_evar": lambda given: tf.EVaR(given["confidence"]),
    "minimise_expectile": lambda given: tf.Expectile(given["confidence"]),
    "minimise_shortfall": lambda given: tf.Shortfall.power(2, given["threshold"]),
    "minimise_spectral_exponential": lambda given: tf.Spectral.exponential(given["k"]),
}


@pytest.mark.parametrize("name", REFERENCE_MEASURES)
def test_reference_optima(name):
    case = CASES[name]
    given = case["inputs"]
    scenarios = tf.Scenarios(-np.array(given["asset_losses"]), given["probabilities"], kind="pnl")
    problem = tf.Problem(scenarios).subject_to(budget=tf.Weight() == 1)
    allocation = tf.solve(problem.minimize(REFERENCE_MEASURES[name](given)))
    assert allocation.objective == matches(case)
    assert allocation.weights.to_numpy() == matches(case, "weights")


@pytest.mark.parametrize(
    ("measure", "least", "route"),
    [
        (tf.CVaR(0.95), pytest.approx(0.0134486107, rel=1e-6), "screening"),
        (tf.EVaR(0.95), pytest.approx(0.0193085465, rel=1e-6), "Newton steps,"),
        (tf.Spectral.exponential(25), pytest.approx(0.0127234, abs=5e-8), "Newton steps and"),
    ],
)
def test_ten_thousand_scenarios_on_the_fast_routes(measure, least, route):
    allocation = tf.solve(tf.Problem(market(10_000, 100)).minimize(measure))
    assert allocation.objective == least
    assert allocation.route.startswith(route)
    assert allocation.certificate == "bound"
    assert allocation.gap <= 1e-6


@pytest.mark.parametrize(
    ("confidence", "var", "cvar"),
    [(0.9, 0.067847, 0.096975), (0.95, 0.0902, 0.115908), (0.99, 0.132128, 0.152977)],
)
def test_rockafellar_and_uryasev(confidence, var, cvar):
    """Tables 1 to 4 of Rockafellar and Uryasev (2000), by quasi-random simulation."""
    mean = [0.010111, 0.0043532, 0.0137058]
    covariance = [
        [0.00324625, 0.00022983, 0.00420395],
        [0.00022983, 0.00049937, 0.00019247],
        [0.00420395, 0.00019247, 0.00764097],
    ]
    returns = stats.qmc.MultivariateNormalQMC(mean, covariance, seed=0).random(2**17)
    problem = tf.Problem(returns).minimize(tf.CVaR(confidence)).subject_to(tf.Mean(mean) >= 0.011)
    allocation = tf.solve(problem)
    assert allocation.objective == pytest.approx(cvar, rel=1e-3)
    assert allocation.evaluate(tf.VaR(confidence)) == pytest.approx(var, rel=3e-3)
    assert allocation.weights.to_numpy() == pytest.approx([0.452013, 0.115573, 0.432414], abs=0.02)


EVERY_MEASURE = [
    *((*pair, False) for pair in plain.TAIL_MEASURES + plain.OTHER_MEASURES),
    *((*pair, True) for pair in plain.EQUAL_PROBABILITY_MEASURES),
]


@pytest.mark.parametrize(("measure", "model", "equal"), EVERY_MEASURE, ids=plain.case_name)
def test_every_measure_as_objective_and_as_limit(measure, model, equal):
    count = 70 if equal else 400
    returns = 100 * market(count, 8, seed=3)
    p = np.full(count, 1 / count) if equal else np.random.default_rng(1).dirichlet([4] * count)
    weights = cp.Variable(8, nonneg=True)
    risk, helpers = model(-returns @ weights, p)
    mandate = [*helpers, cp.sum(weights) == 1, weights <= 0.5]
    least = plain.optimum(cp.Minimize(risk), mandate)
    cap = least + 0.1 * abs(least)
    most = plain.optimum(cp.Maximize(p @ returns @ weights), [*mandate, risk <= cap])
    base = tf.Problem(tf.Scenarios(returns, p, "pnl")).subject_to(
        tf.Weight() == 1, tf.Bounds(0, 0.5)
    )
    for route in ("auto", "conic"):
        assert tf.solve(base.minimize(measure), route).objective == pytest.approx(least, rel=1e-6)
        capped = tf.solve(base.maximize(tf.Mean()).subject_to(measure <= cap), route)
        assert capped.objective == pytest.approx(most, rel=1e-6)
        assert capped.route.startswith("conic") == (route == "conic")


@pytest.mark.parametrize("route", ["auto", "conic"])
@pytest.mark.parametrize(
    ("measure", "model", "degree"),
    [
        (tf.Entropic(200), plain.entropic(2), 1),
        (tf.Shortfall.power(2, 5e-6), plain.shortfall(lambda x: cp.pos(x) ** 2, 0.05), 1),
        (tf.Shortfall.power(1, 5e-4), plain.shortfall(cp.pos, 0.05), 1),
        (tf.Variance(), plain.variance, 2),
    ],
)
def test_measures_whose_optimum_depends_on_the_unit(returns, measure, model, degree, route):
    weights, percent = cp.Variable(4, nonneg=True), 100 * returns.to_numpy()
    risk, helpers = model(-percent @ weights, np.full(250, 1 / 250))
    objective = risk * 100 ** (1 - degree) - 0.3 * percent.mean(axis=0) @ weights
    expected = plain.optimum(cp.Minimize(objective), [*helpers, cp.sum(weights) == 1]) / 100
    allocation = tf.solve(tf.Problem(returns).minimize(measure - 0.3 * tf.Mean()), route)
    assert allocation.objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("measure", [tf.CVaR(0.95), tf.Expectile(0.99), tf.MeanAbsoluteDeviation()])
@pytest.mark.parametrize("bounds", [(0, None), (None, None)])
def test_screening_many_weighted_scenarios_in_a_limit(measure, bounds):
    models = {tf.CVaR: plain.cvar(0.95), tf.Expectile: plain.expectile(0.99)}
    returns = market(3000, 12, seed=1)
    returns = returns[np.argsort(returns.mean(axis=1))]
    p = np.random.default_rng(0).dirichlet(np.full(3000, 2))
    weights = cp.Variable(12, nonneg=bounds[0] == 0)
    risk, helpers = models.get(type(measure), plain.absolute_deviation)(-100 * returns @ weights, p)
    cap = measure.value(returns=returns.mean(axis=1), probabilities=p)
    limits = [*helpers, risk <= 100 * cap, cp.sum(weights) == 1]
    expected = plain.optimum(cp.Maximize(1e3 * p @ returns @ weights), limits) / 1e3
    problem = tf.Problem(tf.Scenarios(returns, p)).subject_to(tf.Bounds(*bounds), measure <= cap)
    allocation = tf.solve(problem.maximize(tf.Mean()))
    assert allocation.objective == pytest.approx(expected, rel=1e-6)
    assert [attempt.route for attempt in allocation.attempts] == ["screening, HiGHS"]


def test_evar_at_its_kink_is_the_least_worst_loss():
    returns = market(60, 80, seed=2)
    weights = cp.Variable(80, nonneg=True)
    least = plain.optimum(cp.Minimize(cp.max(-100 * returns @ weights)), [cp.sum(weights) == 1])
    allocation = tf.solve(tf.Problem(returns).minimize(tf.EVaR(0.95)))
    assert allocation.objective == pytest.approx(least / 100, rel=1e-6)
    assert allocation.certificate == "bound"


def test_float32_scenarios_give_the_answer_of_the_same_numbers_in_float64():
    single = market(5000, 10).astype(np.float32)
    for measure in (tf.CVaR(0.95), tf.EVaR(0.95)):
        answers = [
            tf.solve(tf.Problem(r).minimize(measure)) for r in (single, single.astype(float))
        ]
        assert answers[0].objective == pytest.approx(answers[1].objective, rel=1e-9)


@pytest.mark.parametrize(("norm", "dual"), [(1, "inf"), (2, 2), (np.inf, 1)])
def test_robust_cvar_matches_the_wasserstein_dual(returns, norm, dual):
    """Theorem 4.2 of Mohajerin Esfahani and Kuhn (2018), for the two affine parts of CVaR."""
    weights, edge, price, costs = cp.Variable(4), cp.Variable(), cp.Variable(), cp.Variable(250)
    losses, radius = -100 * returns.to_numpy() @ weights, 0.02
    limits = [
        costs >= edge,
        costs >= edge + 20 * (losses - edge),
        20 * cp.norm(weights, dual) <= price,
    ]
    goal = cp.Minimize(radius * price + cp.sum(costs) / 250)
    expected = plain.optimum(goal, [*limits, cp.sum(weights) == 1]) / 100
    problem = tf.Problem(returns).without("bounds")
    allocation = tf.solve(problem.minimize(tf.RobustCVaR(0.95, radius / 100, norm)))
    assert allocation.objective == pytest.approx(expected, rel=1e-6)


def test_benchmark_given_by_its_returns(returns):
    index = returns @ [0.1, 0.2, 0.3, 0.4] + np.random.default_rng(1).normal(0, 0.002, 250)
    weights, p = cp.Variable(4, nonneg=True), np.full(250, 1 / 250)
    active = 100 * (index.to_numpy() - returns.to_numpy() @ weights)
    for measure, model in [*plain.TAIL_MEASURES[::2], (tf.Volatility(), plain.volatility)]:
        risk, helpers = model(active, p)
        expected = plain.optimum(cp.Minimize(risk), [*helpers, cp.sum(weights) == 1]) / 100
        problem = tf.Problem(returns).minimize(measure.relative_to(returns=index[::-1]))
        for route in ("auto", "conic"):
            assert tf.solve(problem, route).objective == pytest.approx(expected, rel=1e-6)


def test_a_book_in_money_with_hedges_outside_the_budget(returns):
    payoff = np.maximum(-returns["D"] - 0.01, 0) - 0.005
    book = tf.Scenarios(returns.assign(put=payoff), kind="pnl")
    weights = cp.Variable(5, nonneg=True)
    risk, _ = plain.cvar(0.95)(-100 * book.values @ weights, book.probabilities)
    limits = [cp.sum(weights[:4]) == 1, weights[3] == 0.5, weights[4] <= 0.2]
    expected = plain.optimum(cp.Minimize(risk), limits) / 100
    for size in (1e-5, 1, 5e8):
        problem = tf.Problem(book).subject_to(
            tf.Weight(list("ABCD")) == size, tf.Fixed({"D": size / 2}), tf.Weight("put") <= size / 5
        )
        for route in ("auto", "conic"):
            allocation = tf.solve(problem.minimize(tf.CVaR(0.95)), route)
            assert allocation.objective == pytest.approx(size * expected, rel=1e-6)
        assert tf.solve(problem.minimize(tf.EVaR(0.95))).route.startswith("Newton")


def test_cash_pays_the_cost(returns):
    held = np.array([0.0, 0.1, 0.2, 0.6])
    weights, cost = cp.Variable(4, nonneg=True), tf.TradingCost(0.002)
    paid, gain = 0.002 * cp.norm1(weights - held), 100 * returns.mean().to_numpy() @ weights
    limits = [cp.sum(weights) + paid <= 0.98, cp.sum(weights) >= 0.9, weights <= 0.5]
    expected = plain.optimum(cp.Maximize(gain), limits) / 100
    problem = tf.Problem(returns, held).with_cash(0.02, 0.1, cost).subject_to(tf.Bounds(0, 0.5))
    allocation = tf.solve(problem.maximize(tf.Mean()))
    assert allocation.objective == pytest.approx(expected, rel=1e-6)
    assert allocation.cash == pytest.approx(0.02, abs=1e-9)


@pytest.mark.parametrize("route", ["auto", "conic"])
@pytest.mark.parametrize("penalty", [0.01, 100])
def test_soft_limits_are_broken_only_if_it_pays(returns, penalty, route):
    weights = cp.Variable(4, nonneg=True)
    risk, _ = plain.cvar(0.95)(-100 * returns.to_numpy() @ weights, np.full(250, 1 / 250))
    breaches = penalty * cp.pos(risk - 1.2) + 0.01 * cp.sum(cp.pos(weights - 0.3))
    gain = 100 * returns.mean().to_numpy() @ weights
    expected = plain.optimum(cp.Maximize(gain - breaches), [cp.sum(weights) == 1]) / 100
    problem = tf.Problem(returns).subject_to(
        tail=(tf.CVaR(0.95) <= 0.012).soft(penalty), caps=tf.Bounds(None, 0.3).soft(1e-4)
    )
    allocation = tf.solve(problem.maximize(tf.Mean()), route)
    assert allocation.objective == pytest.approx(expected, rel=1e-6)
    assert allocation.terms.sum() == pytest.approx(expected, rel=1e-6)
    assert allocation.feasible
    assert ("tail" in allocation.breaches) == (penalty < 1)
    if penalty < 1:
        assert allocation.breaches["tail"] == pytest.approx(risk.value / 100 - 0.012, rel=1e-4)
        assert allocation.constraints.loc["tail", "shadow_price"] == pytest.approx(penalty)


class Midpoint(tf.RiskMeasure):
    """A user's measure: halfway between the mean and the worst loss."""

    def risk(self, losses, probabilities):
        return (probabilities @ losses + losses.max()) / 2

    def gradient(self, losses, probabilities):
        return (probabilities + (np.arange(len(losses)) == losses.argmax())) / 2


class PublicMidpoint(tf.RiskMeasure):
    def value(self, *, losses, probabilities=None):
        return Midpoint().risk(losses, probabilities)

    def scenario_weights(self, *, losses, probabilities=None):
        return Midpoint().gradient(losses, probabilities)


@pytest.mark.parametrize("measure", [Midpoint(), PublicMidpoint()])
def test_a_users_measure_needs_only_a_value_and_scenario_weights(returns, measure):
    weights = cp.Variable(4, nonneg=True)
    losses = -100 * returns.to_numpy() @ weights
    risk, budget = (cp.sum(losses) / 250 + cp.max(losses)) / 2, cp.sum(weights) == 1
    least = plain.optimum(cp.Minimize(risk), [budget]) / 100
    most = plain.optimum(cp.Maximize(-cp.sum(losses) / 250), [budget, risk <= 130 * least]) / 100
    allocation = tf.solve(tf.Problem(returns).minimize(measure))
    assert allocation.objective == pytest.approx(least, rel=1e-6)
    assert allocation.attribution().contributions.sum() == pytest.approx(least, rel=1e-6)
    capped = tf.Problem(returns).maximize(tf.Mean()).subject_to(measure <= 1.3 * least)
    assert tf.solve(capped).objective == pytest.approx(most, rel=1e-6)
    with pytest.raises(tf.InputError, match="no cvxpy form"):
        tf.solve(capped, route="conic")


def test_a_users_measure_with_wrong_scenario_weights_is_caught(returns):
    class Wrong(Midpoint):
        def gradient(self, losses, probabilities):
            return -super().gradient(losses, probabilities)

    with pytest.raises(tf.InputError, match="not convex, or its gradient"):
        tf.solve(tf.Problem(returns).minimize(Wrong()))


def test_a_loan_book_in_which_most_scenarios_tie():
    defaults = np.random.default_rng(0).random((3000, 6)) < 0.004
    returns = np.where(defaults, -0.4, np.linspace(0.01, 0.03, 6))
    weights = cp.Variable(6, nonneg=True)
    risk, _ = plain.cvar(0.9)(-100 * returns @ weights, np.full(3000, 1 / 3000))
    least = plain.optimum(cp.Minimize(risk), [cp.sum(weights) == 1]) / 100
    problem = tf.Problem(returns).minimize(tf.CVaR(0.9))
    allocation = tf.solve(problem)
    assert allocation.objective == pytest.approx(least, rel=1e-6)
    assert [attempt.route for attempt in allocation.attempts] == ["screening, HiGHS"]
    with pytest.raises(tf.InfeasibleError) as raised:
        tf.solve(problem.subject_to(cap=tf.CVaR(0.9) <= least - 0.002))
    assert raised.value.remedies["cap"] == pytest.approx(least, rel=1e-5)


def test_one_stress_scenario_as_a_dict(returns):
    shocks = {"D": -0.4, "C": -0.3, "B": -0.2, "A": -0.1}
    problem = tf.Problem(returns).maximize(tf.Mean()).subject_to(tf.WorstLoss().on(shocks) <= 0.25)
    assert tf.solve(problem).objective == pytest.approx(0.0005)


@pytest.mark.parametrize("columns", ["DCBA", "ZBCA"])
def test_limits_by_position_never_move_to_other_assets(returns, columns):
    other = returns.set_axis(list(columns), axis=1)
    for limit in (tf.Bounds(0, (0.1, 1, 1, 1)), tf.CVaR(0.9).on(returns.to_numpy()) <= 0.1):
        with pytest.raises(tf.InputError, match="go by position"):
            tf.Problem(returns).subject_to(limit).on(other)


@pytest.mark.parametrize(
    ("floor", "route"), [(0, "stabilised cuts"), (-0.05, "screening, interior point")]
)
def test_a_drawdown_of_many_assets_takes_the_quicker_route(floor, route):
    returns, weights = market(300, 60), cp.Variable(60)
    risk, helpers = plain.of_drawdowns(plain.cvar(0.9))(-returns @ weights, np.full(300, 1 / 300))
    rules = [*helpers, cp.sum(weights) == 1, weights >= floor, weights <= 0.2]
    problem = tf.Problem(returns).minimize(tf.CDaR(0.9)).subject_to(tf.Bounds(floor, 0.2))
    allocation = tf.solve(problem)
    assert allocation.objective == pytest.approx(plain.optimum(cp.Minimize(risk), rules), rel=2e-6)
    assert allocation.route.startswith(route)
