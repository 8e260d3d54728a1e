import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

NAMES = list("ABCD")
R = np.random.default_rng(0).standard_t(4, (250, 4)) * [0.005, 0.01, 0.015, 0.02]
MARKET = pd.DataFrame(R - R.mean(0) + [2e-4, 4e-4, 6e-4, 8e-4], columns=NAMES)
PRICES = pd.Series([37.0, 113.0, 251.0, 19.0], NAMES)
LEAST_CVAR = tf.Problem(MARKET).minimize(tf.CVaR(0.95))


def test_weights_from_shares_count_cash_and_shorts_and_match_by_label():
    weights = tf.weights_from_shares({"B": -4, "A": 100}, {"Z": np.nan, "A": 10, "B": 50}, 200)
    assert weights.to_dict() == {"B": -0.2, "A": 1.0}
    assert tf.weights_from_shares([1, 3], [10, 10]).tolist() == [0.25, 0.75]


def test_the_last_row_of_a_price_table_is_used_and_a_gap_in_it_is_not_filled():
    table = pd.DataFrame(
        {"A": [1, 10.0], "B": [5, np.nan]}, pd.bdate_range("2024-01-01", periods=2)
    )
    assert tf.weights_from_shares({"A": 1}, table, cash=10)["A"] == 0.5
    with pytest.raises(tf.InputError, match="No price for B"):
        tf.weights_from_shares({"B": 1}, table)
    with pytest.raises(tf.InputError, match="ascend"):
        tf.weights_from_shares({"A": 1}, table[::-1])


def test_a_target_that_whole_shares_reach_is_reached_exactly():
    trades = tf.trade_list({"A": 0.3, "B": 0.7}, {"B": 0.7, "A": 0.1}, None, 1000)
    assert trades.orders.to_dict() == {"A": 3000, "B": 1000}
    assert trades.cash == pytest.approx(0, abs=1e-9)


def test_a_drifted_pair_trades_a_tenth_and_pays_a_basis_point():
    trades = tf.trade_list([0.5, 0.5], [1, 1], [550_000, 450_000], 0, cost=0.001)
    assert trades.orders.tolist() == [-50_050, 49_950]
    assert trades.cost == pytest.approx(100)
    assert trades.turnover == pytest.approx(0.1)


@pytest.mark.filterwarnings("ignore:In whole lots")
@pytest.mark.parametrize("seed", range(150))
def test_money_is_conserved_and_every_order_is_allowed(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 12)
    prices, lots = np.exp(rng.uniform(0, 6, count)), rng.choice([0.01, 1, 10, 100], count)
    shares = np.round(rng.uniform(-0.2, 1, count) * 10 ** rng.uniform(3, 7) / prices, 2)
    shares *= rng.random(count) < 0.7
    cash = 2 * np.maximum(-shares, 0) @ prices + 10 ** rng.uniform(2, 6)
    weights = rng.dirichlet(np.ones(count)) * (rng.random(count) < 0.8)
    weights[0] -= 0.2 * (seed % 3 == 0)
    weights[-1] += 0.2 * (seed % 3 == 0)
    before, rates = shares @ prices + cash, rng.uniform(0, 0.01, count)
    deposit, least, buffer = before * rng.choice([0, 1], 3) * [rng.uniform(-0.7, 1), 0.02, 0.01]
    trades = tf.trade_list(
        weights,
        prices,
        shares,
        cash,
        lots,
        rates,
        deposit=deposit,
        min_trade=least,
        min_cash=buffer,
    )
    orders = trades.orders.to_numpy()
    after = shares + orders
    assert trades.cost == pytest.approx(rates @ np.abs(orders * prices))
    assert after @ prices + trades.cash + trades.cost == pytest.approx(before + deposit, rel=1e-12)
    assert trades.cash >= buffer
    assert trades.weights.to_numpy() == pytest.approx(
        after * prices / (after @ prices + trades.cash)
    )
    partial = (orders != 0) & (after != 0)
    assert (orders / lots)[partial] == pytest.approx(np.round(orders / lots)[partial], abs=1e-6)
    assert (np.abs(orders * prices)[partial] >= least * (1 - 1e-9)).all()
    assert (after * weights >= 0).all()
    assert not after[weights == 0].any()
    assert not np.signbit(orders[orders == 0]).any()
    assert not np.signbit(trades.weights[trades.weights == 0]).any()


@pytest.mark.parametrize("seed", range(20))
def test_without_limits_no_position_is_a_lot_away_and_spare_cash_buys_no_missing_share(seed):
    rng = np.random.default_rng(seed)
    weights, prices = rng.dirichlet(np.ones(30)), np.exp(rng.uniform(1, 7, 30))
    trades = tf.trade_list(weights, prices, None, 1e5)
    missing = weights * 1e5 / prices - trades.orders.to_numpy()
    assert np.abs(missing).max() < 1
    assert trades.cash < prices[missing > 0.001].min()


def test_odd_lots_and_fractions_are_sold_out_even_below_the_least_trade():
    held = {"A": 137.25, "B": 3, "C": -0.5}
    with pytest.warns(tf.TailfolioWarning, match="add up to 90.6%, not 100.0%"):
        trades = tf.trade_list({"D": 1}, PRICES, held, 1000, lots=100, min_trade=1000)
    assert trades.shares.to_dict() == {"D": 300, "A": 0, "B": 0, "C": 0}


def test_small_trades_are_left_out():
    trades = tf.trade_list([0.502, 0.398, 0.1], [1, 1, 1], [500, 400, 0], 100, min_trade=20)
    assert trades.orders.tolist() == [0, 0, 100]


def test_a_position_at_its_target_is_not_trimmed_to_pay_for_other_trades():
    trades = tf.trade_list([0.5, 0.1, 0.4], [1, 1, 1], [5e6, 4e6, 1e6], 0, cost=0.002)
    assert trades.orders[0] == 0
    assert 0 <= trades.cash < 2


def test_a_withdrawal_is_raised_by_selling_and_borrowing_must_be_asked_for():
    assert (
        tf.trade_list([0.5, 0.5], [10, 10], [50, 50], 0, deposit=-400).orders.tolist() == [-20] * 2
    )
    with pytest.raises(tf.InputError, match="negative min_cash"):
        tf.trade_list([1.5], [10], None, 1000)
    assert tf.trade_list([1.5], [10], None, 1000, min_cash=-500).cash == -500


def test_weights_on_their_caps_are_rounded_down_and_the_leftover_is_no_breach():
    problem = LEAST_CVAR.subject_to(tf.Bounds(0, 0.25))
    trades = tf.trade_list(tf.solve(problem), PRICES, {}, 10_000)
    assert trades.orders.tolist() == [67, 22, 9, 131]
    assert trades.breaches.empty
    assert trades.constraints.loc["budget", "status"] == "rounding"
    assert trades.constraints.loc["budget", "value"] == pytest.approx(1 - trades.cash / 10_000)
    assert "No limit is broken" in repr(trades)


@pytest.mark.parametrize("coarse", [{"lots": 1000}, {"min_trade": 20_000}])
def test_lots_too_large_to_buy_do_not_excuse_an_empty_book(coarse):
    problem = LEAST_CVAR.subject_to(small=tf.Fixed({"D": 0.02}))
    trades = tf.trade_list(tf.solve(problem), PRICES, {}, 10_000, **coarse)
    assert trades.breaches.to_dict() == pytest.approx({"budget": 1, "small[D]": 0.02})


@pytest.mark.parametrize(("price", "status"), [(96, "rounding"), (94, "broken")])
def test_lots_excuse_a_twentieth_of_the_target(price, status):
    trades = tf.trade_list({"A": 1}, {"A": price}, {}, 100, problem=LEAST_CVAR)
    assert trades.constraints.loc["budget", "status"] == status


def plain_cvar(weights):
    worst = np.sort(-MARKET.to_numpy() @ weights)[::-1]
    return (worst[:12].sum() + worst[12] / 2) / 12.5


@pytest.mark.parametrize("cash", np.geomspace(5e3, 5e6, 25))
def test_limits_are_kept_whenever_a_nearby_rounding_keeps_them(cash):
    problem = tf.Problem(MARKET).maximize(tf.Mean())
    problem = problem.subject_to(
        tf.Bounds(0.1, 0.4), risk=tf.CVaR(0.95) <= 0.0135, pair=tf.Weight(["B", "C"]) >= 0.45
    )
    target, prices = tf.solve(problem).weights.to_numpy(), PRICES.to_numpy()

    def keeps(shares):
        weights = shares * prices / (cash - 0.001 * shares @ prices)
        slacks = [1 - weights.sum(), weights.min() - 0.1, 0.4 - weights.max()]
        return min(*slacks, weights[1:3].sum() - 0.45, 0.0135 - plain_cvar(weights)) >= -1e-8

    floors = np.floor(target * cash / 1.001 / prices)
    nearby = [floors + step for step in itertools.product([-1, 0, 1, 2], repeat=4)]
    trades = tf.trade_list(target, PRICES, {}, cash, cost=0.001, problem=problem)
    assert keeps(trades.shares.to_numpy()) == trades.breaches.empty
    assert trades.breaches.empty or not any(map(keeps, nearby))
    assert np.abs(trades.weights - target).max() < 3 * prices.max() / cash


def test_a_limit_that_no_rounding_keeps_is_listed():
    problem = LEAST_CVAR.subject_to(narrow=tf.Weight("C").between(0.3, 0.31))
    trades = tf.trade_list(tf.solve(problem), PRICES, {}, 1000)
    assert trades.breaches.to_dict() == {"narrow": pytest.approx(0.3 - 0.251)}
    assert "narrow" in repr(trades)


def test_a_target_that_breaks_the_mandate_is_traded_and_reported_not_replaced():
    problem = LEAST_CVAR.subject_to(tf.Bounds(0, 0.4))
    trades = tf.trade_list({"A": 0.7}, PRICES, {}, 1e6, problem=problem)
    assert trades.breaches.to_dict() == pytest.approx({"budget": 0.3, "bounds[A]": 0.3}, abs=1e-4)


def test_turnover_is_from_the_true_positions_and_a_paid_cost_is_not_charged_twice():
    shares = pd.Series([100, 300, 100, 2000], NAMES)
    holdings = tf.weights_from_shares(shares, PRICES)
    problem = LEAST_CVAR.with_holdings(holdings).subject_to(churn=tf.Turnover() <= 0.3)
    problem = problem.with_cash(upper=0.01, cost=tf.TradingCost(0.002))
    target = tf.solve(problem).weights
    trades = tf.trade_list(target, PRICES, shares, 0, 1, 0.002, problem.with_holdings({}))
    assert trades.breaches.empty
    assert 0.29 < (trades.weights - holdings).abs().sum() <= 0.3
    assert trades.constraints.loc["budget", "value"] == pytest.approx(trades.weights.sum())


def test_least_positions_and_fixed_weights():
    problem = LEAST_CVAR.subject_to(tf.Bounds(0, 1), tf.MinPosition(0.15), f=tf.Fixed({"D": 0.2}))
    trades = tf.trade_list(tf.solve(problem), PRICES, {}, 10_000)
    assert trades.weights[trades.weights > 0].min() >= 0.15
    assert trades.breaches.empty
    assert trades.constraints.loc["f[D]", "status"] == "rounding"


def test_five_hundred_assets_keep_a_risk_limit_and_their_caps():
    rng = np.random.default_rng(1)
    returns = 0.01 * (rng.standard_t(4, (600, 500)) + rng.standard_t(4, (600, 1)))
    target = np.minimum(rng.exponential(1, 500), 1.5)
    target /= target.sum()
    risk, mean = tf.CVaR(0.95).value(returns=returns @ target), (returns @ target).mean()
    limits = tf.Bounds(0, target.max()), tf.CVaR(0.95) <= risk, tf.Mean() >= mean
    problem = tf.Problem(returns).subject_to(*limits)
    prices = np.exp(rng.uniform(2, 6, 500))
    trades = tf.trade_list(target, prices, None, 1e7, lots=10, cost=0.001, problem=problem)
    reached = returns @ trades.weights.to_numpy()
    assert tf.CVaR(0.95).value(returns=reached) <= risk + 1e-12
    assert reached.mean() >= mean - 1e-12
    assert trades.weights.max() <= target.max() + 1e-12
    assert trades.cash < 5e4


@pytest.mark.parametrize("value", [1e6, 1e8, 1e10])
def test_a_turnover_limit_and_a_return_floor_are_kept_together(value):
    rng = np.random.default_rng(2)
    returns = 0.01 * rng.standard_t(4, (300, 60)) + 0.001
    holdings, prices = np.full(60, 1 / 60), np.exp(rng.uniform(2, 6, 60))
    problem = tf.Problem(returns, holdings).minimize(tf.CVaR(0.9))
    allocation = tf.solve(problem.subject_to(tf.Turnover() <= 0.3, tf.Mean() >= 0.0012))
    trades = tf.trade_list(allocation, prices, holdings * value / prices, 0, cost=0.002)
    assert np.abs(trades.weights - holdings).sum() <= 0.3 + 1e-12
    assert returns.mean(axis=0) @ trades.weights >= 0.0012 - 1e-12
    assert np.abs(trades.weights - allocation.weights).max() < 3 * prices.max() / value + 1e-4


def test_the_table_lists_sales_first_in_whole_numbers_and_the_result_pickles():
    trades = tf.trade_list({"A": 0.5, "B": 0.5}, PRICES, {"C": 40, "D": 0}, 0)
    table = pickle.loads(pickle.dumps(trades)).table
    assert table["side"].tolist() == ["sell", "buy", "buy"]
    assert table.to_csv().splitlines()[1].startswith("C,sell,-40,251.0,-10040.0,0.0,40,0,")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shares": {"OLD": 5}}, "No price for OLD"),
        ({"weights": {"AA": 1}}, "No price for AA.*Did you mean 'A'"),
        ({"prices": {"A": np.nan}}, "No price for A"),
        ({"prices": {"A": -1}}, "price must be positive, for: A"),
        (
            {"prices": {"A": 1, "Z": 1}, "shares": {"Z": 1}, "problem": LEAST_CVAR},
            "scenarios for Z",
        ),
        ({"prices": pd.Series([1, 2], ["A", "A"])}, "Repeated"),
        ({"shares": {"A": np.nan}}, "shares, for: A"),
        ({"shares": pd.Series([1, 2], ["A", "A"])}, "Repeated"),
        ({"weights": {"A": 60, "B": 40}}, "add up to 100"),
        ({"lots": 0}, "lot size must be positive"),
        ({"lots": {"B": 10}}, "No lot size for A"),
        ({"cost": 10}, "10 bp"),
        ({"deposit": -2000}, "worth -1,000.00"),
        ({"min_cash": 2000}, "Lower min_cash"),
        ({"problem": tf.Problem(tf.Scenarios(MARKET, kind="pnl"))}, "WholeUnits"),
    ],
)
def test_bad_input_is_named(changes, message):
    arguments = {"weights": {"A": 1}, "prices": PRICES, "shares": {}, "cash": 1000} | changes
    with pytest.raises(tf.InputError, match=message):
        tf.trade_list(**arguments)


def test_a_book_of_cash_that_wants_nothing_has_no_orders():
    trades = tf.trade_list({}, {"A": 10}, {}, cash=100)
    assert (len(trades.table), trades.cash, trades.risk) == (0, 100, None)


def test_the_risk_is_given_before_at_the_target_and_after():
    problem = tf.Problem(pd.DataFrame({"A": [-0.1, 0.1], "B": [0.0, 0.01]}))
    problem = problem.minimize(tf.WorstLoss() + tf.TradingCost(0.001))
    target, prices = {"A": 0.52, "B": 0.48}, {"A": 10, "B": 10}
    trades = tf.trade_list(target, prices, {"A": 10}, 0, problem=problem)
    risks = {"before": 0.1, "target": 0.052, "after": 0.05}
    assert trades.risk.loc["WorstLoss()"].to_dict() == pytest.approx(risks)


def test_sales_come_before_purchases_and_large_orders_before_small():
    prices = dict.fromkeys("ABCD", 1)
    trades = tf.trade_list({"C": 0.2, "D": 0.8}, prices, {"A": 30, "B": 70}, 0)
    assert trades.table["order"].tolist() == [-70, -30, 80, 20]


def test_the_limits_after_rounding_have_the_columns_of_any_other_constraint_table():
    trades = tf.trade_list([0.4, 0.3, 0.2, 0.1], PRICES, None, 100_000, problem=LEAST_CVAR)
    columns = ["value", "limit", "slack", "binding", "shadow_price", "status"]
    assert trades.constraints.columns.tolist() == columns
