"""What `solve` promises: named solvers, checked answers, warnings and honest failures."""

import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from benchmarks.market import market
from tailfolio.optim.masters import cvxpy_solvers
from tailfolio.optim.routes import refine, textbook
from tests.support import plain
from tests.support.solvers import installed

LEAST_CVAR_WEIGHTS = [0.6705, 0.1608, 0.0943, 0.0744]
CONE_SOLVERS = installed("CLARABEL", "ECOS", "SCS")
SOLVERS = [*CONE_SOLVERS, *installed("HIGHS", "SCIP", "GUROBI")]


@pytest.mark.parametrize("solver", [None, *SOLVERS])
def test_each_solver_by_name(least_cvar, solver):
    allocation = tf.solve(least_cvar, solver=solver and solver.lower())
    assert allocation.objective == pytest.approx(0.010213, abs=5e-7)
    assert allocation.weights.to_numpy() == pytest.approx(LEAST_CVAR_WEIGHTS, abs=5e-5)
    assert allocation.route == (f"conic model, {solver}" if solver else "screening, HiGHS")
    assert allocation.certificate == ("solver" if solver else "bound")


@pytest.mark.parametrize("solver", CONE_SOLVERS)
@pytest.mark.parametrize("measure", [tf.EVaR(0.95), tf.Expectile(0.99)])
def test_cone_solvers_agree_with_the_fast_routes(returns, solver, measure):
    problem = tf.Problem(returns).minimize(measure)
    expected = tf.solve(problem).objective
    assert tf.solve(problem, solver=solver).objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("solver", [None, *SOLVERS])
@pytest.mark.parametrize("sign", [1, -1])
def test_shadow_prices_have_the_sign_of_the_objectives_change(returns, solver, sign):
    def build(budget=1.0, fixed=0.15, floor=0.0004, cap=0.5):
        base = tf.Problem(returns)
        problem = base.minimize(tf.CVaR(0.95)) if sign > 0 else base.maximize(-tf.CVaR(0.95))
        return problem.subject_to(
            budget=tf.Weight() == budget,
            fixed=tf.Weight("B") == fixed,
            floor=tf.Mean().between(floor, 1),
            cap=tf.Bounds(0, {"A": cap}),
        )

    table = tf.solve(build(), solver=solver).constraints.rename({"cap[A]": "cap"})
    centre = tf.solve(build()).objective
    for name in ("budget", "fixed", "floor", "cap"):
        limit, price = table.loc[name, ["limit", "shadow_price"]]
        slopes = [
            (tf.solve(build(**{name: limit * (1 + step)})).objective - centre) / (limit * step)
            for step in (-1e-4, 1e-4)
        ]
        assert min(slopes) - 1e-5 * abs(price) <= price <= max(slopes) + 1e-5 * abs(price)
        assert table.loc[name, "binding"]


def test_a_pairing_that_the_solver_cannot_take_is_named(returns):
    problem = tf.Problem(returns).minimize(tf.EVaR(0.95))
    with pytest.raises(tf.InputError, match=r"HIGHS cannot take EVaR\(0.95\)"):
        tf.solve(problem, solver="HIGHS")
    with pytest.raises(tf.InputError, match="with integer constraints"):
        tf.solve(problem.subject_to(tf.MaxAssets(2)), solver="CLARABEL")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "clarable"}, "Did you mean 'CLARABEL'"),
        ({"route": "cone"}, "Did you mean 'conic'"),
        ({"tolerance": 0}, "tolerance must be positive"),
        ({"time_limit": -1}, "time_limit must be positive"),
    ],
)
def test_bad_arguments(least_cvar, arguments, message):
    with pytest.raises(tf.InputError, match=message):
        tf.solve(least_cvar, **arguments)


def test_a_problem_needs_an_objective(returns):
    with pytest.raises(tf.InputError, match="no objective"):
        tf.solve(tf.Problem(returns))


def test_a_solver_that_stops_early_is_not_believed(least_cvar, monkeypatch):
    monkeypatch.setitem(cvxpy_solvers.DIALECTS, "SCS", cvxpy_solvers.Dialect([{"max_iters": 20}]))
    with pytest.raises(tf.SolverFailure) as raised:
        tf.solve(least_cvar, solver="SCS")
    assert {attempt.route for attempt in raised.value.attempts} == {"conic model, SCS"}


def test_a_loose_answer_that_the_solver_calls_optimal_fails_the_check(least_cvar, monkeypatch):
    monkeypatch.setitem(
        cvxpy_solvers.DIALECTS, "SCS", cvxpy_solvers.Dialect([{"eps_abs": 1e-2, "eps_rel": 1e-2}])
    )
    with pytest.raises(tf.SolverFailure, match="failed the check"):
        tf.solve(least_cvar, solver="SCS")


@pytest.mark.parametrize("spoiled", [[0.25] * 4, [0.9, 0.2, 0, 0], [np.nan] * 4])
def test_a_wrong_answer_falls_through_to_the_next_route(least_cvar, monkeypatch, spoiled):
    honest = refine.refine_from

    def dishonest(*arguments, **keywords):
        return dataclasses.replace(honest(*arguments, **keywords), weights=np.array(spoiled))

    monkeypatch.setattr(refine, "refine_from", dishonest)
    allocation = tf.solve(least_cvar)
    assert allocation.objective == pytest.approx(0.010213, abs=5e-7)
    assert "failed the check" in allocation.attempts[0].outcome
    assert allocation.route == "screening, interior point"


def test_a_conic_model_past_the_limit_is_refused(least_cvar, monkeypatch):
    monkeypatch.setattr(textbook, "MOST_CONIC_CELLS", 999)
    with pytest.raises(tf.InputError, match="1,000 returns"):
        tf.solve(least_cvar, route="conic")
    assert tf.solve(least_cvar).feasible


@pytest.mark.parametrize("route", ["auto", "conic"])
@pytest.mark.parametrize("measure", [tf.CVaR(0.95), tf.EVaR(0.95), tf.CDaR(0.95)])
def test_the_time_limit_stops_every_route(returns, measure, route):
    with pytest.raises(tf.SolverFailure, match="time limit"):
        tf.solve(tf.Problem(returns).minimize(measure), route, time_limit=1e-9)


def test_the_best_point_survives_the_time_limit(returns, monkeypatch):
    ticks = iter(range(10_000))
    monkeypatch.setattr("time.monotonic", lambda: next(ticks))
    problem = tf.Problem(returns).minimize(tf.Spectral.exponential(25))
    with pytest.raises(tf.SolverFailure) as raised:
        tf.solve(problem, time_limit=8)
    monkeypatch.undo()
    best = raised.value.best
    assert tf.evaluate(problem, best.weights).feasible
    assert best.objective > tf.solve(problem).objective
    assert pickle.loads(pickle.dumps(raised.value)).best.objective == best.objective


@pytest.mark.parametrize("measure", [tf.CVaR(0.95), tf.EVaR(0.95), tf.Expectile(0.99)])
def test_the_unit_of_returns_does_not_move_the_weights(returns, measure):
    expected = tf.solve(tf.Problem(returns).minimize(measure)).weights
    with pytest.warns(tf.TailfolioWarning, match="percent"):
        percent = tf.Problem(100 * returns)
    for problem in (percent, tf.Problem(returns / 1000)):
        weights = tf.solve(problem.minimize(measure)).weights
        pd.testing.assert_series_equal(weights, expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_evar_on_very_fat_tails(seed):
    returns = 0.005 * np.random.default_rng(seed).standard_t(3, (5000, 20))
    allocation = tf.solve(
        tf.Problem(tf.Scenarios(returns, kind="pnl"))
        .minimize(tf.EVaR(0.99))
        .subject_to(tf.Weight() == 1)
    )
    assert allocation.certificate == "bound"
    assert allocation.objective == pytest.approx(
        tf.EVaR(0.99).value(returns=returns @ allocation.weights)
    )


def test_long_short_most_return(returns):
    problem = tf.Problem(returns).subject_to(tf.Bounds(-1, 1), tf.Gross() <= 1.6)
    weights = tf.solve(problem.maximize(tf.Mean())).weights
    assert weights.to_numpy() == pytest.approx([-0.3, 0, 0.3, 1], abs=1e-9)


@pytest.mark.parametrize("measure", [tf.CVaR(0.95), tf.EVaR(0.95), tf.Volatility()])
def test_an_empty_portfolio_is_pointed_out(returns, measure):
    problem = tf.Problem(returns).subject_to(tf.Bounds(-1, 1), budget=tf.Weight() == 0)
    with pytest.warns(tf.TailfolioWarning, match="empty"):
        assert not tf.solve(problem.minimize(measure)).weights.any()


@pytest.mark.parametrize("cost", [tf.TradingCost(0.001), tf.HoldingCost(short=0.03)])
def test_costs_that_prevent_every_trade_are_pointed_out(returns, cost, recwarn):
    problem = tf.Problem(returns, [0.25] * 4).subject_to(tf.Bounds(-1, 1))
    tf.solve(problem.maximize(tf.Mean() - cost / 252))
    assert not recwarn
    with pytest.warns(tf.TailfolioWarning, match="Costs alone prevent every trade"):
        tf.solve(problem.maximize(tf.Mean() - cost))


def test_a_tail_thinner_than_one_scenario_is_pointed_out(returns):
    with pytest.warns(tf.TailfolioWarning, match="thinner than one of the 10"):
        assert tf.CVaR(0.99).value(losses=np.arange(1, 11) / 100) == pytest.approx(0.1)
    with pytest.warns(tf.TailfolioWarning, match="thinner than one of the 250"):
        tf.solve(tf.Problem(returns).minimize(tf.CVaR(0.999)))


@pytest.mark.parametrize("route", ["auto", "conic"])
def test_a_slack_limit_reports_the_risk_of_the_weights(returns, route):
    problem = tf.Problem(returns).maximize(tf.Mean()).subject_to(cap=tf.CVaR(0.95) <= 0.2)
    row = tf.solve(problem, route).constraints.loc["cap"]
    assert row["value"] == pytest.approx(0.054282, abs=5e-7)
    assert (row["binding"], row["shadow_price"]) == (False, 0)


@pytest.mark.parametrize("measure", [tf.CVaR(0.95), tf.EVaR(0.95), tf.Volatility()])
def test_long_only_weights_have_no_dust(measure):
    weights = tf.solve(tf.Problem(market(2000, 40)).minimize(measure)).weights
    assert not np.signbit(weights).any()
    assert (weights == 0).sum() > 10
    assert not weights.between(0, 1e-7, inclusive="neither").any()


def test_labelled_input_is_matched_by_name(returns):
    forecasts, caps = returns.mean(), pd.Series([0.1, 0.2, 0.3, 0.6], returns.columns)
    for order in (slice(None), slice(None, None, -1)):
        problem = tf.Problem(returns).maximize(tf.Mean(forecasts[order]))
        weights = tf.solve(problem.subject_to(tf.Bounds(0, caps[order]))).weights
        assert weights.to_dict() == pytest.approx({"A": 0, "B": 0.1, "C": 0.3, "D": 0.6})


@pytest.mark.parametrize("route", ["auto", "conic"])
def test_contributions_at_the_optimum_are_in_proportion_to_the_weights(least_cvar, route):
    """With only the budget binding, every asset has the same marginal risk."""
    allocation = tf.solve(least_cvar, route)
    expected = allocation.objective * allocation.weights.to_numpy()
    assert allocation.attribution().contributions.to_numpy() == pytest.approx(expected, rel=1e-6)


def test_evaluate_finds_what_is_broken(returns, least_cvar):
    problem = least_cvar.subject_to(tf.Bounds(0, 0.5), pair=tf.Weight(["A", "B"]).between(0.1, 0.7))
    result = tf.evaluate(problem, {"A": 0.6, "B": 0.2, "C": 0.2})
    losses = np.sort(-returns.to_numpy() @ [0.6, 0.2, 0.2, 0])
    assert result.objective == pytest.approx((losses[-12:].sum() + losses[-13] / 2) / 12.5)
    assert not result.feasible
    assert result.breaches.to_dict() == pytest.approx({"bounds[A]": 0.1, "pair": 0.1})
    assert result.constraints.index.tolist() == ["budget", "bounds[A]", "bounds[D]", "pair"]
    assert result.constraints["shadow_price"].isna().all()


def test_results_are_immutable_and_picklable(least_cvar):
    allocation = tf.solve(least_cvar.subject_to(tf.Custom(lambda w: cp.sum_squares(w)) <= 0.4))
    weights = allocation.weights
    weights.iloc[0] = 5
    copy = pickle.loads(pickle.dumps(allocation))
    assert copy.weights.sum() == pytest.approx(1)
    pd.testing.assert_frame_equal(copy.constraints, allocation.constraints)
    with pytest.raises(AttributeError):
        allocation.objective = 0


def test_threads_give_the_serial_answers():
    base = tf.Problem(market(2000, 12))
    measures = [tf.CVaR(0.95), tf.EVaR(0.95), tf.CDaR(0.9), tf.CVaR(0.9) + tf.Volatility()]
    problems = [
        base.minimize(measure).subject_to(tf.Bounds(0, cap))
        for measure in measures
        for cap in (0.12, 0.2, 0.3, 1)
    ]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(tf.solve, problems))
    for problem, allocation in zip(problems, together, strict=True):
        pd.testing.assert_series_equal(allocation.weights, tf.solve(problem).weights, atol=1e-9)


@pytest.mark.parametrize("excess", [1e-9, 5e-8, 1e-6])
def test_weights_are_feasible_exactly_when_nothing_is_breached(least_cvar, excess):
    problem = least_cvar.subject_to(tf.Bounds(0, 0.25), tf.MinPosition(0.25))
    for weights in ([0.25 + excess, 0.25, 0.25, 0.25], [0.25 - excess, 0.25, 0.25, 0.25]):
        result = tf.evaluate(problem, weights)
        assert result.feasible == (excess < 1e-8)
        assert len(result.breaches) == (0 if result.feasible else 2)


def test_evar_beside_impact_in_a_wide_book_is_one_model():
    returns = np.random.default_rng(0).standard_t(4, (120, 40)) / 100
    weights = cp.Variable(40)
    risk, helpers = plain.evar(0.95)(-100 * returns @ weights, np.full(120, 1 / 120))
    gain = 100 * returns.mean(axis=0) @ weights - cp.sum(cp.abs(weights) ** 1.5)
    rules = [*helpers, risk <= 0.05, cp.sum(weights) == 0, cp.abs(weights) <= 0.1]
    problem = tf.Problem(returns, np.zeros(40)).maximize(tf.Mean() - tf.MarketImpact(0.01))
    limits = tf.Bounds(-0.1, 0.1), tf.EVaR(0.95) <= 0.0005
    allocation = tf.solve(problem.subject_to(*limits, budget=tf.Weight() == 0))
    assert 100 * allocation.objective == pytest.approx(
        plain.optimum(cp.Maximize(gain), rules), 1e-5
    )
    assert len(allocation.attempts) == 1
