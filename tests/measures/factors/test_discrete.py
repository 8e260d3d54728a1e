import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

RETURNS = pd.DataFrame({"repaid": [0.05, 0.1], "default": [-0.5, -0.8]}, ["a", "b"])
CHANCES = pd.DataFrame({"repaid": [0.99, 0.9], "default": [0.01, 0.1]}, ["a", "b"])


def test_probabilities_are_matched_by_label_and_returns_are_minus_losses():
    factors = tf.DiscreteFactors(returns=RETURNS, probabilities=CHANCES.iloc[::-1, ::-1])
    assert factors == tf.DiscreteFactors(losses=-RETURNS, probabilities=CHANCES.to_numpy())
    assert factors.expected().returns.iloc[0].to_dict() == pytest.approx({"a": 0.0445, "b": 0.01})


@pytest.mark.parametrize("row", [[0.9, 0.1], {"default": 0.1, "repaid": 0.9}])
def test_one_row_of_probabilities_serves_every_asset(row):
    factors = tf.DiscreteFactors(returns=RETURNS, probabilities=row)
    assert factors.probabilities["default"].tolist() == [0.1, 0.1]


def test_assets_may_differ_in_their_number_of_outcomes():
    factors = tf.DiscreteFactors(
        returns={"cash": [0.01], "loan": [0.1, -0.5]},
        probabilities={"loan": [0.9, 0.1], "cash": [1]},
    )
    assert tf.FactorEVaR(factors, 0.95).value({"cash": 1, "loan": 1}) == pytest.approx(0.49)


def test_later_edits_do_not_reach_the_factors():
    losses = np.array([[0.0, 1.0]])
    factors = tf.DiscreteFactors(losses=losses, probabilities=[0.5, 0.5])
    shown = factors.losses
    losses[0, 1] = shown.iloc[0, 1] = 9
    assert factors.losses.iloc[0, 1] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"losses": RETURNS}, "not both"),
        ({"returns": [0.1, -0.5]}, "a row per asset"),
        ({"returns": RETURNS.replace(-0.8, np.nan)}, "outcomes for: b"),
        ({"returns": RETURNS.set_axis(["a", "a"])}, "Repeated"),
        ({"probabilities": CHANCES.rename({"b": "c"})}, "same assets.*b, c"),
        ({"probabilities": CHANCES.replace(0.1, 0.2)}, r"for: b \(the first sum to 1\.1"),
        ({"probabilities": [1.1, -0.1]}, "non-negative"),
        ({"probabilities": [0.5, 0.3, 0.2]}, "shape"),
        ({"kind": "prices"}, "kind must be"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(tf.InputError, match=message):
        tf.DiscreteFactors(**{"returns": RETURNS, "probabilities": CHANCES, **changes})


def test_returns_in_percent_are_doubted():
    with pytest.warns(tf.TailfolioWarning, match="below -100%"):
        tf.DiscreteFactors(returns=100 * RETURNS, probabilities=CHANCES)


def test_factors_given_as_scenarios_point_to_the_expected_returns():
    factors = tf.DiscreteFactors(returns=RETURNS, probabilities=CHANCES)
    with pytest.raises(tf.InputError, match=r"factors\.expected\(\)"):
        tf.attribute(factors, [0.5, 0.5], tf.CVaR(0.95))
