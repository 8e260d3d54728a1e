"""Overlays use no money."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

PRICES = pd.Series({"A": 50.0, "B": 20.0, "hedge": 1000.0})


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(3)
    local, dollar = random.normal(4e-4, 0.006, (200, 2)), random.normal(0, 0.005, 200)
    columns = {"A": local[:, 0] + dollar, "B": local[:, 1], "hedge": -dollar}
    return pd.DataFrame(columns, pd.bdate_range("2024-01-01", periods=200))


@pytest.fixture(scope="module")
def problem(frame):
    return tf.Problem(frame, overlays="hedge").minimize(tf.CVaR(0.9))


def test_the_optimum_is_that_of_a_plain_model(frame, problem):
    w, level = cp.Variable(3, nonneg=True), cp.Variable()
    risk = level + cp.sum(cp.pos(-frame.to_numpy() @ w - level)) / 20
    least = cp.Problem(cp.Minimize(risk), [w[0] + w[1] == 1]).solve(cp.CLARABEL)
    best = tf.solve(problem)
    assert best.objective == pytest.approx(least, rel=1e-5)
    assert best.weights["hedge"] > 0.2
    assert best.cash == 0
    assert "Overlays" in repr(best)


def test_cash_and_a_budget_of_your_own_leave_them_out(problem):
    for changed in (problem.with_cash(0.1, 0.1), problem.subject_to(budget=tf.Weight() == 0.9)):
        best = tf.solve(changed)
        assert best.weights[["A", "B"]].sum() == pytest.approx(0.9)
        assert best.cash == pytest.approx(0.1)
    book = tf.evaluate(problem, {"A": 0.6, "B": 0.4, "hedge": -0.4})
    assert (book.cash, book.evaluate(tf.Gross())) == (0, pytest.approx(1.4))


def test_parity_sizes_the_funded_weights(problem):
    best = tf.solve(problem.risk_parity(tf.Volatility()))
    assert best.weights[["A", "B"]].sum() == pytest.approx(1)
    np.testing.assert_allclose(best.attribution().table["share"], 1 / 3, atol=1e-5)


def test_they_go_with_the_problem(frame, problem, tmp_path):
    assert problem.on(frame[["hedge", "B"]]).overlays == ("hedge",)
    assert problem != problem.with_overlays([])
    tf.save_problem(problem, tmp_path / "hedged.toml")
    assert tf.load_problem(tmp_path / "hedged.toml") == problem
    for build in (lambda: problem.on(frame[["A", "B"]]), lambda: tf.Problem(frame, None, ["hege"])):
        with pytest.raises(tf.InputError, match="in the overlays"):
            build()


def test_a_future_adds_nothing_to_the_books_value():
    weights = tf.weights_from_shares({"A": 160, "hedge": -4}, PRICES, 2000, overlays=["hedge"])
    assert weights.to_dict() == {"A": 0.8, "hedge": -0.4}


@pytest.mark.parametrize("contracts", [4, -4])
def test_an_order_in_one_takes_no_cash(contracts):
    target = {"A": 0.6, "B": 0.4, "hedge": contracts / 10}
    trades = tf.trade_list(target, PRICES, {"A": 200, "hedge": 1}, 0, overlays="hedge")
    assert trades.orders.to_dict() == {"A": -80, "B": 200, "hedge": contracts - 1}
    assert trades.cash == 0


@pytest.mark.parametrize("seed", range(20))
def test_the_cash_pays_for_the_funded_orders_and_every_cost(problem, seed):
    random = np.random.default_rng(seed)
    share, hedge = random.uniform(), random.uniform(-1, 1)
    shares = pd.Series([*random.integers(0, 2000, 2), random.integers(-30, 30)], PRICES.index)
    target, free = {"A": share, "B": 1 - share, "hedge": hedge}, problem.without("bounds")
    trades = tf.trade_list(target, PRICES, shares, 100, cost=0.002, problem=free)
    money = trades.orders * PRICES
    assert trades.cash == pytest.approx(100 - money[:2].sum() - 0.002 * money.abs().sum())
    assert 0 <= trades.cash < PRICES["A"] + PRICES["B"]
    value = (trades.shares * PRICES)[:2].sum() + trades.cash
    assert abs(trades.shares["hedge"] - hedge * value / 1000) <= 1
    assert trades.breaches.empty


def test_in_a_walk_an_overlay_neither_borrows_nor_lends(frame, problem):
    short = {"A": 0.6, "B": 0.3, "hedge": -0.4}
    options = {"window": 190, "every": 1, "cash_rate": 1e-4, "borrow": 2e-4}
    expected = frame.tail(10) @ pd.Series(short) + 0.1 * 1e-4
    fixed = problem.without("bounds", "budget").subject_to(tf.Fixed(short))
    for walk in (
        tf.walk_forward(frame, short, overlays="hedge", **options),
        tf.walk_forward(frame, fixed, **options),
        tf.walk_forward(frame, lambda window, _: fixed.on(window), **options),
    ):
        np.testing.assert_allclose(walk.returns, expected, atol=1e-9)


def test_a_baseline_holds_none(frame):
    walk = tf.walk_forward(frame, tf.equal_weight, 190, 10, overlays=["hedge"])
    assert walk.weights.iloc[0].tolist() == [0.5, 0.5, 0]
