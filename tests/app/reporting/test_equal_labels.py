"""Two things that read alike are still two things."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.cli.formats import as_json

RETURNS = pd.DataFrame({"stocks": [-0.10, 0.04, 0.08], "bonds": [0.02, 0.0, -0.01]})
HALVES = {"stocks": 0.5, "bonds": 0.5}
# Half of each loses 15% in the one, and 5% in the other.
CRASH = tf.WorstLoss().on(pd.DataFrame({"stocks": [-0.4], "bonds": [0.1]}))
RATES = tf.WorstLoss().on(pd.DataFrame({"stocks": [0.1], "bonds": [-0.2]}))
LABEL = "WorstLoss().on(1 scenario)"
STRESSED = tf.Problem(RETURNS).minimize(CRASH + RATES)


def sheet(result, name, tmp_path):
    header, *rows = openpyxl.load_workbook(tf.report(result, tmp_path / "a.xlsx"))[name].values
    return pd.DataFrame(rows, columns=header).set_index(header[0])


def test_a_report_shows_both_stress_sets(tmp_path):
    book, words = tf.evaluate(STRESSED, HALVES), "worst loss on 1 other scenario"
    labels = [words, f"{words} (2)"]
    assert sheet(book, "Risk", tmp_path)["value"][labels].tolist() == pytest.approx([0.15, 0.05])
    shares = sheet(book, "Holdings", tmp_path).loc["stocks", [f"share of {x}" for x in labels]]
    assert shares.tolist() == pytest.approx([0.2 / 0.15, -0.05 / 0.05])


def test_the_objective_has_a_term_for_each():
    terms = tf.evaluate(STRESSED, HALVES).terms.to_dict()
    assert terms == pytest.approx({LABEL: 0.15, f"{LABEL} (2)": 0.05})


def test_json_keeps_labels_that_read_alike():
    table = pd.DataFrame([[1, 2], [3, 4]], [7, "7"], [7, "7"])
    assert json.loads(as_json({"table": table}))["table"] == {
        "7": {"7": 1, "7 (2)": 2},
        "7 (2)": {"7": 3, "7 (2)": 4},
    }


def test_forecasts_of_measures_that_read_alike_have_a_column_each():
    # These differ only in a function.
    measures = [tf.Spectral(lambda u: 2 * u), tf.Spectral(lambda u: 3 * u**2)]
    assert str(measures[0]) == str(measures[1])
    history = pd.DataFrame({"a": [-0.02, 0.0] * 6})
    walk = tf.walk_forward(history, tf.equal_weight, 10, 5, forecasts=measures)
    rolling = tf.rolling_forecasts(-history["a"], measures, 10)
    for forecasts in (walk.forecasts, rolling.forecasts):
        # The upper half of the quantiles has 3/4 of the one spectrum, and 7/8 of the other.
        assert forecasts.iloc[0].tolist() == pytest.approx([0.015, 0.0175])


def test_backtests_named_alike_stand_side_by_side(tmp_path):
    losses = pd.Series(np.arange(100.0))
    tests = {
        name: tf.backtest_var(losses, pd.Series(level, losses.index), 0.9)
        for name, level in [(7, 89.5), ("7", 79.5)]
    }
    assert sheet(tests, "Side by side", tmp_path)["Violations of 90% VaR"].tolist() == [10, 20]


def test_close_limits_of_a_sweep_have_a_cell_each():
    problem = tf.Problem(RETURNS).minimize(tf.WorstLoss()).subject_to(a=tf.Weight("stocks") >= 0)
    study = tf.sweep(problem, {"a": [0.5, 0.5000001], "bounds": [0.9]})
    assert np.ravel(tf.plot(study).data[0].z) == pytest.approx([0.04, 0.040000012], abs=1e-10)
