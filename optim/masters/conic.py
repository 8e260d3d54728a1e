"""Any installed solver, through cvxpy, on a linear model with whole conic pieces."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ...measures.pieces import Piece
from ...core.errors import InputError
from ...core.labels import nearest_hint
from ...core.arrays import Array
from ..outcomes import Effort, Infeasible, RouteFailed, Unbounded
from .highs import HIGHS_TOLERANCES
from .model import LinearModel, OneSided, Solution
from .quadratic import CLARABEL_SETTINGS, Bend

_ECOS = {"max_iters": 1000, "abstol_inacc": 1e-8, "reltol_inacc": 2e-7, "feastol_inacc": 1e-7}
_SETTINGS: dict[str, list[dict[str, Any]]] = {
    "CLARABEL": CLARABEL_SETTINGS,
    "HIGHS": [{**HIGHS_TOLERANCES, "mip_rel_gap": 1e-8}],
    "ECOS": [_ECOS | {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10}],
    "SCS": [{"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 100_000}],
    "OSQP": [{"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 200_000}],
}
_TIME_OPTIONS = {"SCS": "time_limit_secs", "GUROBI": "TimeLimit"} | dict.fromkeys(
    ["CLARABEL", "HIGHS", "OSQP"], "time_limit"
)
# These are told above how close an "inaccurate" answer has to be; the others may be anywhere.
_NEARLY_SOLVED_COUNTS = ("CLARABEL", "ECOS")


class Cone(NamedTuple):
    """`piece(sizes * x[:assets]) <= piece.unit * x[variable]`, handed to the solver whole."""

    piece: Piece
    variable: int
    assets: int
    sizes: Array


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


def solve_conic(
    model: LinearModel, cones: Sequence[Cone], bend: Bend | None, solver: str, effort: Effort
) -> Solution:
    """The optimum of the model under the cones, with `bend` added to its objective."""
    form, x = OneSided(model), cp.Variable(len(model.cost))
    cut = form.equalities
    linear: list[Any] = [form.matrix[:cut] @ x == form.limits[:cut]] if cut else []
    linear += [form.matrix[cut:] @ x <= form.limits[cut:]] if cut < len(form.limits) else []
    others: list[Any] = []
    if model.integers:
        others.append(x[model.integers] == cp.Variable(len(model.integers), integer=True))
    links = []
    # For these solvers cvxpy derives bounds on its helper variables, and gets them wrong from an
    # infinite one: a multiple of `a @ x` is taken to be zero. HiGHS reads this bound as none.
    far = [-1e100, 1e100] if solver in ("HIGHS", "SCIPY") else None
    for piece, variable, count, sizes in cones:
        # The dual of this copy is the piece's subgradient.
        copy = cp.Variable(count, bounds=far)
        expression, constraints = piece.to_cvxpy(cp.multiply(sizes, copy))
        links.append((x[:count] == copy, expression <= x[variable]))
        others += [*links[-1], *constraints]
    objective = model.cost @ x + model.offset
    if bend is not None:
        step = x[: len(bend.centre)] - bend.centre
        objective += cp.quad_form(step, cp.psd_wrap(bend.hessian)) / 2
    labels = [cone.piece.label for cone in cones]
    value = _solve(cp.Problem(cp.Minimize(objective), linear + others), solver, labels, effort)
    values = np.asarray(x.value, dtype=float)
    if model.integers:
        return Solution(values, value, np.zeros(0), np.zeros(0))
    duals = np.concatenate([np.zeros(0), *(_dual(constraint) for constraint in linear)])
    slopes = [
        _dual(copied) / price * cone.piece.unit / cone.sizes if price > 1e-7 else None
        for cone, (copied, capped) in zip(cones, links, strict=True)
        for price in _dual(capped)
    ]
    return dataclasses.replace(form.solution(values, value, duals), cone_slopes=slopes)


def _dual(constraint: Any) -> Array:
    if constraint.dual_value is None:
        return np.full(constraint.size, np.nan)
    return np.asarray(constraint.dual_value, dtype=float).ravel()


def _solve(problem: Any, solver: str, labels: list[str], effort: Effort) -> float:
    """Solve in cvxpy's three steps, since `problem.solve` would warn of what is checked here."""
    effort.seconds_left()
    try:
        with np.errstate(invalid="ignore"):  # cvxpy multiplies infinite bounds by zero.
            data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
    except cp.SolverError as error:
        needs = ", ".join(labels) or "this problem"
        advice = "Solve with route='auto' and no solver"
        advice += "." if problem.is_mixed_integer() else ", or name CLARABEL."
        integers = " with integer constraints" * problem.is_mixed_integer()
        raise InputError(f"{solver} cannot take {needs}{integers}. {advice}") from error
    accepted = ["optimal", *["optimal_inaccurate"] * (solver in _NEARLY_SOLVED_COUNTS)]
    for settings in _SETTINGS.get(solver, [{}]):
        options = dict(settings)
        if solver in _TIME_OPTIONS and effort.seconds_left() < np.inf:
            options[_TIME_OPTIONS[solver]] = effort.seconds_left()
        elif solver == "SCIPY" and effort.seconds_left() < np.inf:
            options["scipy_options"] = {"method": "highs", "time_limit": effort.seconds_left()}
        elif solver == "ECOS_BB" and effort.seconds_left() < np.inf:
            raise InputError("ECOS_BB cannot be stopped in time. Name no solver, or no time_limit.")
        elif solver == "ECOS" and effort.seconds_left() < np.inf:
            # ECOS has no clock, so three iterations are timed to see how many there is time for.
            before = effort.seconds_left()
            chain.solve_via_data(problem, data, False, False, options | {"max_iters": 3})
            rounds = 3 * effort.seconds_left() / max(before - effort.seconds_left(), 1e-6)
            options["max_iters"] = int(np.clip(rounds, 1, options["max_iters"]))
        try:
            found = chain.invert(
                chain.solve_via_data(problem, data, False, False, options), inverse
            )
        except (cp.SolverError, ValueError, ArithmeticError) as error:
            raise RouteFailed(f"{solver} broke down: {error}") from error
        effort.seconds_left()
        if found.status in accepted:
            with np.errstate(all="ignore"):
                problem.unpack(found)
            return float(found.opt_val)
        if found.status in ("infeasible", "infeasible_inaccurate"):
            raise Infeasible
        if "unbounded" in found.status:
            raise Unbounded
    raise RouteFailed(f"{solver} ended with '{found.status}'")
