"""What every measure gets from its base class."""

import math
import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tests.support.reference import CASES


def test_returns_are_minus_the_losses():
    assert tf.WorstLoss().value(returns=[-3, 1]) == tf.WorstLoss().value(losses=[3, -1]) == 3
    assert math.copysign(1, tf.WorstLoss().value(returns=[0.0])) == 1


def test_probabilities_are_matched_by_label():
    losses, probabilities = (
        pd.Series({"calm": 0, "crash": 10}),
        pd.Series({"crash": 0.01, "calm": 0.99}),
    )
    assert tf.CVaR(0.9).value(losses=losses, probabilities=probabilities) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("minimise_cvar", tf.CVaR(0.85)),
        ("minimise_evar", tf.EVaR(0.85)),
        ("minimise_expectile", tf.Expectile(0.85)),
        ("minimise_shortfall", tf.Shortfall.power(2, 0.3)),
    ],
)
def test_in_a_users_own_cvxpy_problem(name, measure):
    given, weights = CASES[name]["inputs"], cp.Variable(2, nonneg=True)
    losses = np.array([*given["asset_losses"], [1e3, -1e3]]) @ weights
    risk, constraints = measure.to_cvxpy(losses=losses, probabilities=[*given["probabilities"], 0])
    least = cp.Problem(cp.Minimize(risk), [*constraints, sum(weights) == 1]).solve("CLARABEL")
    assert least == pytest.approx(CASES[name]["expected"]["value"], abs=1e-6)


def test_as_a_cap_on_returns_in_a_users_own_problem():
    size = cp.Variable()
    risk, constraints = tf.MaxDrawdown().to_cvxpy(returns=size * np.array([1, -2, -1, 4]))
    assert cp.Problem(cp.Maximize(size), [*constraints, risk <= 6]).solve() == pytest.approx(2)


def test_a_subclass_may_define_the_public_methods_instead():
    class MeanLoss(tf.RiskMeasure):
        def value(self, *, losses, probabilities):
            return probabilities @ losses

        def scenario_weights(self, *, losses, probabilities):
            return probabilities

    losses, probabilities = np.array([0.0, 4.0]), np.array([0.75, 0.25])
    assert MeanLoss().risk(losses, probabilities) == 1
    assert MeanLoss().gradient(losses, probabilities).tolist() == [0.75, 0.25]
    assert MeanLoss().influence(losses, losses, probabilities) == pytest.approx([-1, 3])


def test_a_lambda_travels_with_its_measure():
    measures = [tf.Spectral(lambda u: 2 * u), tf.Shortfall(lambda x: max(x, 0), 0.125)]
    for measure in pickle.loads(pickle.dumps(measures)):
        assert measure.value(losses=[0, 1]) == pytest.approx(0.75)
