import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

DATES = pd.to_datetime(["2024-01-01", "2024-01-03", "2024-01-04"])
TABLE = pd.DataFrame({"A": [0.01, -0.02, 0.03], "B": [0.0, 0.01, -0.01]}, DATES)
MARKET = tf.Scenarios(TABLE, [0.5, 0.25, 0.25])


@pytest.mark.parametrize(
    ("half_life", "weights"),
    [(1, [2, 2, 4]), ("1D", [1, 2, 4]), (pd.Timedelta(days=1), [1, 2, 4]), (1e-4, [0, 0, 1])],
)
def test_decay_multiplies_the_probabilities(half_life, weights):
    expected = np.divide(weights, sum(weights))
    assert tf.time_decay(MARKET, half_life).probabilities == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "half_life", "message"),
    [
        (TABLE, 0, "positive"),
        (TABLE, "soon", "such as '365D'"),
        (TABLE, "250", "such as '365D'"),
        (TABLE.to_numpy(), "1D", "no dates"),
        (TABLE[::-1], 5, "must ascend"),
    ],
)
def test_bad_decay(table, half_life, message):
    with pytest.raises(tf.InputError, match=message):
        tf.time_decay(table, half_life)


@pytest.mark.parametrize(
    ("stress", "probabilities", "label"),
    [
        ({"crash": {"B": 0.1, "A": -0.3}}, {"crash": 0.2}, "crash"),
        (pd.DataFrame({"B": [0.1], "A": [-0.3]}, ["crash"]), [0.2], "crash"),
        (pd.Series({"B": 0.1, "A": -0.3}, name="crash"), 0.2, "crash"),
        ({"B": 0.1, "A": -0.3}, 0.2, "stress 1"),
        ([-0.3, 0.1], 0.2, "stress 1"),
        (np.array([[-0.3, 0.1]]), np.array([0.2]), "stress 1"),
        (tf.Scenarios(pd.DataFrame({"A": -0.3, "B": 0.1}, DATES[-1:])), 0.2, "stress 2024-01-04"),
    ],
)
def test_a_stress_scenario_in_each_form(stress, probabilities, label):
    result = tf.add_scenarios(MARKET, stress, probabilities)
    assert result.returns.loc[label].to_dict() == {"A": -0.3, "B": 0.1}
    assert result.probabilities == pytest.approx([0.4, 0.2, 0.2, 0.2])
    assert result.index[:3].tolist() == DATES.tolist()


def test_several_are_matched_by_name_and_may_omit_assets():
    stress = {"x": {"A": -0.3}, "y": {"B": -0.2}}
    for form in (stress, pd.DataFrame(stress).T):
        result = tf.add_scenarios(MARKET, form, {"y": 0.02, "x": 0.01}, others=0)
        assert result.values[-2:].tolist() == [[-0.3, 0], [0, -0.2]]
        assert result.probabilities[-2:].tolist() == [0.01, 0.02]


def test_unnamed_scenarios_are_numbered_on():
    once = tf.add_scenarios(MARKET, [-0.1, 0], 0.1)
    assert tf.add_scenarios(once, [-0.2, 0], 0.1).index[-2:].tolist() == ["stress 1", "stress 2"]


@pytest.mark.parametrize(
    ("stress", "probabilities", "message"),
    [
        ({"A": -0.3}, 0.1, "No value for B.*others=0"),
        ({"AA": -0.3, "B": 0}, 0.1, "Did you mean 'A'"),
        ([-30, 0], 0.1, "decimals"),
        ([np.nan, 0], 0.1, "Missing"),
        ([-0.3, 0], 2, "less than 1"),
        ([-0.3, 0], -0.1, "negative"),
        ([[-0.3, 0], [0, -0.3]], 0.1, "2 scenarios but 1"),
        ({"x": [-0.3, 0]}, {"x": 0.1, "y": 0.1}, "more probabilities"),
        ({}, [], "no stress scenarios"),
        (tf.Scenarios(TABLE, kind="pnl"), [0.1] * 3, "pnl"),
    ],
)
def test_bad_stress(stress, probabilities, message):
    with pytest.raises(tf.InputError, match=message):
        tf.add_scenarios(MARKET, stress, probabilities)


@pytest.mark.parametrize("half_life", [0.94, "6min"])
def test_a_half_life_that_leaves_next_to_nothing(half_life):
    with pytest.warns(tf.TailfolioWarning, match="effective size"):
        tf.time_decay(tf.sample_market(), half_life)
