import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from tailfolio.estimation.backtests.combined import forecast_measures

DAYS = pd.bdate_range("2020-01-01", periods=1000)
# Skewed, so that a wrong sign cannot pass.
LAW = stats.expon(-0.01, 0.01)
LOSSES = pd.Series(LAW.rvs(1000, random_state=0), DAYS)


def record(measures, **extras):
    sample = LAW.ppf((np.arange(40_000) + 0.5) / 40_000)
    figures = {name: measure.value(losses=sample) for name, measure in measures.items()}
    forecasts = pd.DataFrame(figures, DAYS).shift(10)
    return SimpleNamespace(returns=-LOSSES, forecasts=forecasts, measures=measures, **extras)


def test_the_standard_columns_allow_every_test():
    measures = forecast_measures(0.975)
    assert list(measures) == ["var", "cvar", "var_0.98125", "var_0.9875", "var_0.99375"]
    suite = tf.backtest(record(measures, pit=LOSSES.map(LAW.cdf)))
    assert list(suite.results) == [*measures, "pit"]
    assert suite.table["p_value"].notna().all()
    assert all(suite[name].passed for name in ("var", "cvar", "pit"))
    assert suite["var"].violations == (LOSSES[10:] > LAW.ppf(0.975)).sum()
    assert "Matched 990 of 1,000" in str(pickle.loads(pickle.dumps(suite)))


def test_columns_are_known_by_their_measures_not_their_names():
    measures = {"var": tf.VaR(0.99), "tail": tf.CVaR(0.95), "edge": tf.VaR(0.95), "e": tf.EVaR(0.9)}
    suite = tf.backtest(record(measures))
    assert suite["tail"].forecasts["var"].equals(suite["edge"].forecasts)
    assert suite.table.loc[("tail", "multinomial"), "result"] == "not run"
    assert "neither VaR nor CVaR: e" in str(suite)
    with pytest.raises(KeyError, match="Did you mean 'tail'"):
        suite["tial"]


def test_what_cannot_be_tested_is_refused():
    with pytest.raises(tf.InputError, match="no VaR or CVaR forecasts"):
        tf.backtest(record({}))
    with pytest.raises(tf.InputError, match="use backtest_var"):
        tf.backtest(LOSSES)


def test_a_column_is_not_lost_under_the_transforms():
    with pytest.raises(tf.InputError, match="Rename"):
        tf.backtest(record({"pit": tf.VaR(0.99)}, pit=LOSSES.map(LAW.cdf)))
