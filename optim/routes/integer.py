"""Integer constraints: HiGHS picks a selection on a relaxation, and a convex solve values it."""

from __future__ import annotations

import contextlib
import dataclasses

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.labels import list_labels
from ...measures.pieces import Expression
from ...measures.structures import Norm
from ..formulation import Formulation
from ..masters.mixed_integer import Interrupted, MixedInteger
from ..masters.model import Model, Solution
from ..masters.simplex import DualSimplex
from ..outcomes import Candidate, Guess, Infeasible, Method, RouteFailed, Stopping, Unbounded
from ..program import Program
from .relaxation import Relaxation, through_cvxpy
from .squares import Squares

_MOST_SELECTIONS = 1000
# The search is cut off this far above the best value so far, so that it finds that one again.
_CUTOFF_MARGIN = 1e-5


def select(
    program: Program, stopping: Stopping, guess: Guess | None, convex: Method, solver: str | None
) -> Candidate:
    """The optimum by outer approximation, or by `solver` on the whole model if one is named.

    Tangents at the best weights of a selection keep the master from choosing it again in vain.
    """
    search = _Search(program, stopping, guess, convex, solver)
    for _ in range(_MOST_SELECTIONS):
        solution = search.next_selection()
        trial = search.form.weights(solution.values)
        search.value_selection(trial)
        least = search.least
        bound = min(solution.objective * search.form.scale, least)
        if search.best and (
            program.gap(least, bound) <= stopping.tolerance / 2 or least <= stopping.target
        ):
            return dataclasses.replace(search.best, bound=bound, proved=solution.proved)
        if not search.tighten(trial, solution):
            break
    raise RouteFailed("no selection was proved to be the best")


class _Search:
    def __init__(
        self,
        program: Program,
        stopping: Stopping,
        guess: Guess | None,
        convex: Method,
        solver: str | None,
    ) -> None:
        self._program, self._stopping, self._convex = program, stopping, convex
        self._exact = Stopping(stopping.tolerance / 4, stopping.deadline)
        self._reach = _reach(program, stopping)
        relaxed = program.replace(integers={})
        self._free = convex(relaxed, self._exact, guess)
        self._solver = solver
        whole = relaxed.blocks if solver else ()
        self._relaxation = Relaxation(relaxed, self._free.guess, MixedInteger, whole)
        self.form = self._relaxation.form
        cut = [cuts.piece for cuts in self._relaxation.cuts]
        self._squares = [
            Squares(piece, self.form) for piece in cut if isinstance(piece.structure(), Norm)
        ]
        self.best: Candidate | None = None
        self.least = np.inf
        self._learn_from(self._free)
        self.value_selection(self._free.weights)

    def next_selection(self) -> Solution:
        model = _with_integers(self._relaxation, self._program, *self._reach)
        if self._solver:
            return through_cvxpy(model, self._solver).solve(self._stopping)
        cutoff = self.least / self.form.scale
        try:
            master = MixedInteger(model, cutoff + _CUTOFF_MARGIN * (abs(cutoff) + 1))
            return master.solve(self._stopping)
        except Interrupted as stop:
            if stop.values is not None:
                weights = self.form.weights(stop.values)
                self._stopping.incumbents.append(
                    np.clip(weights, *_fixed(self._program, weights).bounds)
                )
            raise

    def value_selection(self, weights: Array) -> None:
        """Solve for the selection nearest to these weights, and keep it if it is the best yet."""
        guess = Guess(weights, self._free.multipliers)
        with contextlib.suppress(Infeasible):
            found = self._convex(_fixed(self._program, weights), self._exact, guess)
            self._learn_from(found)
            if (value := self._program.value(found.weights)) < self.least:
                self.best, self.least = found, value
                self._stopping.incumbents.append(found.weights)

    def tighten(self, trial: Array, solution: Solution) -> bool:
        self._cut_at(trial)
        return bool(self._relaxation.tighten(trial, solution) or self._relaxation.cuts)

    def _learn_from(self, found: Candidate) -> None:
        self._cut_at(found.weights)
        for cuts in self._relaxation.cuts:
            for tangent in () if cuts.piece.smooth else found.tangents.get(cuts.piece, ()):
                cuts.add(*tangent)

    def _cut_at(self, weights: Array) -> None:
        for cuts in self._relaxation.cuts:
            cuts.add(weights, *cuts.piece.tangent(weights))
        for squares in self._squares:
            squares.add(weights)


def _fixed(program: Program, weights: Array) -> Program:
    """The convex program that is left once the selection in these weights is made."""
    fixed = program.replace(integers={})
    for name, rule in program.integers.items():
        fixed = fixed.with_box(name, *rule.selection(program.assets, weights))
    return fixed


def _with_integers(relaxation: Relaxation, program: Program, lower: Array, upper: Array) -> Model:
    model = relaxation.model.copy()
    for name, rule in program.integers.items():
        form = rule.form(program.assets, np.minimum(lower, 0), np.maximum(upper, 0))
        added = model.add_variables(("integers", name), form.variables, form.least, form.most)
        model.integers += added.tolist()
        place = np.append(relaxation.form.weight_columns, added)
        sizes = np.append(program.sizes, np.ones(len(added)))
        for columns, values, least, most in form.rows:
            model.add_rows(place[columns], values * sizes[columns], least, most)
    return model


def _reach(program: Program, stopping: Stopping) -> tuple[Array, Array]:
    """Each weight's stated bounds, or else those that the linear constraints imply."""
    bounds = np.array(program.bounds)
    needy = [name for name, rule in program.integers.items() if rule.needs_bounds]
    linear = program.replace(rows=tuple(r for r in program.rows if not (r.curved or r.penalty)))
    form = Formulation(linear.replace(objective=Expression(np.zeros(len(program.assets)))))
    simplex = DualSimplex(form.model)
    for side, asset in np.argwhere(np.isinf(bounds)) if needy else ():
        form.model.cost = np.eye(1, len(form.model.cost), asset)[0] * (-1 if side else 1)
        with contextlib.suppress(Unbounded):
            bounds[side, asset] = simplex.solve(stopping).values[asset] * program.sizes[asset]
    endless = np.flatnonzero(np.isinf(bounds).any(axis=0))
    if needy and endless.size:
        raise InputError(
            f"{needy[0]} needs a finite floor and cap on every weight, and nothing limits "
            f"{list_labels(program.assets[endless])}. Add Bounds(lower, upper) or a cap on Gross()."
        )
    return bounds[0], bounds[1]
