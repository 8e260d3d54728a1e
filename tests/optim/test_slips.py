"""Likely slips are pointed out, and mandates that only resemble them are not."""

import math
import warnings

import pytest

import tailfolio as tf

EVEN = dict.fromkeys("ABCD", 0.25)
PERCENT = dict.fromkeys("ABCD", 25)
SHORTS = tf.Bounds(-0.5, 1)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"bounds": tf.Bounds(0, 15)}, "For 15%, write 0.15"),
        ({"pair": tf.Weight(["A", "B"]) <= 30}, "pair cannot bind"),
        ({"sides": tf.Bounds(-1, 1)}, "still forbids them"),
        ({"shorts": tf.Short() <= 0.3}, "still forbids them"),
        ({"gross": tf.Gross() <= 1.6}, "still forbids them"),
        ({"bounds": SHORTS, "cap": tf.Bounds(upper={"A": 0.5})}, "allows in B, C, D"),
        ({"band": tf.Bounds({"A": -0.1}, {"A": 0.1}).relative_to(EVEN)}, "benchmark of B, C, D"),
        ({"band": tf.Bounds(upper=0.1).relative_to(EVEN)}, "benchmark of A, B, C, D"),
        ({"active": tf.TrackingError(PERCENT) <= 2}, "weights add up to 100"),
        ({"active": tf.Weight("A").relative_to(PERCENT) <= 0.1}, "weights add up to 100"),
        ({"budget": tf.Weight() == 1e6, "active": tf.TrackingError(EVEN) <= 1e5}, "one unit"),
    ],
)
def test_a_limit_that_cannot_be_what_was_meant_is_pointed_out(least_cvar, rules, message):
    with pytest.warns(tf.TailfolioWarning, match=message):
        tf.solve(least_cvar.subject_to(rules))


def test_holdings_and_costs_in_the_wrong_unit_are_pointed_out(returns):
    with pytest.warns(tf.TailfolioWarning, match="holdings add up to 100"):
        tf.solve(tf.Problem(returns, {"A": 60, "B": 40}).minimize(tf.Turnover()))
    with pytest.warns(tf.TailfolioWarning, match="allows no trade. For 2%, write 0.02"):
        tf.solve(tf.Problem(returns, {"A": 1}).minimize(tf.CVaR(0.95)).subject_to(tf.MinTrade(2)))
    with pytest.warns(tf.TailfolioWarning, match="for 10 bp, write 0.001"):
        tf.solve(tf.Problem(returns, {"A": 1}).minimize(tf.CVaR(0.95) + tf.TradingCost(10)))


@pytest.mark.parametrize(
    "rules",
    [
        {"shorts": tf.Short() <= 0, "gross": tf.Gross() <= 1},
        {"bounds": tf.Bounds(0, 0.5), "shorts": tf.Short() <= 0.3},
        {"bounds": SHORTS, "long_only": tf.Bounds(0, None)},
        {"bounds": SHORTS, "cap": tf.Bounds(None, {"A": 0.5})},
        {"band": tf.Bounds({"A": -0.1}, {"A": 0.1}, (None, None)).relative_to(EVEN)},
        {"no_sales": tf.Bounds(0, None).relative_to({"A": 0.3, "B": 0.3})},
        {"budget": tf.Weight() == 1.5, "turnover": tf.Turnover() <= 2.4},
    ],
)
def test_sound_mandates_draw_no_warning(least_cvar, rules):
    with warnings.catch_warnings():
        warnings.simplefilter("error", tf.TailfolioWarning)
        tf.solve(least_cvar.with_holdings(EVEN).subject_to(rules))


@pytest.mark.parametrize("cost", [tf.TradingCost(0.001), tf.TradingCost(10) / 10_000])
def test_a_neutral_book_in_money_draws_no_warning(returns, cost):
    problem = tf.Problem(returns, {"A": 4e7}).minimize(tf.CVaR(0.95) + cost)
    rules = {"budget": tf.Weight() == 0, "bounds": tf.Bounds(-5e7, 5e7)}
    with warnings.catch_warnings():
        warnings.simplefilter("error", tf.TailfolioWarning)
        tf.solve(problem.subject_to(rules, core=tf.Fixed({"A": 4e7})))


def test_a_book_in_money_has_no_share_of_cash(least_cvar):
    problem = least_cvar.subject_to(budget=tf.Weight() == 1e6)
    assert math.isnan(tf.solve(problem).cash)
    with pytest.raises(tf.InputError, match="would replace the budget"):
        problem.with_cash(0.02, 0.05)
