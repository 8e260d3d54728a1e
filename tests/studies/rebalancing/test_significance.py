import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

pytest.importorskip("arch")


def compared(returns, **options):
    """Each column as a strategy that holds only it."""
    history = pd.DataFrame(returns).add_prefix("s")
    options = {"periods_per_year": 252} | options
    return tf.walk_forward(history, {name: {name: 1} for name in history}, 1, 10**6, **options)


def test_equally_good_strategies_differ_one_time_in_twenty():
    random, rejected = np.random.default_rng(0), 0
    for _ in range(200):
        returns = 4e-4 + 0.005 * (random.standard_t(5, (250, 2)) + random.standard_t(5, (250, 1)))
        rejected += (
            compared(returns).significance("s0", seed=random, draws=100).p_value["s1"] < 0.05
        )
    assert 3 <= rejected <= 19  # 10 are expected, give or take 3.


def test_the_interval_of_a_mean_is_the_normal_one():
    returns = np.random.default_rng(1).normal([0, 0.002, 0], 0.01, (1001, 3))
    results = compared(returns, benchmark=np.zeros(1001))
    table = results.significance("s0", "active_return", seed=1, block=1)
    leads = 252 * (returns[1:, 1:] - returns[1:, :1])
    assert table.columns.tolist() == ["difference", "low", "high", "p_value"]
    assert table["difference"].tolist() == pytest.approx(leads.mean(axis=0))
    margins = 1.96 * leads.std(axis=0) / 1000**0.5
    assert ((table["high"] - table["low"]) / 2).tolist() == pytest.approx(margins, rel=0.07)
    assert table["p_value"]["s1"] < 0.01 < table["p_value"]["s2"]
    assert table.equals(results.significance("s0", "active_return", seed=1, block=1))


def test_runs_widen_the_interval_of_a_lead_that_persists():
    lead = np.random.default_rng(2).normal(0, 0.01, 100).repeat(10)
    results = compared(np.column_stack([np.zeros(1000), lead]))
    tables = [results.significance("s0", "annual_return", 1, draws=300, block=b) for b in (None, 1)]
    in_runs, singly = ((table["high"] - table["low"]).item() for table in tables)
    assert in_runs > 2 * singly


@pytest.mark.parametrize("figure", ["sharpe", "max_drawdown", "cvar_realised"])
def test_a_twin_has_no_lead(figure):
    returns = np.random.default_rng(3).normal(0, 0.01, (100, 1)).repeat(2, axis=1)
    table = compared(returns).significance("s0", figure, draws=100)
    assert table.loc["s1"].tolist() == [0, 0, 0, 1]


def test_bad_input_is_named():
    returns = np.random.default_rng(4).normal(0, 0.01, (100, 2))
    with pytest.raises(tf.InputError, match="No strategy is named 's2'"):
        compared(returns).significance("s2")
    with pytest.raises(tf.InputError, match=r"These can: total_return.*sharpe"):
        compared(returns).significance("s0", "turnover")
    with pytest.raises(tf.InputError, match="periods_per_year"):
        compared(returns, periods_per_year=None).significance("s0")
    with pytest.raises(tf.InputError, match="at least 20 periods"):
        compared(returns[:10]).significance("s0")
