import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.core.labels import align, align_rows, list_labels

ASSETS = pd.Index(["AAPL", "MSFT", "KO"])


@pytest.mark.parametrize(
    "values",
    [
        {"KO": 3, "AAPL": 1},
        pd.Series({"KO": 3, "MSFT": 0, "AAPL": 1}),
        [1, 0, 3],
        np.array([1, 0, 3]),
    ],
)
def test_labelled_values_are_matched_by_name_and_others_by_position(values):
    assert align(values, ASSETS, "the weights").tolist() == [1, 0, 3]


def test_whole_number_labels_are_labels_too():
    assert align(pd.Series([5.0, 7.0], [1, 0]), pd.RangeIndex(2), "the weights").tolist() == [7, 5]


def test_the_result_is_a_copy():
    values = np.ones(3)
    assert not np.shares_memory(align(values, ASSETS, "the weights"), values)


def test_limits_may_be_infinite():
    caps = align({"KO": 1}, ASSETS, "the caps", omitted=np.inf, infinite=True)
    assert caps.tolist() == [np.inf, np.inf, 1]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"APPL": 1, "XOM": 1}, "'APPL' in the forecasts. Did you mean 'AAPL'. Also unknown: XOM"),
        ({"AAPL": 1, "KO": 1}, "No value for MSFT"),
        (pd.Series([1, 2], ["KO", "KO"]), "Repeated.*KO"),
        ([1, 2], "each of the 3 assets"),
        ([1, np.inf, 2], "infinite.*MSFT"),
        ({"AAPL": 1, "MSFT": None, "KO": 1}, "Missing.*MSFT"),
        ({"AAPL": [1, 2], "MSFT": [1, 2], "KO": [1, 2]}, "one number"),
        (["a", "b", "c"], "must be numbers"),
        ([1j, 0, 0], "complex"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(tf.InputError, match=message):
        align(values, ASSETS, "the forecasts", omitted=None)


def test_a_longer_series_is_cut_to_the_scenarios():
    dates = pd.date_range("2024-01-01", periods=4)
    series = pd.Series([1.0, 2, 3, np.nan], dates)
    assert align_rows(series, dates[[2, 0]], "the index").tolist() == [3, 1]
    with pytest.raises(tf.InputError, match="2024-01-04"):
        align_rows(series, dates, "the index")


def test_long_lists_of_labels_are_cut_short():
    assert list_labels(range(2000), 2) == "0, 1 and 1,998 more"
