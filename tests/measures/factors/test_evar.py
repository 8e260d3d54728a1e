import itertools
import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy

import tailfolio as tf
from tailfolio.measures.pieces import Context
from tests.support.reference import CASES, matches


def random_factors(seed, assets=4):
    generator = np.random.default_rng(seed)
    probabilities = generator.dirichlet([5, 2, 1], assets)
    probabilities[0] = [0.7, 0.3, 0.0]
    losses = generator.normal(0, 0.1, (assets, 3))
    losses[0, 2] = 50
    return tf.DiscreteFactors(losses=losses, probabilities=probabilities), generator


def joint_scenarios(factors):
    returns = list(itertools.product(*-factors.losses.to_numpy()))
    probabilities = np.prod(list(itertools.product(*factors.probabilities.to_numpy())), axis=1)
    return tf.Scenarios(np.array(returns), probabilities, kind="pnl")


def block_of(factors, confidence):
    return tf.FactorEVaR(factors, confidence).block(Context(factors.expected()))


@pytest.mark.parametrize("level", ["0.95", "0.9999"])
def test_reference_values(level):
    case = CASES[f"evar_independent_factors_{level}"]
    given = case["inputs"]
    factors = tf.DiscreteFactors(losses=given["values"], probabilities=given["probabilities"])
    assert tf.FactorEVaR(factors, given["confidence"]).value(given["exposures"]) == matches(case)


@pytest.mark.parametrize("confidence", [0.6, 0.95, 0.999999])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:The tail of EVaR")
def test_attribution_is_that_of_the_joint_scenarios(seed, confidence):
    factors, generator = random_factors(seed)
    weights = generator.normal(size=4) * [1, 1, 1, seed % 2] * 10.0 ** (3 * seed - 6)
    ours = tf.attribute(factors.expected(), weights, tf.FactorEVaR(factors, confidence))
    listed = tf.attribute(joint_scenarios(factors), weights, tf.EVaR(confidence))
    assert ours.risk == pytest.approx(listed.risk, rel=1e-9)
    assert ours.diversification_benefit == pytest.approx(listed.diversification_benefit, abs=1e-8)
    pd.testing.assert_frame_equal(ours.table, listed.table, rtol=1e-6, atol=0)


def test_a_thousand_like_loans_are_a_binomial_loss():
    loans = tf.DiscreteFactors(losses=[[0, 1]] * 1000, probabilities=[0.99, 0.01])
    defaults = np.arange(1001)
    chances = scipy.stats.binom.pmf(defaults, 1000, 0.01)
    expected = tf.EVaR(0.99).value(losses=defaults, probabilities=chances)
    assert tf.FactorEVaR(loans, 0.99).value(np.ones(1000)) == pytest.approx(expected, rel=1e-9)
    assert tf.FactorEVaR(loans, 0.99).value({}) == 0


def test_derivatives_match_finite_differences():
    factors, generator = random_factors(1, assets=6)
    block, weights = block_of(factors, 0.9), generator.normal(size=6)
    _, slope, hessian = block.expand(weights)
    for asset, step in enumerate(1e-5 * np.eye(6)):
        up, down = block.tangent(weights + step), block.tangent(weights - step)
        assert (up[0] - down[0]) / 2e-5 == pytest.approx(slope[asset], abs=1e-8)
        assert (up[1] - down[1]) / 2e-5 == pytest.approx(hessian[asset], abs=1e-7)


@pytest.mark.parametrize("confidence", [0.9, 0.999999])
def test_conic_form_has_the_same_value(confidence):
    factors, generator = random_factors(2)
    block, weights = block_of(factors, confidence), generator.normal(size=4)
    expression, constraints = block.to_cvxpy(cp.Constant(weights))
    least = cp.Problem(cp.Minimize(expression), constraints).solve(solver="CLARABEL")
    assert least * block.unit == pytest.approx(block.value(weights), rel=1e-6)


def test_a_problem_may_hold_some_of_the_factors_in_any_order():
    factors, _ = random_factors(3)
    term, some = tf.FactorEVaR(factors, 0.9), factors.expected().returns[[2, 0]]
    assert tf.attribute(some, [0.3, 0.7], term).risk == pytest.approx(term.value({2: 0.3, 0: 0.7}))
    with pytest.raises(tf.InputError, match="lack cash"):
        tf.attribute(some.assign(cash=0.0), [0.3, 0.7, 0], term)


def test_it_is_a_term_that_survives_pickling():
    term = tf.FactorEVaR(random_factors(0)[0], 0.9)
    copy = pickle.loads(pickle.dumps(term))
    assert copy == term
    assert hash(copy) == hash(term)
    assert term != tf.FactorEVaR(random_factors(1)[0], 0.9)
    assert str(term <= 0.1) == "FactorEVaR(0.9) <= 0.1"
    with pytest.raises(tf.InputError, match=r"Did you mean 0\.99"):
        tf.FactorEVaR(term.factors, 0.01)


@pytest.mark.filterwarnings("ignore:The tail of EVaR")
@pytest.mark.parametrize("route", ["auto", "conic"])
@pytest.mark.parametrize("confidence", [0.7, 0.95, 0.999999])
def test_optima_are_those_of_the_joint_scenarios(confidence, route):
    factors, _ = random_factors(4)
    listed = tf.Problem(joint_scenarios(factors)).subject_to(budget=tf.Weight() == 1)
    compact, risk = tf.Problem(factors.expected()), tf.FactorEVaR(factors, confidence)
    least = tf.solve(compact.minimize(risk), route=route)
    expected = tf.solve(listed.minimize(tf.EVaR(confidence))).objective
    assert least.objective == pytest.approx(expected, rel=2e-6)
    assert least.attribution().contributions.sum() == pytest.approx(expected, rel=2e-6)
    cap = expected + 0.005
    capped = tf.solve(compact.maximize(tf.Mean()).subject_to(risk <= cap), route=route)
    richest = tf.solve(listed.maximize(tf.Mean()).subject_to(tf.EVaR(confidence) <= cap))
    assert capped.objective == pytest.approx(richest.objective, rel=1e-5)


def test_the_least_risk_of_many_like_loans_is_at_equal_weights():
    loans = tf.DiscreteFactors(returns=[[0.02, -0.1, -0.6]] * 500, probabilities=[0.97, 0.02, 0.01])
    risk = tf.FactorEVaR(loans, 0.99)
    least = tf.solve(tf.Problem(loans.expected()).minimize(risk))
    assert least.objective == pytest.approx(risk.value(np.full(500, 1 / 500)), rel=1e-6)
