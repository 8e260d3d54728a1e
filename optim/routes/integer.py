"""Integer constraints: HiGHS picks a selection on a relaxation, and a convex solve values it."""

from __future__ import annotations

import contextlib
import dataclasses

import numpy as np

from ...core.arrays import Array
from ...measures.structures import Norm
from ..masters.mixed_integer import Interrupted, MixedInteger
from ..masters.model import Master, Solution
from ..outcomes import Candidate, Guess, Method, RouteFailed, Stopping
from ..program import Program
from .neighbours import Neighbourhood
from .relaxation import Relaxation, through_cvxpy
from .squares import Squares
from .whole_model import WholeModel

_MOST_SELECTIONS = 1000
# The search is cut off this far above the best value so far, so that it finds that one again.
_CUTOFF_MARGIN = 1e-5
# Where dropping finds no selection, HiGHS gets this many rounds of this many nodes to find any.
_ROUNDS_FOR_ANY, _NODES_FOR_ANY = 8, 200


def select(
    program: Program, stopping: Stopping, guess: Guess | None, convex: Method, solver: str | None
) -> Candidate:
    """The optimum by outer approximation, or by `solver` on the whole model if one is named.

    It starts from the local search's answer. Tangents at the best weights of a selection keep the
    master from choosing it again in vain.
    """
    search = Neighbourhood(program, stopping, convex)
    whole = WholeModel(search.space, stopping)
    search_selections(search, guess)
    proved = True
    if not search.is_done:
        master = _Master(search, whole, guess, solver)
        for _ in range(_MOST_SELECTIONS):
            solution = master.next_selection()
            if search.is_done or not master.tighten(solution):
                proved = solution.proved
                break
    if not search.is_done:
        raise RouteFailed("no selection was proved to be the best")
    return dataclasses.replace(search.answer(), proved=proved)


def search_selections(search: Neighbourhood, guess: Guess | None) -> None:
    """The local search. It raises `Infeasible` only on proof."""
    relaxed = search.relax(guess)
    search.descend(relaxed.guess)
    space = search.space
    if search.best is None:
        with contextlib.suppress(RouteFailed):
            weights = _any_weights(space.program, search.stopping, relaxed.guess, search.convex)
            search.offer(space.around(weights, space.open), relaxed.guess._replace(weights=weights))
    if guess is not None:
        search.offer(space.around(guess.weights, space.open), guess)
    search.improve()


def _any_weights(program: Program, stopping: Stopping, guess: Guess, convex: Method) -> Array:
    """Weights that keep the hard constraints, after a limited search by HiGHS."""
    limits = Stopping(stopping.tolerance, stopping.deadline)
    search = Neighbourhood(program.hard_part().without_objective(), limits, convex)
    master = _Master(search, WholeModel(search.space, limits), guess, None)
    for _ in range(_ROUNDS_FOR_ANY):
        solution = master.next_selection(_NODES_FOR_ANY)
        if search.best is not None:
            return search.best.weights
        master.tighten(solution)
    raise RouteFailed("no selection was found")


class _Master:
    """The mixed-integer relaxation. It hands each selection, and each bound, to the search."""

    def __init__(
        self, search: Neighbourhood, whole: WholeModel, guess: Guess | None, solver: str | None
    ) -> None:
        self._search, self._whole, self._solver = search, whole, solver
        self._free = search.relax(guess)
        program = whole.program
        cones = program.blocks if solver else ()
        self._relaxation = Relaxation(program, self._free.guess, MixedInteger, cones)
        self._form = self._relaxation.form
        cut = [cuts.piece for cuts in self._relaxation.cuts]
        self._squares = [
            Squares(piece, self._form) for piece in cut if isinstance(piece.structure(), Norm)
        ]
        self._learn_from(self._free)
        if search.best is not None:
            self._learn_from(search.best)

    def next_selection(self, most_nodes: int | None = None) -> Solution:
        search, form = self._search, self._form
        model = self._whole.added_to(form)
        cutoff = search.least / form.scale
        cutoff += _CUTOFF_MARGIN * (abs(cutoff) + 1)
        master: Master = MixedInteger(model, cutoff, most_nodes)
        if self._solver:
            master = through_cvxpy(model, self._solver)
        try:
            solution = master.solve(search.stopping)
        except Interrupted as stop:
            search.raise_bound(stop.bound * form.scale)
            if stop.values is not None:
                weights = form.weights(stop.values)
                selection, count = self._whole.selection(model, stop.values, weights), len(weights)
                ends = selection.lower[:count], selection.upper[:count]
                search.stopping.incumbents.append(np.clip(weights, *ends))
            raise
        search.raise_bound(solution.objective * form.scale)
        weights = form.weights(solution.values)
        selection = self._whole.selection(model, solution.values, weights)
        if found := search.offer(selection, Guess(weights, self._free.multipliers)):
            self._learn_from(found)
        return solution

    def tighten(self, solution: Solution) -> bool:
        trial = self._form.weights(solution.values)
        self._cut_at(trial)
        return bool(self._relaxation.tighten(trial, solution) or self._relaxation.cuts)

    def _learn_from(self, found: Candidate) -> None:
        self._cut_at(found.weights)
        for cuts in (each for each in self._relaxation.cuts if not each.piece.smooth):
            for tangent in found.tangents.get(cuts.piece, ()):
                cuts.add(*tangent)

    def _cut_at(self, weights: Array) -> None:
        self._relaxation.cut_at(weights)
        for squares in self._squares:
            squares.add(weights)
