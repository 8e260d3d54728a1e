"""What every measure gets from its base class."""

import math
import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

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


def test_a_subclass_with_its_own_risk_inherits_no_formula_of_its_parent():
    class Doubled(tf.Volatility):
        def risk(self, losses, probabilities):
            return 2 * super().risk(losses, probabilities)

        def gradient(self, losses, probabilities):
            return 2 * tf.Volatility().gradient(losses, probabilities)

    assert Doubled().of_distribution(stats.norm(0, 3)) == pytest.approx(6, rel=1e-6)
    with pytest.raises(tf.InputError, match="no cvxpy form"):
        Doubled().to_cvxpy(losses=cp.Variable(3))


def doubled(parent, *arguments):
    class Doubled(parent):
        def risk(self, losses, probabilities):
            return 2 * super().risk(losses, probabilities)

        def gradient(self, losses, probabilities):
            return 2 * parent(*arguments).gradient(losses, probabilities)

    return Doubled(*arguments)


def test_a_subclass_of_a_drawdown_may_call_its_parents_risk():
    assert doubled(tf.MaxDrawdown).value(returns=[1, -2, -1, 4]) == 6
    assert doubled(tf.CDaR, 0.5).value(returns=[1, -2, -1, 4]) == 5


def test_a_subclass_of_the_worst_loss_keeps_its_own_risk_on_a_discrete_law():
    assert doubled(tf.WorstLoss).of_distribution(stats.binom(3, 0.5)) == 6


def test_a_subclass_of_var_is_not_smoothed_as_its_parent_is():
    returns = pd.DataFrame({"a": -np.arange(1.0, 11), "b": -1.0}) / 100
    result = tf.attribute(returns, [1, 1], doubled(tf.VaR, 0.8), smooth=True)
    assert result.contributions.tolist() == pytest.approx([0.16, 0.02])


def test_a_subclass_may_have_a_tail_probability_of_its_own():
    class Own(tf.RiskMeasure):
        tail_probability = 0.05

        def risk(self, losses, probabilities):
            return losses.max()

    assert Own().value(losses=[1, 2]) == 2


@pytest.mark.parametrize(
    "measure",
    [tf.CVaR(0.5), tf.EVaR(0.5), tf.Expectile(0.9), tf.Entropic(1), tf.Shortfall.power(2.5, 1)],
    ids=str,
)
def test_losses_in_cvxpy_may_include_a_convex_cost(measure):
    size, losses = cp.Variable(), np.array([-1.0, 0.5, 2, -3])
    net = [size * loss + 0.1 * cp.abs(size) for loss in losses]
    risk, constraints = measure.to_cvxpy(losses=net)
    least = cp.Problem(cp.Minimize(risk), [*constraints, size == -2]).solve("CLARABEL")
    assert least == pytest.approx(measure.value(losses=-2 * losses) + 0.2, abs=1e-6)


def test_a_dict_or_one_column_is_a_series():
    losses, probabilities = {"calm": 0, "crash": 10}, {"crash": 0.01, "calm": 0.99}
    for given in (losses, pd.DataFrame({"book": losses})):
        assert tf.CVaR(0.9).value(losses=given, probabilities=probabilities) == pytest.approx(1)


@pytest.mark.filterwarnings("error")
def test_prices_given_as_returns_draw_a_warning_but_profits_do_not():
    returns = tf.sample_market().returns["Gold"]
    with pytest.warns(tf.TailfolioWarning, match="look like prices"):
        tf.CVaR(0.95).value(returns=100 * (1 + returns).cumprod())
    tf.CVaR(0.95).value(returns=100 + 100 * returns)
    tf.CVaR(0.95).value(returns=np.sort(100 + 100 * returns))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "measure",
    [
        tf.CVaR(0.99),
        tf.QuantileShortfall(0.98),
        tf.RangeVaR(0.99, 0.995),
        tf.RangeVaR.discrete([0.99, 0.995]),
        tf.Spectral.mixture({0.99: 0.5, 0.995: 0.5}),
    ],
    ids=str,
)
def test_a_tail_thinner_than_one_scenario_is_pointed_out(measure):
    measure.value(losses=np.arange(100))
    with pytest.warns(tf.TailfolioWarning, match="thinner than one of the 99"):
        assert measure.value(losses=np.arange(99)) == pytest.approx(98)
