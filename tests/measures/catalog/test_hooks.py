"""What each measure supplies to the routes agrees with its value."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize

import tailfolio as tf
from tailfolio.measures import catalog
from tailfolio.measures.risk_block import RiskBlock

from .measures import BUILT_IN, CONVEX, MEASURES, OF_LAWS, sample

HINGED = [measure for measure in CONVEX if measure.hinge(np.full(4, 0.25))]
SMOOTH = [measure for measure in MEASURES if measure._has_curvature]


@pytest.mark.parametrize("measure", BUILT_IN, ids=str)
def test_the_text_is_the_call_that_builds_it(measure):
    rebuilt = eval(repr(measure), vars(catalog).copy())
    assert rebuilt == measure
    assert hash(rebuilt) == hash(measure)
    assert sum(other == measure for other in MEASURES) == 1


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_it_is_immutable_and_survives_pickling(measure):
    copy, losses = pickle.loads(pickle.dumps(measure)), sample(measure)[0]
    assert copy == measure
    assert copy.value(losses=losses) == measure.value(losses=losses)
    with pytest.raises(AttributeError):
        measure.confidence = 0.5


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_the_gradient_is_the_slope(measure):
    losses, probabilities = sample(measure)
    risk = [
        [measure.risk(losses + h * step, probabilities) for step in np.eye(len(losses))]
        for h in (-1e-6, 1e-6)
    ]
    slopes = np.diff(risk, axis=0)[0] / 2e-6
    assert measure.gradient(losses, probabilities) == pytest.approx(slopes, abs=1e-7)


@pytest.mark.parametrize("measure", CONVEX, ids=str)
def test_the_gradient_gives_a_valid_cut_at_ties_and_constants(measure):
    losses, probabilities = sample(measure)
    for point in (losses.round(), np.zeros(23), np.full(23, 0.1)):
        value, gradient = measure.risk(point, probabilities), measure.gradient(point, probabilities)
        for step in (*np.random.default_rng(1).normal(0, 0.1, (10, 23)), np.ones(23), -np.ones(23)):
            assert measure.risk(point + step, probabilities) >= value + gradient @ step - 1e-9


@pytest.mark.parametrize("measure", OF_LAWS, ids=str)
def test_a_repeated_scenario_is_a_likelier_one(measure):
    losses, counts = sample(measure)[0][:8], np.array([1, 3, 2, 1, 4, 1, 2, 3])
    weighted = {"losses": losses, "probabilities": counts / counts.sum()}
    repeated = np.repeat(losses, counts)
    assert measure.value(losses=repeated) == pytest.approx(measure.value(**weighted), rel=1e-12)
    shares = np.repeat(measure.scenario_weights(**weighted) / counts, counts)
    assert measure.scenario_weights(losses=repeated) == pytest.approx(shares, abs=1e-8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-150, 1e-8, 1e8, 1e150])
@pytest.mark.parametrize("measure", BUILT_IN, ids=str)
def test_no_scale_overflows(measure, scale):
    losses, probabilities = sample(measure)
    value, degree = measure.risk(scale * losses, probabilities), measure.properties.degree
    assert np.isfinite([value, *measure.gradient(scale * losses, probabilities)]).all()
    if degree:
        assert value / scale**degree == pytest.approx(measure.risk(losses, probabilities), 1e-12)


@pytest.mark.parametrize("measure", CONVEX, ids=str)
def test_the_conic_form_is_exact_in_any_unit(measure):
    losses, probabilities = sample(measure)
    if isinstance(measure, tf.Spectral) and len(measure.mixture_parts()) == 1:
        probabilities = np.full(23, 1 / 23)
    variable = cp.Variable(23)
    expression, constraints = measure.conic_form(variable, probabilities, 0.4)
    problem = cp.Problem(cp.Minimize(expression), [*constraints, variable == losses / 0.4])
    least = 0.4 * problem.solve(
        solver="CLARABEL", tol_feas=1e-9, tol_gap_abs=1e-9, tol_gap_rel=1e-9
    )
    assert least == pytest.approx(measure.risk(losses, probabilities), abs=1e-6)


@pytest.mark.parametrize("measure", HINGED, ids=str)
def test_the_hinge_form_is_exact(measure):
    losses, probabilities = sample(measure)
    hinge, value = measure.hinge(probabilities), measure.risk(losses, probabilities)

    def row(combination):  # Over the kink, the mean and each scenario's excess.
        return np.array([combination.kink, combination.mean, *combination.excess * hinge.slopes])

    rows = np.column_stack([np.ones(23), np.zeros(23), np.eye(23)])
    limits = [optimize.LinearConstraint(rows, losses)]
    if hinge.condition:
        limits.append(optimize.LinearConstraint(row(hinge.condition), hinge.lower, hinge.upper))
    mean, kink = probabilities @ losses, hinge.locate(losses)
    bounds = optimize.Bounds([-np.inf, mean, *[0] * 23], [np.inf, mean, *[np.inf] * 23])
    assert optimize.milp(row(hinge.value), constraints=limits, bounds=bounds).fun == pytest.approx(
        value
    )
    assert row(hinge.value) @ [kink, mean, *np.maximum(losses - kink, 0)] == pytest.approx(value)


def test_which_measures_have_fast_forms():
    assert tf.MeanAbsoluteDeviation() in HINGED
    assert tf.Shortfall.power(1, 0.2) in HINGED
    assert tf.Shortfall.piecewise_linear([1, 4], [2, 2], 2.5) in HINGED
    assert {tf.Entropic(0.7), tf.Shortfall.power(1.5, 0.2), tf.SemiDeviation()} <= set(SMOOTH)


@pytest.mark.parametrize("measure", SMOOTH, ids=str)
def test_the_hessian_is_the_slope_of_the_gradient(measure):
    returns = np.random.default_rng(2).standard_t(4, (60, 3))
    scenarios = tf.Scenarios(returns, sample(measure, 60)[1], kind="pnl")
    block, weights = RiskBlock(measure, scenarios, np.zeros(3)), np.array([0.5, 0.3, 0.2])
    value, gradient, hessian = block.expand(weights)
    slopes = [
        block.tangent(weights + h)[1] - block.tangent(weights - h)[1] for h in 1e-6 * np.eye(3)
    ]
    assert value == pytest.approx(block.value(weights), rel=1e-12)
    assert gradient == pytest.approx(block.tangent(weights)[1], rel=1e-12)
    assert hessian == pytest.approx(np.array(slopes) / 2e-6, abs=1e-6)
    assert all(np.isfinite(part).all() for part in block.expand(np.zeros(3)))


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_the_parts_add_up(measure):
    data = sample(measure)
    total = sum(weight * part.risk(*data) for weight, part in measure.mixture_parts())
    assert total == pytest.approx(measure.risk(*data), rel=1e-12)


@pytest.mark.parametrize("measure", OF_LAWS, ids=str)
def test_influence_is_the_slope_in_the_contamination(measure):
    losses, probabilities = sample(measure)
    added = np.array([losses.min() - 1, -0.4, 0.3, 1.1, losses.max() - 0.01, losses.max() + 0.5])
    exact = measure.influence(added, losses, probabilities)
    numeric = tf.RiskMeasure.influence(measure, added, losses, probabilities)
    if measure.properties.robust and not measure.properties.wasserstein_continuous:
        # A sample's quantile is a step, so the density is estimated instead.
        assert exact[0] < 0 < exact[-1] == exact[-2]
    else:
        finite = np.isfinite(exact)
        assert exact[finite] == pytest.approx(numeric[finite], rel=1e-5, abs=1e-5)
        assert (numeric[~finite] > 1e3).all()


def test_the_influence_of_var_estimates_the_density():
    losses = np.random.default_rng(3).exponential(size=100_000)
    influence = tf.VaR(0.95).influence(np.array([0.0, 9.0]), losses, np.full(100_000, 1e-5))
    assert influence == pytest.approx([-0.05 / 0.05, 0.95 / 0.05], rel=0.08)


def test_the_default_influence_interpolates_many_added_losses():
    measure = tf.Expectile(0.9)
    losses, probabilities = sample(measure, 2000)
    numeric = tf.RiskMeasure.influence(measure, losses, losses, probabilities)
    assert numeric == pytest.approx(measure.influence(losses, losses, probabilities), abs=0.03)
