import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

DATES = pd.bdate_range("2024-01-01", periods=5)
PRICES = pd.DataFrame(
    {"A": [100, 110, 121, 110, 99], "B": [np.nan, 50, np.nan, 60, 30]}, index=DATES
)


@pytest.mark.parametrize(
    ("missing", "expected", "note"),
    [
        ("drop-rows", {"A": [0, -0.1], "B": [0.2, -0.5]}, "dropped 2 rows"),
        ("drop-assets", {"A": [0.1, 0.1, -1 / 11, -0.1]}, "gaps: B"),
        ("fill-forward", {"A": [0.1, -1 / 11, -0.1], "B": [0, 0.2, -0.5]}, "filled 1 gap forward"),
    ],
)
def test_missing_data_policies(missing, expected, note):
    scenarios = tf.Scenarios.from_prices(PRICES, missing)
    assert scenarios.assets.tolist() == list(expected)
    assert scenarios.values == pytest.approx(pd.DataFrame(expected).to_numpy())
    assert scenarios.index[-1] == DATES[-1]
    assert note in scenarios.description


@pytest.mark.parametrize(
    "table",
    [
        [0.5, -0.25],
        pd.Series([0.5, -0.25]),
        {"A": [0.5, -0.25]},
        pd.DataFrame({"A": [0.5, -0.25]}, dtype="Float64"),
        pd.DataFrame({"A": ["0.5", "-0.25"]}),
    ],
)
def test_other_forms_of_table(table):
    assert tf.Scenarios(table).values.tolist() == [[0.5], [-0.25]]


@pytest.mark.parametrize(
    ("table", "missing", "message"),
    [
        (PRICES, "error", r"B \(2 rows, 2024-01-01 to 2024-01-03\).*keeps 3 of 5 rows"),
        (PRICES, "drop_rows", "Did you mean 'drop-rows'"),
        (PRICES[["B"]], "drop-assets", "leaves no prices"),
        (PRICES[1:2], "error", "two rows"),
        (PRICES[:0], "error", "empty"),
        (PRICES.reset_index(), "error", "make it the index"),
        (PRICES.assign(A=["1", "2", "n/a", "4", "5"]), "error", "2024-01-03 holds 'n/a'"),
        (PRICES.assign(A=True), "error", "not numeric"),
        (PRICES[["A", "A"]], "error", "Repeated.*A"),
        (np.ones((2, 2, 2)), "error", "a row per scenario"),
        ("prices.csv", "error", "read_scenarios"),
    ],
)
def test_bad_tables(table, missing, message):
    with pytest.raises(tf.InputError, match=message):
        tf.Scenarios.from_prices(table, missing)
