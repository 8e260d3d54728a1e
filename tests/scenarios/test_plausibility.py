import warnings

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

RETURNS = pd.DataFrame(
    np.random.default_rng(0).standard_t(4, (250, 4)) * [0.005, 0.01, 0.015, 0.02],
    pd.bdate_range("2024-01-01", periods=250),
    list("ABCD"),
)
PRICES = 100 * (1 + RETURNS).cumprod()


def with_cells(table, rows, value):
    table = table.copy()
    table.iloc[rows, 3] = value
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_cells(RETURNS, slice(200), np.nan), r"NaN.*D \(200 rows"),
        (with_cells(RETURNS, 1, np.inf), r"Infinite.*D \(row 2024-01-02\)"),
        (PRICES, "look like prices"),
        (PRICES / 1000, "look like prices"),
        (1 + RETURNS, "gross returns"),
        (RETURNS.assign(D=PRICES["D"]), "not returns: D "),
    ],
)
def test_what_is_not_returns_is_refused(table, message):
    with pytest.raises(tf.InputError, match=message):
        tf.Scenarios(table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (RETURNS, "look like returns"),
        (with_cells(PRICES, 1, -5), r"negative in D \(row 2024-01-02\)"),
        (with_cells(PRICES, 1, 0), "zero"),
        (with_cells(PRICES, 1, np.inf), "Infinite"),
        (PRICES[::-1], "must ascend"),
        (PRICES.set_axis(PRICES.index.date)[::-1], "must ascend"),
        (PRICES.set_axis(PRICES.index.strftime("%Y-%m-%d"))[::-1], "must ascend"),
        (PRICES.iloc[[0, 1, 1]], "Repeated.*2024-01-02"),
    ],
)
def test_what_is_not_prices_is_refused(table, message):
    with pytest.raises(tf.InputError, match=message):
        tf.Scenarios.from_prices(table)


def test_percent_is_pointed_out_at_the_callers_line():
    with pytest.warns(tf.TailfolioWarning, match="look like percent") as caught:
        tf.Scenarios(100 * RETURNS)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("table", "kind"),
    [
        (RETURNS / 1000, "returns"),
        (RETURNS.assign(cash=np.linspace(1e-4, 2e-4, 250)), "returns"),
        (with_cells(RETURNS, 1, -1), "returns"),
        (RETURNS.abs(), "returns"),
        ([[0.1, 0.2]], "returns"),
        (PRICES - 90, "pnl"),
    ],
)
def test_unusual_but_legitimate_tables_pass_in_silence(table, kind):
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(tf.Scenarios(table, kind=kind).values, table)


@pytest.mark.filterwarnings("error")
def test_a_stocks_swings_over_years_are_neither_percent_nor_volumes():
    years = pd.date_range("1990-12-31", periods=24, freq="YE")
    returns = pd.DataFrame({"A": np.tile([0.6, -0.3, -0.2, 0.5, -0.35, 0.45], 4)}, years)
    tf.Scenarios(returns)
    tf.Scenarios.from_prices((1 + returns).cumprod())


def test_a_covariance_in_place_of_scenarios():
    with pytest.warns(tf.TailfolioWarning, match="looks like a covariance"):
        tf.Problem(RETURNS.cov())
    with warnings.catch_warnings(action="error"):
        tf.Problem(tf.Scenarios(RETURNS.cov()))


USES_OF_A_SERIES = {
    "benchmark": lambda rows, series: tf.evaluate(
        tf.Problem(rows).minimize(tf.CVaR(0.9).relative_to(returns=series)), {"A": 1}
    ),
    "reference": lambda rows, series: tf.Scenarios(rows, references={"index": series}),
    "factor": tf.fit_factors,
}


@pytest.mark.parametrize("use", USES_OF_A_SERIES.values(), ids=USES_OF_A_SERIES)
def test_daily_returns_beside_weekly_rows(use):
    daily = RETURNS.mean(axis="columns")
    weekly = (1 + RETURNS).resample("W-FRI").prod() - 1
    with pytest.warns(tf.TailfolioWarning, match="rows are weekly, but .* are daily"):
        use(weekly, daily)
    worst_days = RETURNS.loc[daily.nsmallest(40).index]
    with warnings.catch_warnings(action="error"):
        use(worst_days, daily)
        use(RETURNS.iloc[50:100], daily)
