"""Integer constraints: HiGHS picks a selection on a relaxation, and a convex solve values it."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable

import numpy as np

from ...measures.pieces import Expression
from ...scenarios.errors import InputError
from ...scenarios.labels import list_labels
from ...scenarios.matrix import Array
from ..masters.formulation import Formulation
from ..masters.highs import DualSimplex, Interrupted, solve_integer
from ..masters.model import LinearModel
from ..outcomes import Candidate, Effort, Guess, Infeasible, RouteFailed, Unbounded
from ..program import Program
from .relaxation import Relaxation

Convex = Callable[[Program, Effort, Guess | None], Candidate]


def select(
    program: Program, effort: Effort, guess: Guess | None, convex: Convex, solver: str | None
) -> Candidate:
    """The optimum by outer approximation, or by `solver` on the whole model if one is named.

    Tangents at the best weights of a selection keep the master from choosing it again in vain.
    """
    relaxed = program.replace(integers={})
    reach = _reach(program, effort)
    exact = Effort(effort.tolerance / 4, effort.deadline)
    free = convex(relaxed, exact, guess)
    relaxation = Relaxation(relaxed, free.guess, lambda piece: solver is not None, solver)
    _add_tangents(relaxation, free)
    best, least, form = None, np.inf, relaxation.form
    for _ in range(1000):
        model = _with_integers(relaxation, program, *reach)
        try:
            if solver:
                solution = relaxation.solve_through_cvxpy(model, effort)
            else:
                solution = solve_integer(model, effort)
        except Interrupted as stop:
            if stop.values is not None:
                lower, upper = _fixed(program, form.weights(stop.values)).bounds
                effort.met.append(np.clip(form.weights(stop.values), lower, upper))
            raise
        trial = form.weights(solution.values)
        with contextlib.suppress(Infeasible):
            found = convex(_fixed(program, trial), exact, Guess(trial, free.multipliers))
            _add_tangents(relaxation, found)
            if program.value(found.weights) < least:
                best, least = found, program.value(found.weights)
                effort.met.append(found.weights)
        bound = min(solution.objective * form.scale, least)
        if best and (program.gap(least, bound) <= effort.tolerance / 2 or least <= effort.enough):
            return dataclasses.replace(best, bound=bound)
        for cuts in relaxation.cuts:
            cuts.add(trial, *cuts.piece.tangent(trial))
        if not (sum(band.widen(trial, solution) for band in relaxation.bands) or relaxation.cuts):
            break
    raise RouteFailed("no selection was proved to be the best")


def _fixed(program: Program, weights: Array) -> Program:
    """The convex program that is left once the selection in these weights is made."""
    fixed = program.replace(integers={})
    for name, rule in program.integers.items():
        fixed = fixed.with_box(name, *rule.selection(program.assets, weights))
    return fixed


def _add_tangents(relaxation: Relaxation, found: Candidate) -> None:
    for cuts in relaxation.cuts:
        value, slope = cuts.piece.tangent(found.weights)
        cuts.add(found.weights, value, slope)
        for earlier in found.tangents.get(cuts.piece, ()):
            cuts.add(*earlier)


def _with_integers(
    relaxation: Relaxation, program: Program, lower: Array, upper: Array
) -> LinearModel:
    model, count = relaxation.form.model.copy(), len(program.assets)
    for band in relaxation.bands:
        band.add_to(model)
    for rule in program.integers.values():
        form = rule.form(program.assets, np.minimum(lower, 0), np.maximum(upper, 0))
        added = model.add_variables(form.variables, form.least, form.most)
        model.integers += added.tolist()
        place = np.append(np.arange(count), added)
        for columns, values, least, most in form.rows:
            scaled = np.where(columns < count, values * program.size, values)
            model.add_rows(place[columns], scaled, least, most)
    return model


def _reach(program: Program, effort: Effort) -> tuple[Array, Array]:
    """Each weight's stated bounds, or else those that the linear constraints imply."""
    bounds = np.array(program.bounds)
    needy = [name for name, rule in program.integers.items() if rule.needs_bounds]
    linear = program.replace(rows=tuple(r for r in program.rows if not (r.curved or r.penalty)))
    form = Formulation(linear.replace(objective=Expression(np.zeros(len(program.assets)))))
    simplex = DualSimplex(form.model)
    for side, asset in np.argwhere(np.isinf(bounds)) if needy else ():
        form.model.cost = np.eye(1, len(form.model.cost), asset)[0] * (-1 if side else 1)
        with contextlib.suppress(Unbounded):
            bounds[side, asset] = simplex.solve([], effort).values[asset] * program.size
    endless = np.flatnonzero(np.isinf(bounds).any(axis=0))
    if needy and endless.size:
        raise InputError(
            f"{needy[0]} needs a finite floor and cap on every weight, and nothing limits "
            f"{list_labels(program.assets[endless])}. Add Bounds(lower, upper) or a cap on Gross()."
        )
    return bounds[0], bounds[1]
