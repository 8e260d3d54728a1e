import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

DAYS = pd.bdate_range("2024-01-01", periods=10)
LOSSES = pd.Series(np.arange(10.0), DAYS)


def test_series_are_matched_by_date_and_put_in_order():
    forecasts = (LOSSES + 0.5).iloc[3:].iloc[::-1]
    forecasts[pd.Timestamp("2030-01-01")] = 0
    result = tf.backtest_var(LOSSES.sample(frac=1, random_state=0), forecasts, 0.9)
    assert result.violations == 0
    assert result.losses.index.tolist() == result.forecasts.index.tolist() == DAYS[3:].tolist()
    assert "Matched 7 of 10 periods, from 2024-01-04 to 2024-01-12" in str(result)


def test_leading_gaps_are_neither_violations_nor_periods():
    result = tf.backtest_var(LOSSES, LOSSES.rolling(3).max().shift(), 0.9)
    assert (result.violations, len(result.losses)) == (7, 7)


def test_a_gap_within_the_record_is_reported():
    with pytest.warns(tf.TailfolioWarning, match="Skipped.*2024-01-05"):
        assert len(tf.backtest_var(LOSSES, LOSSES.drop(DAYS[4]), 0.9).losses) == 9


def test_an_array_takes_the_dates_of_the_series_beside_it():
    for pair in ((LOSSES.to_numpy(), LOSSES), (LOSSES, LOSSES.tolist())):
        assert tf.backtest_var(*pair, 0.9).losses.index.equals(DAYS)


def test_forecasts_that_look_like_returns_are_doubted():
    with pytest.warns(tf.TailfolioWarning, match="look like returns"):
        tf.backtest_var(LOSSES, -LOSSES, 0.9)


@pytest.mark.parametrize(
    ("forecasts", "message"),
    [
        (np.ones(9), "10 periods but 9 values"),
        (LOSSES.reset_index(drop=True), "no date in common"),
        (LOSSES.tz_localize("UTC"), "no date in common"),
        (pd.concat([LOSSES, LOSSES]), "Repeated"),
        (LOSSES.replace(2, np.inf), "Infinite.*2024-01-03"),
        (np.inf, "Infinite"),
        (LOSSES * np.nan, "No period has both"),
        (np.ones((10, 2)), "one non-empty series"),
        (["a"] * 10, "must be numbers"),
    ],
)
def test_bad_forecasts_are_refused(forecasts, message):
    with pytest.raises(tf.InputError, match=message):
        tf.backtest_var(LOSSES, forecasts, 0.9)


def test_dates_written_as_text_are_put_in_order():
    days = pd.date_range("2020-01-01", periods=100).strftime("%Y-%m-%d")
    losses = pd.Series(np.arange(100) < 5, days, dtype=float).sample(frac=1, random_state=0)
    assert tf.backtest_var(losses, 0.5, 0.95).clustering.statistic == 4


def test_a_whole_record_is_no_series_of_forecasts():
    losses = -tf.sample_market().returns["US equity"][:120]
    with pytest.raises(tf.InputError, match="Pass it to backtest"):
        tf.backtest_var(losses, tf.rolling_forecasts(losses, 0.95, 100, "gaussian"), 0.95)
