import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

RETURNS = pd.DataFrame({"a": [-0.1, 0.1], "b": [-0.2, 0.3], "c": [0.05, -0.05], "cash": 0.01})
RESULT = tf.attribute(RETURNS, np.ones(4), tf.WorstLoss())


@pytest.mark.parametrize(
    "groups",
    [
        {"a": "stocks", "b": "stocks", "c": "bonds"},
        pd.Series({"b": "stocks", "c": "bonds", "a": "stocks", "cash": None}),
        {"stocks": ["a", "b"], "bonds": ("c",)},
        ["stocks", "stocks", "bonds", None],
        np.array(["stocks", "stocks", "bonds", "other"]),
    ],
)
def test_totals_by_group_add_up(groups):
    totals = RESULT.by(groups)
    expected = {"stocks": 0.3, "bonds": -0.05, "other": -0.01}
    assert totals["contribution"].to_dict() == pytest.approx(expected)
    assert totals["weight"].tolist() == [2, 1, 1]


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"csh": "safe"}, "Did you mean 'cash'"),
        ({"x": ["a"], "y": ["a", "b"]}, "Repeated in the groups: a"),
        (["a", "b"], "each of the 4 positions"),
        ([["a"], ["b"], ["c"], ["cash"]], "one name for each"),
        ("stocks", "dict or a Series"),
    ],
)
def test_bad_groups_are_refused(groups, message):
    with pytest.raises(tf.InputError, match=message):
        RESULT.by(groups)


def test_an_index_needs_a_positive_denominator():
    assert RESULT.table["marginal_index"].isna().tolist() == [False, False, False, True]
    cash = tf.attribute(RETURNS, {"cash": 1}, tf.CVaR(0.5))
    assert np.isnan([cash.diversification_index, cash.diversification_benefit]).all()


def test_a_deviation_has_no_expected_loss_to_set_aside():
    result = tf.attribute(RETURNS, np.ones(4), tf.Volatility())
    assert result.diversification_index == pytest.approx(0.3 / 0.4)
    assert result.diversification_benefit == pytest.approx(0.1 / 0.4)


def test_it_prints_and_pickles():
    assert "WorstLoss(): 24.00%." in str(pickle.loads(pickle.dumps(RESULT)))


def test_it_is_a_dataclass_whose_fields_can_be_replaced():
    renamed = dataclasses.replace(RESULT, measure="Capital")
    assert "Capital: 24.00%." in str(renamed)
    assert renamed.table.equals(RESULT.table)


def test_the_label_keeps_the_scenarios_and_the_benchmark():
    term = tf.WorstLoss().on(RETURNS).relative_to({"a": 1})
    assert tf.attribute(RETURNS, {"b": 1}, term).measure == str(term) != str(tf.WorstLoss())
    assert tf.evaluate(tf.Problem(RETURNS).minimize(term), {"b": 1}).attribution().measure == str(
        term
    )


def test_a_tail_thinner_than_a_scenario_is_said():
    with pytest.warns(tf.TailfolioWarning, match="thinner than one of the 2 scenarios"):
        tf.attribute(RETURNS, np.ones(4), tf.CVaR(0.95))


@pytest.mark.parametrize(
    ("measure", "subject"),
    [
        (tf.Volatility(), "risk"),
        (tf.Growth(), "growth"),
        (252 * tf.Growth().relative_to({"cash": 1}), "growth"),
    ],
    ids=str,
)
def test_a_title_says_what_is_split(measure, subject):
    before, after = (RETURNS, {"a": 1}), (RETURNS, {"b": 1})
    assert str(tf.attribute(*before, measure)).startswith(f"{subject.title()} attribution")
    assert str(tf.explain_change(measure, before, after)).startswith(f"Change in {subject}")
