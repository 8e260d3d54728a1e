"""Clarabel on a linear model with a quadratic objective, without cvxpy's cost per call."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

import clarabel
import numpy as np
import scipy

from ...core.arrays import Array
from ..outcomes import Effort, Infeasible, RouteFailed, Unbounded
from .dual_simplex import DualSimplex
from .model import WORTH_RESTING, LinearModel, OneSided, Solution, to_wake

_TIGHT = {
    "tol_gap_abs": 1e-12,
    "tol_gap_rel": 1e-11,
    "tol_feas": 1e-11,
    "reduced_tol_gap_abs": 1e-8,
    "reduced_tol_gap_rel": 2e-7,
    "reduced_tol_feas": 1e-7,
    "max_iter": 400,
    "direct_solve_method": "qdldl",
}
_CAUTIOUS = _TIGHT | {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}
_CAUTIOUS |= {"max_step_fraction": 0.9, "min_switch_step_length": 1e-3}
_CAUTIOUS |= {"min_terminate_step_length": 1e-6}

#: Settings to try in turn. The defaults are too loose for the check; "almost solved" means the
#: reduced tolerances. Clarabel stalls on some sound models, and shorter steps get it through.
CLARABEL_SETTINGS: list[dict[str, Any]] = [
    _TIGHT,
    _CAUTIOUS,
    _CAUTIOUS | {"equilibrate_enable": False, "static_regularization_constant": 1e-10},
]

# Past this many entries, Clarabel's dense factorisation is the quicker one.
_LARGE_HESSIAN = 40_000
_DENSE: dict[str, object] = {"direct_solve_method": "auto"}
# It runs on threads that cannot be ended, and that a forked child would wait for for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _DENSE.update(max_threads=1))


class Bend(NamedTuple):
    """Half of `step @ hessian @ step`, for the step of the first variables away from `centre`."""

    hessian: Array
    centre: Array

    def value(self, values: Array) -> float:
        step = values[: len(self.centre)] - self.centre
        return float(step @ self.hessian @ step) / 2


def solve_quadratic(model: LinearModel, bend: Bend, effort: Effort) -> Solution:
    """The optimum of the model with `bend` added to its objective.

    Most weights of a long-only book stay at their floor from step to step. They are left out of
    the solve for as long as their duals show that they would not rise.
    """
    count = len(bend.centre)
    resting = np.zeros(len(model.cost), dtype=bool)
    resting[:count] = bend.centre - model.lower[:count] < 1e-10
    while resting.sum() >= WORTH_RESTING:
        try:
            solution = _solve_without(resting, model, bend, effort)
        except (Infeasible, RouteFailed):
            break
        rising = to_wake(-solution.column_duals * (model.lower < model.upper), resting)
        if not rising.size:
            return solution
        resting[rising] = False
    try:
        return _solve_without(np.zeros_like(resting), model, bend, effort)
    except Infeasible:
        # A wild step or curvature can mislead Clarabel, and the rows alone decide the matter.
        rows_alone = model.copy()
        rows_alone.cost = np.zeros(len(model.cost))
        DualSimplex(rows_alone).solve([], effort)
        raise RouteFailed("Clarabel called a feasible model infeasible") from None


def _solve_without(resting: Any, model: LinearModel, bend: Bend, effort: Effort) -> Solution:
    count, moving = len(bend.centre), np.flatnonzero(~resting)
    model = model.copy()
    model.lower = np.where(resting, -np.inf, model.lower)
    model.upper = np.where(resting, np.inf, model.upper)
    form = OneSided(model)
    # In terms of the step, the objective is small near the end, and so is its rounding error.
    origin = np.append(bend.centre, np.zeros(len(model.cost) - count))
    bent = moving[moving < count]
    hessian: Any = scipy.sparse.csc_matrix(np.triu(bend.hessian[np.ix_(bent, bent)]))
    hessian.resize(len(moving), len(moving))
    matrix = scipy.sparse.csc_matrix(form.matrix)
    matrix = matrix[:, moving] if resting.any() else matrix
    limits = form.limits - form.matrix @ origin
    found = _run(hessian, model.cost[moving], matrix, limits, form.equalities, effort)
    step, multipliers = np.zeros(len(origin)), np.asarray(found.z)
    step[moving] = found.x
    objective = found.obj_val + float(model.cost @ origin) + model.offset
    solution = form.solution(origin + step, objective, multipliers)
    if resting.any():
        slope = model.cost + multipliers @ form.matrix
        slope[:count] += bend.hessian @ step[:count]
        solution.column_duals[resting] = slope[resting]
    return solution


def _run(hessian: Any, cost: Array, matrix: Any, limits: Array, exact: int, effort: Effort) -> Any:
    cones = [clarabel.ZeroConeT(exact), clarabel.NonnegativeConeT(len(limits) - exact)]
    own: dict[str, Any] = {"verbose": False}
    if hessian.nnz > _LARGE_HESSIAN:
        own |= _DENSE
    for options in CLARABEL_SETTINGS:
        settings = clarabel.DefaultSettings()
        for name, value in (options | own | {"time_limit": effort.seconds_left()}).items():
            setattr(settings, name, value)
        found = clarabel.DefaultSolver(hessian, cost, matrix, limits, cones, settings).solve()
        status = str(found.status)
        if status.endswith("Solved"):
            return found
        if status.endswith("Infeasible"):
            raise Infeasible if "Primal" in status else Unbounded
    effort.seconds_left()
    raise RouteFailed(f"Clarabel ended with '{status}'")
