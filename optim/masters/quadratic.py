"""Clarabel on a linear model with a quadratic objective, without cvxpy's cost per call."""

from __future__ import annotations

from typing import Any, NamedTuple

import clarabel
import numpy as np
import scipy

from ...scenarios.matrix import Array
from ..outcomes import Effort, Infeasible, RouteFailed, Unbounded
from .model import LinearModel, OneSided, Solution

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


class Bend(NamedTuple):
    """Half of `step @ hessian @ step`, for the step of the first variables away from `centre`."""

    hessian: Array
    centre: Array

    def value(self, values: Array) -> float:
        step = values[: len(self.centre)] - self.centre
        return float(step @ self.hessian @ step) / 2


def solve_quadratic(model: LinearModel, bend: Bend, effort: Effort) -> Solution:
    """The optimum of the model with `bend` added to its objective."""
    form, total = OneSided(model), len(model.cost)
    # In terms of the step, the objective is small near the end, and so is its rounding error.
    origin = np.append(bend.centre, np.zeros(total - len(bend.centre)))
    hessian: Any = scipy.sparse.csc_matrix(np.triu(bend.hessian))
    hessian.resize(total, total)
    inequalities = len(form.limits) - form.equalities
    cones = [clarabel.ZeroConeT(form.equalities), clarabel.NonnegativeConeT(inequalities)]
    matrix, limits = scipy.sparse.csc_matrix(form.matrix), form.limits - form.matrix @ origin
    for options in CLARABEL_SETTINGS:
        settings = clarabel.DefaultSettings()
        for name, value in (
            options | {"verbose": False, "time_limit": effort.seconds_left()}
        ).items():
            setattr(settings, name, value)
        found = clarabel.DefaultSolver(hessian, model.cost, matrix, limits, cones, settings).solve()
        if (status := str(found.status)).endswith(("Solved", "Infeasible")):
            break
    effort.seconds_left()
    if status.endswith("PrimalInfeasible"):
        raise Infeasible
    if status.endswith("DualInfeasible"):
        raise Unbounded
    if not status.endswith("Solved"):
        raise RouteFailed(f"Clarabel ended with '{status}'")
    objective = found.obj_val + float(model.cost @ origin) + model.offset
    return form.solution(origin + np.asarray(found.x), objective, np.asarray(found.z))
