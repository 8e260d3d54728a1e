import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

RANDOM = np.random.default_rng(2)
OLD = pd.DataFrame(RANDOM.normal(0, 0.01, (200, 3)), columns=list("abc"))
NEW = pd.DataFrame(RANDOM.normal(0, 0.02, (250, 3)), columns=list("cba"))
THEN, NOW = pd.Series({"a": 0.5, "b": 0.3, "c": 0.2}), pd.Series({"a": 0.1, "b": 0.3, "c": 0.6})


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(
    "measure", [tf.CVaR(0.9), tf.VaR(0.9), tf.Variance(), tf.Shortfall.exponential(9, 2)], ids=str
)
def test_the_parts_are_the_mean_of_the_two_orders(measure, smooth):
    (r00, r01), (r10, r11) = (
        [measure.value(returns=s @ w) for w in (THEN, NOW)] for s in (OLD, NEW)
    )
    change = tf.explain_change(measure, (OLD, THEN), (NEW, NOW), smooth=smooth)
    expected = [(r01 - r00 + r11 - r10) / 2, (r10 - r00 + r11 - r01) / 2, r11 - r00]
    assert [change.positions, change.market, change.total] == pytest.approx(expected)
    assert change.table[["positions", "market", "total"]].sum().tolist() == pytest.approx(expected)


def test_an_asset_that_came_or_went_is_all_trading():
    old = pd.DataFrame({"stays": [-0.1, 0.1], "went": [-0.2, 0.0]})
    new = pd.DataFrame({"came": [0.0, -0.5], "stays": [0.3, -0.3]})
    before, after = {"stays": 100, "went": 10}, {"stays": 200, "came": 50}
    change = tf.explain_change(tf.WorstLoss(), (old, before), (new, after))
    expected = {
        "came": [0, 25, 25, 0, 25],
        "stays": [10, 60, 20, 30, 50],
        "went": [2, 0, -2, 0, -2],
    }
    for name, row in expected.items():
        assert change.table.loc[name].tolist() == pytest.approx(row)
    levels = pd.DataFrame({"desk": ["x", "y", "y"]}, ["stays", "came", "went"])
    assert change.tree(levels)["positions"].to_dict() == pytest.approx(
        {(): 43, ("x",): 20, ("y",): 23}
    )
    assert change.by(levels["desk"])["market"].to_dict() == pytest.approx({"x": 30, "y": 0})
    assert "from 12 to 85: 43 from trading and 30 from the market" in str(change)
    assert "all trading: came, went" in " ".join(str(change).split())


def test_the_same_scenarios_leave_nothing_to_the_market_and_the_same_weights_none_to_trading():
    assert not tf.explain_change(tf.CVaR(0.9), (OLD, THEN), (OLD, NOW)).table["market"].any()
    assert not tf.explain_change(tf.CVaR(0.9), (OLD, NOW), (NEW, NOW)).table["positions"].any()


@pytest.mark.parametrize(
    ("before", "message"),
    [
        (OLD, "before as a pair"),
        ((OLD, {"d": 1}), "before: Unknown asset 'd'"),
        ((tf.Scenarios(OLD, kind="pnl"), THEN), "pnl before and returns after"),
        ((OLD.to_numpy(), [1, 0, 0]), "no asset in common"),
    ],
)
def test_bad_dates_are_refused(before, message):
    with pytest.raises(tf.InputError, match=message):
        tf.explain_change(tf.CVaR(0.9), before, (NEW, NOW))


@pytest.mark.parametrize("data", [OLD, tf.Covariance(OLD.cov(ddof=0))], ids=["pinned", "model"])
def test_a_measure_on_its_own_data_is_said_not_to_see_the_market(data):
    with pytest.warns(tf.TailfolioWarning, match="reads its own scenarios or model"):
        change = tf.explain_change(tf.Volatility().on(data), (OLD, THEN), (NEW, NOW))
    expected = (OLD @ NOW).std(ddof=0) - (OLD @ THEN).std(ddof=0)
    assert [change.positions, change.market] == pytest.approx([expected, 0])
