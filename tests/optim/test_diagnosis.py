"""Problems with no solution say why."""

import itertools
import pickle
import re

import numpy as np
import pytest

import tailfolio as tf
from benchmarks.market import equity
from tailfolio.optim import feasibility


def infeasibility(problem, **arguments):
    with pytest.raises(tf.InfeasibleError) as raised:
        tf.solve(problem, **arguments)
    return raised.value


@pytest.mark.parametrize("route", ["auto", "conic"])
def test_caps_that_cannot_fill_the_budget(least_cvar, route):
    error = infeasibility(least_cvar.subject_to(tf.Bounds(0, 0.2)), route=route)
    assert error.conflict == ["budget", "bounds"]
    assert error.remedies == {"budget": 0.8, "bounds": 0.25}
    assert "raise the cap on each asset from 0.2 to 0.25" in str(error)
    assert pickle.loads(pickle.dumps(error)).remedies == error.remedies


@pytest.mark.parametrize("goal", [tf.Mean(), -tf.EVaR(0.95), tf.Mean() / tf.CVaR(0.95)])
def test_a_risk_cap_below_the_least_attainable(returns, goal):
    problem = tf.Problem(returns).maximize(goal)
    error = infeasibility(problem.subject_to(tail=tf.CVaR(0.95) <= 0.001))
    assert error.conflict == ["budget", "tail"]
    assert error.remedies["tail"] == pytest.approx(0.010213, abs=5e-7)
    assert "0.010213" in str(error)
    assert "solver" not in str(error).lower()
    assert tf.solve(problem.subject_to(tail=tf.CVaR(0.95) <= error.remedies["tail"])).feasible


def test_an_annual_target_on_daily_data(least_cvar):
    error = infeasibility(least_cvar.subject_to(income=tf.Mean() >= 0.08))
    assert error.remedies["income"] == pytest.approx(0.0008)
    assert "per period" in str(error)


def test_only_the_limits_that_clash_are_named(least_cvar):
    problem = least_cvar.subject_to(
        tail=tf.EVaR(0.95) <= 0.5,
        pair=tf.Weight(["A", "B"]) <= 0.3,
        a=tf.Weight("A").between(0.25, 0.9),
        b=tf.Fixed({"B": 0.1}),
        c=tf.Weight("C") <= 0.9,
    )
    error = infeasibility(problem)
    assert error.conflict == ["pair", "a", "b"]
    assert error.remedies["pair"] == pytest.approx(0.35)
    assert error.remedies["a"] == pytest.approx(0.2)
    assert error.remedies["b"].to_dict() == pytest.approx({"B": 0.05})


def test_two_separate_clashes_have_no_single_remedy(least_cvar):
    error = infeasibility(
        least_cvar.subject_to(
            a=tf.Weight("A") >= 2, b=tf.Turnover() * 0 + tf.Gross("B") <= -1
        ).with_holdings({})
    )
    assert not error.remedies
    assert "No change to one limit is enough" in str(error)


def test_too_few_assets_for_the_caps(least_cvar):
    error = infeasibility(least_cvar.subject_to(tf.Bounds(0, 0.4), few=tf.MaxAssets(2)))
    assert error.conflict == ["budget", "bounds", "few"]
    assert error.remedies == pytest.approx({"budget": 0.8, "bounds": 0.5, "few": 3})


@pytest.mark.parametrize("route", ["auto", "conic"])
@pytest.mark.parametrize("risk", [0, 0.001 * tf.CVaR(0.95), 0.001 * tf.EVaR(0.95)])
def test_an_unbounded_problem_names_the_direction(returns, risk, route):
    problem = tf.Problem(returns[["A", "D"]]).without("bounds").maximize(tf.Mean() - risk)
    with pytest.raises(tf.UnboundedError, match="buying more of D and selling more of A") as raised:
        tf.solve(problem, route)
    assert raised.value.direction.to_dict() == {"A": -1, "D": 1}


def test_a_far_optimum_is_not_mistaken_for_an_unbounded_one(returns):
    """Most mean under a volatility cap, with no budget: `cap * sqrt(mean' inverse(C) mean)`."""
    mean, covariance = returns.mean(), returns.cov(ddof=0)
    expected = 30 * np.sqrt(mean @ np.linalg.solve(covariance, mean))
    problem = tf.Problem(returns).without("bounds", "budget").maximize(tf.Mean())
    allocation = tf.solve(problem.subject_to(tf.Volatility() <= 30))
    assert allocation.objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("measure", [tf.CVaR(0.9), tf.EVaR(0.95), tf.Volatility()])
def test_a_limit_at_exactly_an_earlier_optimum_is_feasible(returns, least_cvar, measure):
    least = tf.solve(least_cvar.minimize(measure)).objective
    capped = least_cvar.subject_to(measure <= 1.2 * least)
    most = tf.solve(capped.maximize(tf.Mean())).objective
    assert tf.solve(capped.subject_to(tf.Mean() >= most)).evaluate(tf.Mean()) == pytest.approx(most)
    tightest = tf.solve(least_cvar.maximize(tf.Mean()).subject_to(measure <= least))
    assert tightest.evaluate(measure) == pytest.approx(least)


def test_a_remedy_names_the_side_of_a_range_and_the_cash_that_it_takes(least_cvar):
    error = infeasibility(
        least_cvar.with_cash(0, 0.05).subject_to(
            tf.Bounds(0, 0.3), pair=tf.Weight(["A", "B"]).between(0.1, 0.3)
        )
    )
    assert "pair: raise the cap from 0.3 to 0.35" in str(error)
    assert "from 0.95 to 0.9, the most attainable (up to 10% in cash)" in str(error)


def test_a_target_in_percent_is_not_called_annual(least_cvar):
    assert "0.05 is 5%" in str(infeasibility(least_cvar.subject_to(252 * tf.Mean() >= 8)))


def test_the_limit_that_a_study_prints_works(least_cvar):
    def capped(limit):
        return least_cvar.subject_to(tail=tf.CVaR(0.95) <= limit)

    reason = tf.what_if(least_cvar, {"tight": capped(0.001)}).table.loc["tight", "reason"]
    assert tf.solve(capped(float(reason.rpartition(" ")[2]))).feasible


def test_a_band_that_is_too_narrow_on_both_sides(least_cvar):
    band = tf.Bounds(-0.05, 0.05).relative_to(dict.fromkeys("ABCD", 0.25))
    error = infeasibility(least_cvar.subject_to(band=band, held=tf.Fixed({"A": 0.45, "B": 0.1})))
    assert error.remedies["band"] == pytest.approx((-0.2, 0.2))
    assert "band: widen the range of each asset to (-0.2, 0.2)" in str(error)


def test_a_fixed_book_is_no_part_of_an_endless_trade(returns):
    profits = tf.Scenarios(returns[["A", "D"]] * [1, 2e5], kind="pnl")
    problem = tf.Problem(profits).maximize(tf.Mean()).subject_to(tf.Fixed({"A": 4e7}))
    with pytest.raises(tf.UnboundedError) as raised:
        tf.solve(problem)
    assert raised.value.direction.to_dict() == {"A": 0, "D": 1}


def test_a_range_that_falls_between_the_sizes_allowed(least_cvar):
    rules = {"least": tf.MinPosition(0.2), "a": tf.Weight("A").between(0.05, 0.1)}
    assert infeasibility(least_cvar.subject_to(rules)).remedies["a"] == pytest.approx(0.2)


def unbounded_advice(problem):
    with pytest.raises(tf.UnboundedError) as raised:
        tf.solve(problem)
    return str(raised.value)


@pytest.mark.parametrize("measure", [tf.CVaR(0.95), tf.WorstLoss(), tf.Expectile(0.9)])
def test_a_limit_on_risk_is_not_advised_where_risk_falls(returns, measure):
    pair = tf.Problem(returns[["A"]].assign(better=returns["A"] + 0.001)).without("bounds")
    capped = pair.maximize(tf.Mean()).subject_to(measure <= 0.5)
    for problem in (pair.minimize(measure), capped):
        advice = unbounded_advice(problem)
        assert f"adds nothing to {measure}" in advice
        assert advice.endswith("Add Bounds or a cap on Gross().")
    assert "never loses" in unbounded_advice(pair.maximize(tf.Mean()))


def test_a_limit_on_risk_is_advised_where_it_works(returns):
    free, risk = tf.Problem(returns).without("bounds"), tf.CVaR(0.95)
    assert unbounded_advice(free.maximize(tf.Mean())).endswith("or a limit on risk.")
    problem = free.maximize(tf.Mean() - 0.001 * risk)
    assert unbounded_advice(problem).endswith("or a cap on CVaR(0.95).")
    assert tf.solve(problem.subject_to(risk <= 0.05)).evaluate(risk) == pytest.approx(0.05)


@pytest.mark.parametrize("measure", [tf.CVaR(0.95), tf.EVaR(0.95), tf.Volatility()])
@pytest.mark.parametrize("held", [0, 0.02])
@pytest.mark.parametrize("floor", [tf.Bounds(0.05, 1), tf.Weight("D") >= 0.05])
def test_a_remedy_that_other_limits_fix_is_exact_beside_a_tight_risk_cap(
    least_cvar, measure, held, floor
):
    problem = least_cvar.minimize(measure).subject_to(held=tf.Fixed({"D": held}))
    problem = problem.subject_to(measure <= 1.0001 * tf.solve(problem).objective)
    error = infeasibility(problem.subject_to(floor=floor))
    assert error.remedies["floor"] == held
    assert re.search(rf"floor: lower .* from 0.05 to {held}(,|$)", str(error), re.MULTILINE)


def test_an_infeasible_problem_stays_so_whenever_the_time_ends(least_cvar, monkeypatch):
    """The clock ticks at each look, so each limit ends the diagnosis at another step."""
    problem = least_cvar.subject_to(tf.Bounds(0, 0.2), tail=tf.CVaR(0.95) <= 0.05)
    monkeypatch.setattr("time.monotonic", itertools.count().__next__)
    seen = set()
    for limit in range(1, 60):
        with pytest.raises(tf.SolveError) as raised:
            tf.solve(problem, time_limit=limit)
        error = raised.value
        if isinstance(error, tf.SolverFailure):
            assert not seen
            assert "infeasible" not in [attempt.outcome for attempt in error.attempts]
            continue
        assert ("time ran out" in str(error)) == (len(error.remedies) < 2)
        seen.add((len(error.conflict), len(error.remedies)))
    assert seen == {(0, 0), (2, 0), (2, 1), (2, 2)}


@pytest.mark.parametrize("room", [2.0, 1.0])
def test_a_clash_of_portfolio_rows_is_explained_without_the_scenarios(monkeypatch, room):
    """Ten sectors of at most 9.5% cannot fill the book, and any one of them at 14.5% can."""
    market = equity(400, 200)
    sectors = {f"sector {i}": tf.Weight(list(range(i, 200, 10))) <= 0.095 for i in range(10)}
    problem = tf.Problem(market["returns"], market["benchmark"]).maximize(tf.Mean(market["alpha"]))
    cap = room * tf.CVaR(0.95).value(returns=market["returns"] @ market["benchmark"])
    tracking = tf.TrackingError(market["benchmark"]) <= room * 0.001
    problem = problem.subject_to(sectors, tf.Turnover() <= 0.8, tf.CVaR(0.95) <= cap, tracking)
    solved, solve = [], feasibility.Router.solve

    def counted(router, program, *arguments):
        solved.append(program)
        return solve(router, program, *arguments)

    monkeypatch.setattr(feasibility.Router, "solve", counted)
    error = infeasibility(problem)
    assert error.remedies == {"budget": 0.95} | dict.fromkeys(sectors, 0.145)
    assert not any(program.risk_blocks for program in solved)
