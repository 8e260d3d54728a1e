import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

MARKET = tf.sample_market().window(last=300)
HELD = {"US equity": 0.6, "Treasuries": 0.4}
LEAST_CVAR = tf.Problem(MARKET, HELD).minimize(tf.CVaR(0.95))
# The best assets are bought, and the worst sold, as far as the limits allow.
RANKED = tf.Problem(pd.DataFrame({"A": [0.03], "B": [0.02], "C": [0.01]}), [0.2, 0.3, 0.5])
RANKED = RANKED.maximize(tf.Mean())


def weights(problem, *rules, **named):
    return tf.solve(problem.subject_to(*rules, **named)).weights.tolist()


def test_a_whole_number_in_others_does_not_round_the_limits():
    assert weights(RANKED, tf.Bounds(0, {"A": 0.3}, others=(0, 1))) == pytest.approx([0.3, 0.7, 0])
    floors = tf.Bounds({"C": 0.2}, None, others=(-1, None))
    assert weights(RANKED, floors) == pytest.approx([1.8, -1, 0.2])


def test_none_in_a_series_is_no_limit_as_in_a_dict():
    caps = pd.Series({"B": None, "A": 0.3}, dtype=object)
    assert weights(RANKED, tf.Bounds(0, caps, others=(0, 0.1))) == pytest.approx([0.3, 0.7, 0])


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (tf.TradeBounds(-0.02, 0.02), [0.22, 0.3, 0.48]),
        (tf.TradeBounds(None, 0.1), [0.3, 0.4, 0.3]),
        (tf.TradeBounds(-0.1, None), [0.4, 0.2, 0.4]),
        (tf.TradeBounds({"C": -0.1}, None), [0.6, 0, 0.4]),
        (tf.TradeBounds({"C": -0.1}, None, others=(0, None)), [0.3, 0.3, 0.4]),
        (tf.TradeBounds(None, {"A": 0.1}), [0.3, 0.7, 0]),
        (tf.TradeBounds([0, -0.1, 0], [1, 1, 1]), [0.3, 0.2, 0.5]),
        # Moving from C to A earns 0.02 and breaks two limits; from B to A, it earns 0.01.
        (tf.TradeBounds(-0.02, 0.02).soft(0.011), [0.22, 0.3, 0.48]),
        (tf.TradeBounds(-0.02, 0.02).soft(0.001), [1, 0, 0]),
    ],
    ids=str,
)
def test_trade_bounds_by_hand(rule, expected):
    assert weights(RANKED, rule) == pytest.approx(expected, abs=1e-9)


def test_trade_bounds_follow_the_holdings():
    capped = RANKED.with_holdings(None).subject_to(tf.TradeBounds(-0.02, 0.02))
    with pytest.raises(tf.InputError, match=r"TradeBounds.* needs the current holdings"):
        tf.solve(capped)
    assert weights(capped.with_holdings([0.5, 0.4, 0.1])) == pytest.approx([0.52, 0.4, 0.08])


@pytest.mark.filterwarnings("error")
def test_a_floor_on_trades_from_cash_is_not_taken_for_a_wish_to_go_short():
    from_cash = RANKED.with_holdings({})
    assert weights(from_cash, tf.TradeBounds(-0.6, 0.6)) == pytest.approx([0.6, 0.4, 0])


def test_trade_bounds_hold_at_every_date_of_a_walk():
    capped = LEAST_CVAR.subject_to(tf.TradeBounds(-0.02, 0.02))
    walk = tf.walk_forward(MARKET, capped, 100, every=40, holdings=HELD)
    # Each trade is from wherever the market has taken the last weights.
    before, largest = pd.Series(HELD).reindex(MARKET.assets, fill_value=0), []
    for start, after in zip(range(100, 300, 40), walk.weights.to_numpy(), strict=True):
        largest.append(np.abs(after - before).max())
        grown = after * (1 + MARKET.values[start : start + 40]).prod(axis=0)
        before = grown / grown.sum()
    assert largest == pytest.approx([0.02] * 5)
    with pytest.warns(tf.TailfolioWarning, match="other holdings"):
        tf.walk_forward(MARKET, lambda past, _: capped.on(past), 100, every=100, holdings=HELD)


def test_trade_bounds_in_the_diagnosis():
    clash = RANKED.subject_to(moves=tf.TradeBounds(-1, 0.02), floor=tf.Weight("A") >= 0.3)
    with pytest.raises(tf.InfeasibleError) as raised:
        tf.solve(clash)
    assert set(raised.value.conflict) == {"moves", "floor"}
    assert raised.value.remedies["moves"] == pytest.approx(0.1, abs=1e-6)


def test_trade_bounds_in_a_sweep():
    both = RANKED.subject_to(moves=tf.TradeBounds(-0.02, 0.02))
    table = tf.sweep(both, {"moves": [(-0.1, 0.1)]}).table
    assert table["objective"].tolist() == pytest.approx([0.0174, 0.019])
    with pytest.raises(tf.InputError, match="pairs"):
        tf.sweep(both, {"moves": [0.1]})
    sales = RANKED.subject_to(moves=tf.TradeBounds(-0.02))
    assert tf.sweep(sales, {"moves": [-0.1]}).table["objective"].iloc[1] == pytest.approx(0.02)


def test_orders_keep_the_trade_bounds_from_the_real_book():
    capped = RANKED.subject_to(tf.TradeBounds(-0.025, 0.025))
    prices, shares = dict.fromkeys("ABC", 10), {"A": 50, "B": 40, "C": 10}
    target = tf.solve(capped.with_holdings([0.5, 0.4, 0.1]))
    orders = tf.trade_list(target.weights, prices, shares, 0, problem=capped)
    assert np.abs(orders.shares - pd.Series(shares)).max() == 2
