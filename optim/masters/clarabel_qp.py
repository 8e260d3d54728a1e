"""Clarabel on a linear model with a quadratic objective, without cvxpy's cost per call."""

from __future__ import annotations

from typing import TypeAlias

import clarabel
import numpy as np
import scipy

from ...core.arrays import Array, Mask
from ..outcomes import Infeasible, RouteFailed, Stopping, Unbounded
from .model import Model, Solution
from .simplex import DualSimplex
from .sparse_form import Entries, HingesAsRows, OneSided

# Clarabel's other factorisations run on threads that a forked child would wait for for ever.
_TIGHT: dict[str, object] = {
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
CLARABEL_SETTINGS: list[dict[str, object]] = [
    _TIGHT,
    _CAUTIOUS,
    _CAUTIOUS | {"equilibrate_enable": False, "static_regularization_constant": 1e-10},
]

_Columns: TypeAlias = "scipy.sparse.csc_matrix[np.float64]"


class ClarabelQP:
    """The master for small models with a quadratic term, or none. It takes no cones."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def solve(self, stopping: Stopping) -> Solution:
        expanded = HingesAsRows(self._model)
        try:
            return expanded.restore(_solve(expanded.model, stopping))
        except Infeasible:
            # A wild step or curvature can mislead Clarabel, and the rows alone decide the matter.
            rows_alone = expanded.model.copy()
            rows_alone.cost = np.zeros(len(rows_alone.cost))
            DualSimplex(rows_alone).solve(stopping)
            raise RouteFailed("Clarabel called a feasible model infeasible") from None


def _solve(model: Model, stopping: Stopping) -> Solution:
    """It solves for the step from the quadratic's centre, in the variables that are not fixed.

    The objective is then small near the end, and so is its rounding error.
    """
    hessian, centre = model.quadratic or (np.zeros((0, 0)), np.zeros(0))
    form, count = OneSided(model, without_fixed=True), len(centre)
    is_fixed = model.lower == model.upper
    moving = np.flatnonzero(~is_fixed)
    origin = np.append(centre, np.zeros(len(model.cost) - count))
    step = np.where(is_fixed, model.lower - origin, 0.0)
    slope = model.cost.copy()
    slope[:count] += hessian @ step[:count]
    constant = model.offset + float(model.cost @ origin + (model.cost + slope) @ step / 2)

    curved = moving[moving < count]
    triangle = np.triu(hessian[np.ix_(curved, curved)])
    left, right = np.nonzero(triangle)
    cells = Entries(left, right, triangle[left, right])
    upper = _by_columns(cells, len(moving), np.ones(len(moving), dtype=bool))
    rows, columns, values = form.entries
    limits = form.limits - np.bincount(rows, values * (origin + step)[columns], len(form.limits))
    matrix = _by_columns(form.entries, len(limits), ~is_fixed)
    found = _run(upper, slope[moving], matrix, limits, form.equalities, stopping)

    step[moving], multipliers = found.x, np.asarray(found.z)
    solution = form.solution(origin + step, found.obj_val + constant, multipliers)
    reduced_costs = model.cost + np.bincount(columns, values * multipliers[rows], len(step))
    reduced_costs[:count] += hessian @ step[:count]
    solution.column_duals[is_fixed] = reduced_costs[is_fixed]
    return solution


def _by_columns(entries: Entries, height: int, is_kept: Mask) -> _Columns:
    """The matrix of the columns that are kept."""
    rows, columns, values = entries
    order, kept = np.argsort(columns, kind="stable"), np.flatnonzero(is_kept)
    order = order[is_kept[columns[order]]]
    starts = np.append(np.searchsorted(columns[order], kept), len(order))
    return scipy.sparse.csc_matrix((values[order], rows[order], starts), (height, len(kept)))


def _run(
    hessian: _Columns, cost: Array, matrix: _Columns, limits: Array, exact: int, stopping: Stopping
) -> clarabel.DefaultSolution:
    cones = [clarabel.ZeroConeT(exact), clarabel.NonnegativeConeT(len(limits) - exact)]
    for options in CLARABEL_SETTINGS:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit = False, stopping.seconds_left()
        for name, value in options.items():
            setattr(settings, name, value)
        found = clarabel.DefaultSolver(hessian, cost, matrix, limits, cones, settings).solve()
        status = str(found.status)
        if status.endswith("Solved"):
            return found
        if status.endswith("PrimalInfeasible"):
            raise Infeasible
        if status.endswith("DualInfeasible"):
            raise Unbounded
    stopping.seconds_left()
    raise RouteFailed(f"Clarabel ended with '{status}'")
