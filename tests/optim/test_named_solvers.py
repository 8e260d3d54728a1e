"""A solver that is named gets the true model and our limits, and its claims are not inflated."""

import itertools
import math

import cvxpy as cp
import numpy as np
import pytest

import tailfolio as tf
from benchmarks.market import market
from tailfolio.optim.masters.conic import Conic
from tailfolio.optim.masters.model import Model
from tailfolio.optim.outcomes import Infeasible, Stopping, Unbounded
from tests.support import plain
from tests.support.solvers import installed

INTEGER_SOLVERS = installed("HIGHS", "SCIPY", "SCIP", "GUROBI")


@pytest.mark.parametrize("solver", INTEGER_SOLVERS)
@pytest.mark.parametrize("kink", [cp.abs, cp.pos, lambda x: cp.maximum(x, -2 * x)])
def test_a_kink_in_a_multiple_of_a_sum(returns, solver, kink):
    means, weights = returns.mean().to_numpy(), cp.Variable(4)

    def miss(w):
        return 0.1 * kink(0.15 - 252 * (means @ w))

    goal = cp.Minimize(cp.max(-returns.to_numpy() @ weights) + miss(weights))
    expected = plain.optimum(goal, [sum(weights) == 1, weights >= 0])
    problem = tf.Problem(returns).minimize(tf.WorstLoss() + tf.Custom(miss))
    assert tf.solve(problem, solver=solver).objective == pytest.approx(expected, rel=1e-6)


@pytest.fixture(scope="module")
def three_of_ten():
    """A problem, and its optimum by enumeration."""
    returns, weights = market(60, 10, seed=2), cp.Variable(3)
    chosen = cp.Parameter((60, 3))
    risk, _ = plain.cvar(0.9)(-chosen @ weights, np.full(60, 1 / 60))
    model, optima = cp.Problem(cp.Minimize(risk), [sum(weights) == 1, weights >= 0]), []
    for names in itertools.combinations(range(10), 3):
        chosen.value = 100 * returns[:, names]
        optima.append(model.solve("CLARABEL") / 100)
    return tf.Problem(returns).minimize(tf.CVaR(0.9)).subject_to(tf.MaxAssets(3)), min(optima)


@pytest.mark.parametrize("solver", INTEGER_SOLVERS)
@pytest.mark.parametrize("tolerance", [1e-6, 0.9])
def test_the_gap_of_a_search_is_what_it_proved(three_of_ten, solver, tolerance):
    problem, least = three_of_ten
    allocation = tf.solve(problem, solver=solver, tolerance=tolerance)
    assert allocation.gap <= tolerance
    assert allocation.objective * (1 - allocation.gap) <= least * (1 + 1e-7)


@pytest.mark.parametrize("solver", installed("SCIPY", "GUROBI"))
def test_a_search_is_held_to_the_tolerance(three_of_ten, solver):
    """Beside a large fixed cost, every selection is within a solver's own default gap."""
    problem, least = three_of_ten
    problem = problem.minimize(tf.CVaR(0.9) + 1000 * tf.Weight())
    allocation = tf.solve(problem, solver=solver, tolerance=1e-9)
    assert allocation.objective - 1000 == pytest.approx(least, abs=1e-6)


def test_a_solver_that_tells_no_bound_has_no_gap(least_cvar):
    pytest.importorskip("ecos")
    assert math.isnan(tf.solve(least_cvar.subject_to(tf.MaxAssets(2)), solver="ECOS_BB").gap)


@pytest.mark.parametrize("solver", installed("HIGHS", "SCIP", "GUROBI"))
@pytest.mark.parametrize(("total", "verdict"), [(1, Unbounded), (3, Infeasible)])
def test_infeasible_is_told_from_unbounded(solver, total, verdict):
    """A presolve sees the free variable with a cost, and stops before it looks at the rows."""
    model = Model()
    model.add_variables("free", 1, cost=1.0)
    whole = model.add_variables("whole", 3, lower=0, upper=1)
    model.integers += whole.tolist()
    model.add_rows(whole, [[1.0, 1, 0], [0, 1, 1], [1, 0, 1]], upper=1)
    model.add_rows(whole, [2.0, 2, 2], lower=total)
    with pytest.raises(verdict):
        Conic(model, solver).solve(Stopping())


@pytest.mark.parametrize("solver", INTEGER_SOLVERS)
def test_the_time_limit_stops_a_search(solver):
    """Proving the best 12 of 120 takes any of these solvers many minutes."""
    returns = np.random.default_rng(0).normal(0, 0.01, (120, 120))
    problem = tf.Problem(returns).minimize(tf.CVaR(0.9)).subject_to(tf.MaxAssets(12))
    with pytest.raises(tf.SolverFailure, match="time limit"):
        tf.solve(problem, solver=solver, time_limit=0.5)


def test_a_solver_without_a_clock_refuses_a_time_limit(least_cvar):
    pytest.importorskip("ecos")
    with pytest.raises(tf.InputError, match="ECOS_BB cannot be stopped"):
        tf.solve(least_cvar.subject_to(tf.MaxAssets(2)), solver="ECOS_BB", time_limit=60)
