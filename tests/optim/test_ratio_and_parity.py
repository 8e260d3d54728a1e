"""The best ratio and risk parity."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize

import tailfolio as tf
from benchmarks.market import market
from tests.support import plain

HOMOGENEOUS = [
    *plain.TAIL_MEASURES[::2],
    plain.OTHER_MEASURES[0],
    plain.EQUAL_PROBABILITY_MEASURES[3],
]


@pytest.mark.parametrize("route", ["auto", "conic"])
@pytest.mark.parametrize(("measure", "model"), HOMOGENEOUS, ids=plain.case_name)
def test_best_ratio_under_limits_and_costs(returns, measure, model, route):
    """Against the Charnes-Cooper model, in weights that are scaled by `scale`."""
    scaled, scale, held = cp.Variable(4), cp.Variable(nonneg=True), np.full(4, 0.25)
    percent, trade = 100 * returns.to_numpy(), cp.norm1(scaled - scale * held)
    risk, helpers = model(-percent @ scaled, np.full(250, 1 / 250))
    limits = [cp.sum(scaled) == scale, scaled >= 0, scaled <= 0.3 * scale, trade <= 0.15 * scale]
    gain = percent.mean(axis=0) @ scaled - 0.002 * trade
    expected = plain.optimum(cp.Maximize(gain), [*helpers, *limits, risk <= 1])
    ratio = (tf.Mean() - tf.TradingCost(2e-5)) / measure
    problem = tf.Problem(returns, held).maximize(ratio).subject_to(tf.Bounds(0, 0.3))
    allocation = tf.solve(problem.subject_to(churn=tf.Turnover() <= 0.15), route)
    assert allocation.objective == pytest.approx(expected, rel=1e-6)
    assert allocation.gap <= 1e-6
    assert allocation.weights.max() <= 0.3
    assert (allocation.weights - held).abs().sum() <= 0.15 + 1e-8


def test_the_shadow_price_of_a_ratio_is_in_its_units(returns):
    def best(cap):
        problem = tf.Problem(returns).maximize(tf.Mean() / tf.EVaR(0.95))
        return tf.solve(problem.subject_to(cap=tf.Weight("A") <= cap), tolerance=1e-8)

    slope = (best(0.101).objective - best(0.099).objective) / 0.002
    assert best(0.1).constraints.loc["cap", "shadow_price"] == pytest.approx(slope, rel=1e-3)


def test_the_tangency_portfolio_without_bounds(returns):
    direction = np.linalg.solve(returns.cov(), returns.mean())
    problem = tf.Problem(returns).without("bounds").maximize(tf.Mean() / tf.Volatility())
    assert tf.solve(problem).weights.to_numpy() == pytest.approx(
        direction / direction.sum(), abs=1e-3
    )


def test_ratios_that_have_no_best(returns):
    ratio = tf.Mean() / tf.CVaR(0.95)
    with pytest.raises(tf.InfeasibleError, match="No allowed portfolio has a positive Mean"):
        tf.solve(tf.Problem(returns - 0.002).maximize(ratio))
    with pytest.raises(tf.UnboundedError, match="can reach zero"):
        tf.solve(tf.Problem(returns.assign(cash=1e-5)).maximize(ratio))
    with pytest.raises(tf.UnboundedError, match="keeps rising"):
        tf.solve(tf.Problem(returns - 0.0006).without("bounds").maximize(ratio))


PARITY_MEASURES = [
    *(pair[0] for pair in plain.TAIL_MEASURES),
    *(pair[0] for pair in plain.OTHER_MEASURES[:4]),
    *(pair[0] for pair in plain.EQUAL_PROBABILITY_MEASURES),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("measure", PARITY_MEASURES, ids=str)
@pytest.mark.parametrize("budgets", [None, [0.4, 0.3, 0.2, 0.1]])
def test_parity_reaches_its_shares(returns, measure, budgets):
    allocation = tf.solve(tf.Problem(returns).risk_parity(measure, budgets))
    shares = allocation.attribution().contributions / allocation.objective
    assert shares.to_numpy() == pytest.approx(budgets or [0.25] * 4, abs=2e-6)
    assert allocation.weights.sum() == pytest.approx(1, abs=1e-8)
    assert allocation.certificate == "residual"
    assert allocation.constraints["shadow_price"].isna().all()


def plain_parity(returns, k, cap):
    weights = cp.Variable(returns.shape[1])
    risk, _ = plain.cvar(0.95)(-100 * returns @ weights, np.full(len(returns), 1 / len(returns)))
    plain.optimum(cp.Minimize(risk - k * cp.mean(cp.log(weights))), [weights <= cap])
    return weights.value


@pytest.mark.parametrize("route", ["auto", "conic"])
def test_parity_matches_the_logarithmic_model(route):
    returns = market(1500, 10)
    expected = plain_parity(returns, 1, 10)
    weights = tf.solve(tf.Problem(returns).risk_parity(tf.CVaR(0.95)), route).weights
    assert weights.to_numpy() == pytest.approx(expected / expected.sum(), abs=1e-5)


def test_a_cap_wins_over_parity(returns, least_cvar):
    values = returns.to_numpy()
    k = optimize.brentq(lambda k: plain_parity(values, k, 0.3).sum() - 1, 0.5, 5, xtol=1e-7)
    with pytest.warns(tf.TailfolioWarning, match="shares of risk miss their budgets: A"):
        allocation = tf.solve(least_cvar.risk_parity(tf.CVaR(0.95)).subject_to(tf.Bounds(0, 0.3)))
    assert allocation.weights.to_numpy() == pytest.approx(plain_parity(values, k, 0.3), abs=1e-5)
    assert allocation.weights.max() == 0.3


@pytest.mark.parametrize(
    "limit",
    [
        tf.CVaR(0.95) <= 0.0105,
        tf.EVaR(0.99) <= 0.0175,
        tf.Mean() >= 0.0006,
        tf.Turnover() <= 0.1,
        tf.TrackingError([0.25] * 4) <= 0.001,
        tf.Fixed({"A": 0.0}),
        tf.MinPosition(0.2),
    ],
    ids=str,
)
def test_parity_keeps_any_limit(returns, limit):
    problem = tf.Problem(returns, [0.25] * 4).risk_parity(tf.CVaR(0.95)).subject_to(limit)
    with pytest.warns(tf.TailfolioWarning, match="A limit binds"):
        weights = tf.solve(problem).weights
    assert tf.evaluate(problem, weights).feasible


def test_parity_with_cash_invests_all_that_it_may(returns):
    problem = tf.Problem(returns, [0.25] * 4).with_cash(0.02, 0.3, tf.TradingCost(0.01))
    allocation = tf.solve(problem.risk_parity(tf.Volatility(), {"A": 1, "B": 1, "C": 2, "D": 0}))
    assert allocation.cash == pytest.approx(0.02, abs=1e-6)
    shares = allocation.attribution().contributions / allocation.objective
    assert shares.to_numpy() == pytest.approx([0.25, 0.25, 0.5, 0], abs=2e-6)


@pytest.mark.parametrize("measure", [tf.CVaR(0.95), tf.EVaR(0.95), tf.Volatility()])
def test_parity_does_not_exist_beside_a_riskless_mix(returns, measure):
    with pytest.raises(tf.InfeasibleError, match=r"does not exist.*riskless"):
        tf.solve(tf.Problem(returns.assign(hedge=-returns["A"])).risk_parity(measure))


def test_parity_needs_a_budget_and_every_asset(returns):
    problem = tf.Problem(returns).risk_parity(tf.Volatility())
    with pytest.raises(tf.InputError, match="named budget"):
        tf.solve(problem.without("budget"))
    with pytest.raises(tf.InputError, match="cannot take"):
        tf.solve(problem.subject_to(tf.MaxAssets(2)))
    assert tf.solve(problem.subject_to(tf.MaxAssets(4))).feasible


def test_parity_weighs_soft_limits_and_floors_on_idle_assets(returns):
    problem = tf.Problem(returns).risk_parity(tf.CVaR(0.95))
    with pytest.warns(tf.TailfolioWarning, match="A limit binds"):
        softly = tf.solve(problem.subject_to((tf.Weight("A") <= 0.3).soft(100)))
    assert softly.weights["A"] == pytest.approx(0.3)
    idle = problem.risk_parity(tf.CVaR(0.95), [1, 1, 1, 0]).subject_to(tf.Weight("D") >= 0.05)
    with pytest.warns(tf.TailfolioWarning, match="A limit binds"):
        assert tf.solve(idle).weights["D"] == pytest.approx(0.05)


def test_parity_against_a_benchmarks_returns(returns):
    measure = tf.CVaR(0.95).relative_to(returns=0.2 * returns["D"])
    parts = tf.solve(tf.Problem(returns).risk_parity(measure)).attribution().contributions
    assert (parts[:4] / parts[:4].sum()).to_numpy() == pytest.approx([0.25] * 4, abs=2e-6)


def test_parity_of_a_measure_that_is_not_homogeneous(returns):
    with pytest.warns(tf.TailfolioWarning, match="not homogeneous"):
        weights = tf.solve(tf.Problem(returns).risk_parity(tf.Entropic(100))).weights
    parts = weights * (np.exp(-100 * returns @ weights) @ returns)
    assert (parts / parts.sum()).to_numpy() == pytest.approx([0.25] * 4, abs=2e-6)


def test_a_ratio_can_be_annualised(returns):
    ratio, problem = tf.Mean() / tf.Volatility(), tf.Problem(returns)
    expected = 252**0.5 * tf.solve(problem.maximize(ratio)).objective
    assert tf.solve(problem.maximize(252**0.5 * ratio)).objective == pytest.approx(expected, 2e-6)


@pytest.mark.parametrize("measure", [tf.Variance(), tf.Volatility(), tf.CVaR(0.95)])
def test_parity_with_a_very_quiet_asset(returns, measure):
    bills = np.random.default_rng(2).normal(0, 1e-5, 250)
    allocation = tf.solve(tf.Problem(returns.assign(bills=bills)).risk_parity(measure))
    shares = allocation.attribution().contributions / allocation.objective
    assert shares.to_numpy() == pytest.approx([0.2] * 5, abs=2e-6)


@pytest.mark.filterwarnings("ignore:A limit binds")
@pytest.mark.parametrize(
    "restate",
    [
        lambda p: p.subject_to(tf.Gross() <= 1),
        lambda p: p.subject_to(tf.Weight() >= 1),
        lambda p: p.subject_to(2 * tf.Weight() == 2),
        lambda p: p.with_cash(0, 0),
        lambda p: p.with_cash(0, 0.001),
    ],
)
def test_a_limit_that_restates_the_budget_does_not_move_parity(returns, restate):
    def volatility_parity(k):
        weights = cp.Variable(4)
        risk, _ = plain.volatility(-100 * returns.to_numpy() @ weights, np.full(250, 1 / 250))
        plain.optimum(cp.Minimize(risk - k * cp.mean(cp.log(weights))), [weights <= 0.3])
        return weights.value

    k = optimize.brentq(lambda k: volatility_parity(k).sum() - 1, 0.3, 3, xtol=1e-7)
    problem = tf.Problem(returns).risk_parity(tf.Volatility()).subject_to(tf.Bounds(0, 0.3))
    weights = tf.solve(restate(problem)).weights
    assert weights.to_numpy() == pytest.approx(volatility_parity(k), abs=1e-5)


@pytest.mark.parametrize(
    "exclusion",
    [tf.Fixed({"A": 0, "B": 0}), tf.Weight(["A", "B"]) <= 0, tf.Gross(["A", "B"]) <= 0],
    ids=str,
)
def test_parity_is_among_the_assets_that_the_limits_leave(returns, exclusion):
    pair = plain_parity(returns[["C", "D"]].to_numpy(), 1, 10)
    with pytest.warns(tf.TailfolioWarning, match="A 0.0% for 25.0%"):
        allocation = tf.solve(tf.Problem(returns).risk_parity(tf.CVaR(0.95)).subject_to(exclusion))
    assert allocation.weights.to_numpy() == pytest.approx([0, 0, *pair / pair.sum()], abs=1e-5)
    shares = allocation.attribution().contributions / allocation.objective
    assert shares.to_numpy() == pytest.approx([0, 0, 0.5, 0.5], abs=2e-6)


@pytest.mark.filterwarnings("error")
def test_parity_of_a_risk_with_a_piecewise_linear_part(returns):
    weights = cp.Variable(4)
    risk, _ = plain.cvar(0.95)(-100 * returns.to_numpy() @ weights, np.full(250, 1 / 250))
    plain.optimum(cp.Minimize(risk + 2 * cp.max(weights) - cp.mean(cp.log(weights))), [])
    found = tf.solve(tf.Problem(returns).risk_parity(tf.RobustCVaR(0.95, 0.001))).weights
    assert found.to_numpy() == pytest.approx(weights.value / weights.value.sum(), abs=1e-5)


@pytest.mark.parametrize("size", [tf.Volatility() <= 0.01, tf.Variance() <= 1e-4], ids=str)
def test_a_risk_target_can_set_the_size_of_parity(returns, size):
    expected = plain_parity(returns.to_numpy(), 1, 10)
    expected *= 0.01 / np.std(returns.to_numpy() @ expected)
    weights = tf.solve(
        tf.Problem(returns).risk_parity(tf.CVaR(0.95)).subject_to(budget=size)
    ).weights
    assert weights.to_numpy() == pytest.approx(expected, abs=2e-5)


def test_a_ratio_has_the_warnings_of_any_objective(returns):
    problem = tf.Problem(returns, [0.25] * 4)
    with pytest.warns(tf.TailfolioWarning, match="thinner than one"):
        tf.solve(problem.maximize(tf.Mean() / tf.CVaR(0.999)))
    with pytest.warns(tf.TailfolioWarning, match="Costs alone"):
        tf.solve(problem.maximize((tf.Mean() - tf.TradingCost(0.001)) / tf.CVaR(0.95)))


@pytest.mark.filterwarnings("ignore:.*not homogeneous")
@pytest.mark.parametrize(("power", "degree"), [(2, 2), (1.5, 1.5), (2, None)])
def test_parity_of_a_users_measure_of_any_degree(returns, power, degree):
    class LowerMoment(tf.RiskMeasure):
        properties = tf.Properties(degree=degree)

        def risk(self, losses, probabilities):
            return probabilities @ np.maximum(losses, 0) ** power

        def gradient(self, losses, probabilities):
            return power * probabilities * np.maximum(losses, 0) ** (power - 1)

    weights = tf.solve(tf.Problem(returns).risk_parity(LowerMoment())).weights
    parts = weights * (np.maximum(-returns @ weights, 0) ** (power - 1) @ returns)
    assert (parts / parts.sum()).to_numpy() == pytest.approx([0.25] * 4, abs=1e-4)


@pytest.mark.filterwarnings("ignore:A limit binds")
@pytest.mark.parametrize("rate", [0, 1e-4])
@pytest.mark.parametrize("rule", [tf.Bounds(0, {"cash": 0.1}), tf.Fixed({"cash": 0.1})], ids=str)
def test_capped_cash_leaves_the_rest_at_parity(returns, rate, rule):
    expected = plain_parity(returns.to_numpy(), 1, 10)
    problem = tf.Problem(returns.assign(cash=rate)).risk_parity(tf.CVaR(0.95)).subject_to(rule)
    weights = tf.solve(problem).weights.to_numpy()
    assert weights == pytest.approx([*0.9 * expected / expected.sum(), 0.1], abs=1e-5)


@pytest.mark.filterwarnings("ignore:A limit binds")
def test_a_capped_hedge_leaves_the_rest_with_equal_shares(returns):
    hedged = returns.assign(hedge=-returns["A"])
    problem = tf.Problem(hedged).risk_parity(tf.Volatility())
    weights = tf.solve(problem.subject_to(tf.Bounds(0, {"hedge": 0.05}))).weights
    parts = (weights * (hedged.cov() @ weights)).drop("hedge")
    assert (parts / parts.sum()).to_numpy() == pytest.approx([0.25] * 4, abs=1e-5)


def test_parity_has_no_room_for_a_large_least_position(returns):
    with pytest.raises(tf.InfeasibleError, match="no room"):
        tf.solve(tf.Problem(returns).risk_parity(tf.CVaR(0.95)).subject_to(tf.MinPosition(0.3)))
