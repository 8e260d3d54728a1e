"""Any installed solver, through cvxpy, on a linear model with whole conic pieces."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from cvxpy.reductions import Dcp2Cone
from cvxpy.reductions.solution import Solution as Verdict

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.labels import nearest_hint
from ...measures.pieces import ConicForm
from ..outcomes import Infeasible, RouteFailed, Stopping, Unbounded
from .cvxpy_solvers import DIALECTS, Dialect, Options
from .model import Cone, Model, Solution
from .sparse_form import HingesAsRows, OneSided

# Below this price a cone is slack, and its duals are too small to divide a subgradient out of.
_LEAST_PRICE = 1e-7
# The share of the tolerance that a search over integers may use. The rest is for the convex solve.
_INTEGER_SHARE = 0.1
# The iterations that are timed, to see how many a solver with no clock has time for.
_TIMED_ITERATIONS = 3
_MOST_ITERATIONS = 1000


def solver_name(solver: object) -> str:
    """An installed solver's name as cvxpy spells it."""
    name = str(solver).upper()
    installed = cp.installed_solvers()
    if name not in installed:
        hint = nearest_hint(name, installed)
        if name == "ECOS":
            hint = 'In a clone of tailfolio, run: pip install ".[ecos]"'
        raise InputError(f"The solver {solver!r} is not installed. {hint}")
    return name


def is_installed(solver: str) -> bool:
    return solver in cp.installed_solvers()


class Conic:
    """The master that takes any model, through cvxpy, with the solver that is named.

    With integer variables, the objective is the bound that the solver proved, if it tells that.
    """

    def __init__(self, model: Model, solver: str = "CLARABEL") -> None:
        self._model, self._solver = model, solver

    def solve(self, stopping: Stopping) -> Solution:
        expanded = HingesAsRows(self._model)
        solution = _solve(expanded.model, self._solver, stopping)
        return solution if self._model.integers else expanded.restore(solution)


def _solve(model: Model, solver: str, stopping: Stopping) -> Solution:
    cones = model.cones
    dialect = DIALECTS.get(solver, Dialect())
    form, x = OneSided(model), cp.Variable(len(model.cost))
    rows = form.matrix() @ x
    offset: cp.Expression = cp.Constant(model.offset)
    others: list[cp.Constraint] = []
    if model.integers:
        # cvxpy keeps a constant from the solver, whose relative gap would then be another one.
        offset = cp.Variable()
        whole = cp.Variable(len(model.integers), integer=True)
        others += [offset == model.offset, x[model.integers] == whole]
    elif not dialect.prices_single_variables:
        zero = cp.Variable()
        rows += zero
        others.append(zero == 0)
    linear = _linear_constraints(rows, form)
    links = {}
    for cone in cones:
        copy = cp.Variable(len(cone.columns))  # The dual of this copy is the piece's subgradient.
        height, constraints = _in_cones(*cone.piece.to_cvxpy(cp.multiply(cone.sizes, copy)))
        seen = x[cone.columns] if cone.earlier is None else x[cone.columns] - x[cone.earlier]
        links[cone.piece] = seen == copy, height <= x[cone.variable]
        others += [*links[cone.piece], *constraints]
    objective = model.cost @ x + offset
    if model.quadratic is not None:
        hessian, centre = model.quadratic
        objective += cp.quad_form(x[: len(centre)] - centre, cp.psd_wrap(hessian)) / 2
    problem = cp.Problem(cp.Minimize(objective), linear + others)
    verdict = _Compiled(problem, solver, cones, stopping).solve()
    values, value = np.asarray(x.value, dtype=float), float(verdict.opt_val)
    if model.integers:
        if dialect.open_gap:
            value -= dialect.open_gap(verdict.attr["solver_specific_stats"], value)
        return Solution(values, value, np.zeros(0), np.zeros(0), proved=bool(dialect.open_gap))
    duals = np.concatenate([np.zeros(0), *map(_dual, linear)])
    solution = form.solution(values, value, duals)
    for cone in cones:
        slope, (price,) = map(_dual, links[cone.piece])
        if price > _LEAST_PRICE:
            solution.cone_slopes[cone.piece] = slope / price * cone.piece.unit / cone.sizes
    return solution


def _linear_constraints(rows: cp.Expression, form: OneSided) -> list[cp.Constraint]:
    constraints, cut = [], form.equalities
    if cut > 0:
        constraints.append(rows[:cut] == form.limits[:cut])
    if cut < len(form.limits):
        constraints.append(rows[cut:] <= form.limits[cut:])
    return constraints


def _in_cones(expression: cp.Expression, constraints: list[cp.Constraint]) -> ConicForm:
    """The same function as an affine expression under cones, reduced with no solver in view.

    For a solver that takes bounds on variables, cvxpy derives some for its helper variables, and
    gets them wrong from an infinite one: a multiple of `a @ x` is taken to be zero.
    """
    reduced, _ = Dcp2Cone().apply(cp.Problem(cp.Minimize(expression), constraints))
    return reduced.objective.expr, reduced.constraints


def _dual(constraint: cp.Constraint) -> Array:
    if constraint.dual_value is None:
        return np.full(constraint.size, np.nan)
    return np.asarray(constraint.dual_value, dtype=float).ravel()


class _Compiled:
    """A problem in one solver's form. `problem.solve` would warn of what is checked here."""

    def __init__(
        self, problem: cp.Problem, solver: str, cones: Sequence[Cone], stopping: Stopping
    ) -> None:
        self._problem, self._solver, self._cones, self._stopping = problem, solver, cones, stopping
        self._dialect = DIALECTS.get(solver, Dialect())
        stopping.seconds_left()
        try:
            self._data, self._chain, self._inverse = problem.get_problem_data(
                solver, solver_opts={}
            )
        except cp.SolverError as error:
            raise self._refusal() from error

    def solve(self) -> Verdict:
        """The solver's optimum, which is also left in the problem's variables."""
        for settings in self._dialect.settings:
            verdict = self._run(self._options(settings))
            if self._is_solved(verdict):
                with np.errstate(all="ignore"):
                    self._problem.unpack(verdict)
                return verdict
            if verdict.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
                raise Infeasible
            if verdict.status in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE):
                raise Unbounded
            if verdict.status == cp.settings.INFEASIBLE_OR_UNBOUNDED:
                self._require_feasible()
                raise Unbounded
        raise RouteFailed(f"{self._solver} ended with '{verdict.status}'")

    def _require_feasible(self) -> None:
        """With no objective, a model cannot be unbounded."""
        if self._problem.objective.expr.is_constant():
            raise Infeasible
        search = cp.Problem(cp.Minimize(0), self._problem.constraints)
        _Compiled(search, self._solver, self._cones, self._stopping).solve()

    def _is_solved(self, verdict: Verdict) -> bool:
        if verdict.status != cp.OPTIMAL_INACCURATE:
            return bool(verdict.status == cp.OPTIMAL)
        # SCIP calls a search inaccurate that stopped at the gap that it was given.
        has_bound = self._problem.is_mixed_integer() and self._dialect.open_gap is not None
        return has_bound or self._dialect.nearly_solved_counts

    def _options(self, settings: Options) -> Options:
        dialect, options = self._dialect, dict(settings)
        if dialect.integer_gap and self._problem.is_mixed_integer():
            options[dialect.integer_gap] = _INTEGER_SHARE * self._stopping.tolerance
        if self._stopping.deadline == math.inf:
            return options
        if dialect.time_limit:
            options[dialect.time_limit] = self._stopping.seconds_left()
        elif dialect.iteration_limit:
            options[dialect.iteration_limit] = self._iterations_in_time(
                options, dialect.iteration_limit
            )
        elif self._problem.is_mixed_integer():
            raise InputError(
                f"{self._solver} cannot be stopped in time. Name no solver, or no time_limit."
            )
        return options

    def _iterations_in_time(self, options: Options, limit: str) -> int:
        before = self._stopping.seconds_left()
        self._run({**options, limit: _TIMED_ITERATIONS})
        left = self._stopping.seconds_left()
        affordable = _TIMED_ITERATIONS * left / max(before - left, 1e-6)
        return int(np.clip(affordable, 1, _MOST_ITERATIONS))

    def _run(self, options: Options) -> Verdict:
        given = dict(options)
        if self._dialect.nested_in:
            given = {self._dialect.nested_in: given}
        try:
            raw = self._chain.solve_via_data(self._problem, self._data, False, False, given)
            verdict: Verdict = self._chain.invert(raw, self._inverse)
        except (cp.SolverError, ValueError, ArithmeticError) as error:
            raise RouteFailed(f"{self._solver} broke down: {error}") from error
        # Before the status is read: cvxpy calls a Gurobi run infeasible that ran out of time.
        self._stopping.seconds_left()
        return verdict

    def _refusal(self) -> InputError:
        needs = ", ".join(cone.piece.label for cone in self._cones) or "this problem"
        advice = "Solve with route='auto' and no solver"
        if self._problem.is_mixed_integer():
            needs += " with integer constraints"
        else:
            advice += ", or name CLARABEL"
        return InputError(f"{self._solver} cannot take {needs}. {advice}.")
