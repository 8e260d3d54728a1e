import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf

METHODS = ["historical", "gaussian", "laplace", "student", "evt", "garch-evt"]
LOSSES = pd.Series(stats.t(5).rvs(330, random_state=0), pd.bdate_range("2021-01-01", periods=330))
MEASURES = {"cvar": tf.CVaR(0.95), "variance": tf.Variance()}


@pytest.mark.parametrize("method", METHODS)
def test_a_forecast_is_the_estimate_from_the_window_before_it(method):
    result = tf.rolling_forecasts(LOSSES, MEASURES, 300, method, refit=15)
    assert result.returns.equals(-LOSSES[300:])
    for name, measure in MEASURES.items():
        expected = tf.estimate(measure, LOSSES[15:315], method).value
        assert result.forecasts.loc[LOSSES.index[315], name] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_later_losses_change_no_forecast(method):
    spoilt = LOSSES.where(np.arange(330) < 310, 3 * LOSSES + 1)
    one, other = (tf.rolling_forecasts(x, 0.95, 300, method).forecasts for x in (LOSSES, spoilt))
    assert one[:11].equals(other[:11])
    assert not one.equals(other)


def test_gaussian_forecasts_and_transforms_are_those_of_pandas():
    result = tf.rolling_forecasts(returns=-LOSSES, measures=0.99, window=50, method="gaussian")
    law = stats.norm(LOSSES.rolling(50).mean()[49:-1], LOSSES.rolling(50).std(ddof=0)[49:-1])
    assert result.forecasts["var"].to_numpy() == pytest.approx(law.ppf(0.99))
    assert result.pit.to_numpy() == pytest.approx(law.cdf(LOSSES[50:]))
    assert {"var", "cvar", "pit"} <= set(tf.backtest(result).results)
    assert "gaussian procedure\nForecasts: 280." in str(result)


def test_historical_transforms_are_uniform_despite_ties():
    losses = np.random.default_rng(0).integers(0, 4, 3000)
    pit = tf.rolling_forecasts(losses, tf.VaR(0.9), 20).pit
    assert stats.kstest(pit, "uniform").pvalue > 0.05


def test_infinite_forecasts_are_pointed_out():
    with pytest.warns(tf.TailfolioWarning, match="infinite"):
        tf.rolling_forecasts(LOSSES, [tf.EVaR(0.95)], 300, "student")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LOSSES, 0.99, 330), "leaves none"),
        ((LOSSES[::-1], 0.99, 100), "must ascend"),
        ((LOSSES, 0.01, 100), "Did you mean 0.99"),
        ((LOSSES, [], 100), "nothing to forecast"),
        ((LOSSES, 0.99, 50, "garch-evt"), "Before 2021-03-12: A GARCH fit needs"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(tf.InputError, match=message):
        tf.rolling_forecasts(*arguments)
