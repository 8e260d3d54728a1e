import pickle

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.scenarios.scenario_set import mean_returns, return_unit

DATES = pd.bdate_range("2024-01-01", periods=4)
TABLE = pd.DataFrame({"A": [0.1, -0.1, 0.2, 0.0], "B": [0.0, 0.05, -0.05, 0.1]}, DATES)
MARKET = tf.Scenarios(TABLE, [0.1, 0.2, 0.3, 0.4])


def test_probabilities_are_matched_by_label():
    backwards = pd.Series([0.4, 0.3, 0.2, 0.1], DATES[::-1])
    assert tf.Scenarios(TABLE, backwards).probabilities == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert MARKET.effective_size == pytest.approx(1 / 0.3)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_memory_map_is_viewed_and_not_copied(tmp_path, dtype):
    np.save(tmp_path / "returns.npy", TABLE.to_numpy(dtype))
    mapped = np.load(tmp_path / "returns.npy", mmap_mode="r")
    scenarios = tf.Scenarios(mapped)
    assert np.shares_memory(scenarios.values, mapped)
    assert np.shares_memory(scenarios.returns.to_numpy(), mapped)


def test_scenarios_are_immutable_after_pickling_too():
    copy = pickle.loads(pickle.dumps(MARKET))
    assert copy.fingerprint == MARKET.fingerprint != tf.Scenarios(TABLE).fingerprint
    for array in (copy.values, copy.probabilities, MARKET.values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(AttributeError, match="immutable"):
        copy.kind = "pnl"


def test_the_callers_array_stays_writeable():
    values = TABLE.to_numpy().copy()
    tf.Scenarios(values)
    assert values.flags.writeable


def test_a_window_includes_both_ends_and_conditions_the_probabilities():
    window = MARKET.window("2024-01-02", "2024-01-03")
    assert window.returns["A"].tolist() == [-0.1, 0.2]
    assert window.probabilities == pytest.approx([0.4, 0.6])
    assert MARKET.window(end="2024-01-03", last=2).fingerprint == window.fingerprint


def test_an_empty_window_names_its_open_end_in_words():
    with pytest.raises(tf.InputError, match="from the first to 1980"):
        MARKET.window(end="1980")


def test_a_window_on_numbered_rows():
    assert tf.Scenarios(TABLE.to_numpy()).window(1, 2).index.tolist() == [1, 2]
    assert tf.Scenarios(TABLE.set_axis([2020, 2021, 2022, 2023])).window("2023").index == [2023]


def test_returns_compound_and_profits_add():
    assert MARKET.compound().values[0, 0] == pytest.approx(1.1 * 0.9 * 1.2 - 1)
    assert tf.Scenarios(TABLE, kind="pnl").compound().values[0, 0] == pytest.approx(0.2)


def test_moments_use_the_probabilities():
    assert mean_returns(MARKET) == pytest.approx([0.05, 0.035])
    assert return_unit(MARKET) == pytest.approx(np.sqrt((0.015 + 0.00525) / 2))
    assert return_unit(tf.Scenarios(np.zeros((2, 2)))) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tf.Scenarios(TABLE, kind="prices"), "from_prices"),
        (lambda: tf.Scenarios(TABLE, [0.5, 0.6, -0.1, 0]), "negative.*2024-01-03"),
        (lambda: tf.Scenarios(TABLE, [1, 1, 1, 1]), "sum to 4"),
        (lambda: tf.Scenarios(TABLE, [0.5, 0.5]), "4 scenarios but 2"),
        (lambda: tf.Scenarios(TABLE, [0.5, 0.5, np.nan, 0]), "Missing"),
        (lambda: tf.Scenarios(TABLE, pd.Series([0.25] * 4)), "matched by label"),
        (lambda: MARKET.window("2030-01-01"), "run from 2024-01-01 to 2024-01-04"),
        (lambda: MARKET.window("soon"), "Cannot find"),
        (lambda: MARKET.window(last=5), "last 5 rows of 4"),
        (lambda: MARKET.window(last=0), "at least 1"),
        (lambda: tf.Scenarios(TABLE[::-1]).window(last=2), "ascend"),
        (lambda: tf.Scenarios(TABLE[::-1]).window(start="2024-01-03"), "ascend"),
        (lambda: tf.Scenarios(TABLE.to_numpy()).window("2024-01-01"), "Cannot find"),
        (lambda: tf.Scenarios(TABLE, [1, 0, 0, 0]).window(last=2), "probability of zero"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(tf.InputError, match=message):
        call()


def test_dates_as_text_must_ascend_too():
    prices = pd.DataFrame({"A": [100.0, 110.0, 99.0]}, ["01/31/2024", "02/01/2024", "02/02/2024"])
    assert tf.Scenarios.from_prices(prices).values[:, 0] == pytest.approx([0.1, -0.1])
    with pytest.raises(tf.InputError, match="must ascend"):
        tf.Scenarios.from_prices(prices[::-1])


def test_a_window_takes_years_but_no_date_that_reads_two_ways():
    market = tf.sample_market()
    assert set(market.window(2020, 2021).index.year) == {2020, 2021}
    with pytest.raises(tf.InputError, match="year first"):
        market.window("02/01/2020")


def test_single_precision_and_masked_probabilities():
    returns = np.zeros((500, 1))
    assert tf.Scenarios(returns, np.full(500, 1 / 500, "float32")).effective_size == pytest.approx(
        500
    )
    with pytest.raises(tf.InputError, match="Missing"):
        tf.Scenarios(returns[:2], np.ma.masked_greater([0.25, 0.75], 0.5))
