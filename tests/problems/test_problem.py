import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailfolio as tf


def test_methods_leave_the_problem_as_it_was(market):
    problem = tf.Problem(market, {"A": 1})
    problem.minimize(tf.CVaR(0.95)).subject_to(cap=tf.Weight("A") <= 0.5).without("budget")
    problem.with_cash(0.1, 0.2).with_holdings({"B": 1})
    problem.constraints.clear()
    holdings = problem.holdings
    holdings["A"] = 5
    assert problem == tf.Problem(market, {"A": 1})
    with pytest.raises(AttributeError, match="immutable"):
        problem.goal = None


@pytest.mark.parametrize("container", [dict, pd.Series])
@pytest.mark.parametrize(
    "build",
    [
        lambda v: tf.Bounds(0, v),
        tf.Fixed,
        lambda v: tf.Exposure(v) <= 1,
        lambda v: tf.Mean(v) >= 0,
        lambda v: tf.TradingCost(v) <= 1,
        lambda v: tf.TrackingError(v) <= 1,
        lambda v: tf.Weight("A").relative_to(v) <= 1,
    ],
)
def test_later_edits_of_an_argument_do_not_reach_the_rule(build, container):
    values = {"A": 0.5, "B": 0.3, "C": 0.2}
    rule = build(given := container(values))
    given["A"] = 0.9
    assert rule == build(values)


def test_pickling_keeps_the_problem_and_its_hash(market):
    problem = (
        tf.Problem(market, {"A": 1})
        .maximize(tf.Mean() / tf.CVaR(0.75))
        .with_cash(0, 0.1, tf.TradingCost(0.001))
        .subject_to(tf.MaxAssets(2), tf.CVaR(0.9).on(market.window(last=2)) <= 0.1)
    )
    restored = pickle.loads(pickle.dumps(problem))
    assert restored == problem and hash(restored) == hash(problem)
    assert restored != problem.with_holdings({"B": 1})


def test_a_lambda_survives_pickling(market):
    problem = tf.Problem(market).minimize(tf.Custom(lambda weights: cp.sum_squares(weights)))
    restored = pickle.loads(pickle.dumps(problem))
    assert tf.evaluate(restored, [0.5, 0.5, 0]).objective == pytest.approx(0.5)


def test_naming(market):
    problem = tf.Problem(market).subject_to(tf.Bounds(0, 0.6), tf.Mean() >= 0, a=tf.Gross() <= 2)
    assert list(problem.constraints) == ["budget", "bounds", "Mean() >= 0", "a"]
    assert problem.constraints["bounds"] == tf.Bounds(0, 0.6)
    assert problem.subject_to(a=tf.Gross() <= 3).constraints["a"].upper == 3
    assert list(tf.Problem(tf.Scenarios(market.returns, kind="pnl")).constraints) == ["bounds"]


def test_unnamed_limits_with_the_same_text_are_both_kept(market):
    first, second = (tf.CVaR(0.9).on(market.window(end=d, last=2)) for d in market.index[2:])
    assert len(tf.Problem(market).subject_to(first <= 1, second <= 1).constraints) == 4


def test_cash_rewrites_the_budget(market):
    cost = tf.TradingCost(0.01)
    problem = tf.Problem(market, {"A": 1}).with_cash(0.25, 0.5, cost)
    assert problem.constraints["budget"] == (tf.Weight() + cost <= 0.75)
    assert problem.constraints["invested"] == (tf.Weight() >= 0.5)
    assert tf.evaluate(problem, {"A": 0.6}).cash == pytest.approx(0.4 - 0.004)


def test_a_chained_comparison_cannot_drop_a_side():
    with pytest.raises(tf.InputError, match="between"):
        _ = 0.1 <= tf.Weight("A") <= 0.2


@pytest.mark.parametrize(
    "term",
    [tf.Weight(), tf.Mean(), tf.Exposure({"A": 1}), tf.Weight("A") - tf.Weight("B")],
    ids=str,
)
def test_equality_with_a_number_is_a_constraint_and_between_terms_a_comparison(term):
    limit = term == 0.02
    assert isinstance(limit, tf.Constraint) and limit.lower == limit.upper == 0.02
    twin = pickle.loads(pickle.dumps(term))
    assert (term == twin) is True and hash(term) == hash(twin)
    assert (term == tf.Gross()) is False


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda p: p.subject_to(tf.Weight("a") <= 1), "Did you mean 'A'"),
        (lambda p: p.subject_to(tf.Weight(["A", "A"]) <= 1), "Repeated"),
        (lambda p: p.subject_to(tf.Bounds(0, {"Z": 1})), "Unknown asset 'Z'"),
        (lambda p: p.subject_to(tf.Bounds({"B": 0.5}, 0.4)), "above the upper for: B"),
        (lambda p: p.with_holdings({"Z": 1}), "Unknown asset 'Z' in the holdings"),
        (lambda p: p.with_holdings([1, 0]), "each of the 3 assets"),
        (lambda p: p.maximize(tf.Mean({"A": 0.1})), "No value for B, C"),
        (lambda p: p.minimize(tf.TradingCost({"A": 0.1})), "No value for B, C"),
        (lambda p: p.without("budgit"), "Did you mean 'budget'"),
        (lambda p: p.subject_to(cap=tf.CVaR(0.95)), "not a constraint"),
        (lambda p: p.maximize(tf.VaR(0.95)), "not convex.*CVaR"),
        (lambda p: p.maximize(tf.CVaR(0.95)), r"CVaR\(0.95\) is convex"),
        (lambda p: p.minimize(tf.CVaR(0.95) - tf.Gross()), r"-Gross\(\) is concave"),
        (lambda p: p.subject_to(tf.Turnover() >= 0.1), "given a floor"),
        (lambda p: p.subject_to(tf.Short() == 1), "given a floor"),
        (lambda p: p.minimize(tf.Mean() / tf.CVaR(0.95)), "only be maximised"),
        (lambda p: p.maximize(tf.Custom(cp.sum_squares)), "curves the wrong way"),
        (lambda p: p.risk_parity(tf.Mean()), "needs a risk measure"),
        (lambda p: tf.Bounds({"A": 0.1}, 0.5, others=(0, 0.2)), "would have no effect"),
        (lambda p: p.with_cash(0, 5), "For 5%, write 0.05"),
    ],
)
def test_mistakes_are_refused_where_they_are_written(market, build, message):
    with pytest.raises(tf.InputError, match=message):
        build(tf.Problem(market))


def test_on_matches_by_label_and_refuses_to_shuffle_plain_arrays(market):
    shuffled = market.returns[["C", "A", "B"]]
    assert tf.Problem(market, {"A": 1}).on(shuffled).holdings.tolist() == [0, 1, 0]
    with pytest.raises(tf.InputError, match="by position"):
        tf.Problem(market).maximize(tf.Mean([0.1, 0.2, 0.3])).on(shuffled)


def test_a_polars_frame_serves_as_scenarios_with_its_dates_as_rows(market):
    frame = pl.DataFrame({"day": list(market.index.date), **market.returns.to_dict("list")})
    scenarios = tf.Scenarios(frame)
    assert scenarios.assets.tolist() == ["A", "B", "C"]
    np.testing.assert_array_equal(scenarios.window("2024-01-03").values, market.values[2:])
    assert tf.Problem(frame) == tf.Problem(market)


def test_others_hold_for_omitted_assets_where_a_side_is_none(market):
    def broken(bounds, weights):
        return list(tf.evaluate(tf.Problem(market).subject_to(bounds), weights).breaches.index)

    assert broken(tf.Bounds({"A": 0.1}, others=(0, 0.2)), [0.6, 0.3, 0.1]) == ["bounds[B]"]
    assert broken(tf.Bounds(None, {"A": 1}, (-0.1, None)), [-0.5, -0.2, 1.7]) == ["bounds[B]"]
