"""Solve a relaxation, evaluate its answer exactly, tighten it, and repeat until they agree."""

from __future__ import annotations

import dataclasses
import math
from functools import partial

from ...core.arrays import Array
from ...measures.risk_block import RiskBlock
from ..bands.base import Band
from ..bands.priced import PricedBand
from ..formulation import Formulation
from ..masters.model import Solution
from ..masters.simplex import DualSimplex
from ..outcomes import Budget, Candidate, Guess, NoAnswer, RouteFailed, Stopping
from ..program import Program
from .guesses import far_from_entering, opening_guess
from .merit import Merit, Point
from .relaxation import Relaxation, through_cvxpy

# Tangents are taken this far from the best point towards the relaxation's, which zigzags.
_STEP = 0.15
# From a point that is all but optimal, tangents close to it prove that in the fewest rounds. The
# step doubles every so many rounds, and some for each asset, in case the point was not so good.
_NEAR_STEP, _DOUBLING_ROUNDS, _DOUBLING_PER_ASSET = 0.003, 15, 0.1
# A guess comes from one scenario in this many, if there are these and some for each asset.
_SUBSAMPLE, _MANY_SCENARIOS, _SCENARIOS_PER_ASSET = 4, 3000, 6
# A guess need only be this close, and gets this many rounds.
_ROUGH_TOLERANCE, _ROUGH_ROUNDS = 1e-2, 40
# Bands end exactly, so this many more rounds are spent on that once the tolerance is met.
_SPARE_ROUNDS = 3
# Bands get this many rounds. Cuts get more, and some for each asset.
_MOST_ROUNDS, _MOST_CUT_ROUNDS, _CUT_ROUNDS_PER_ASSET = 100, 500, 30
# The rounds have stalled if a stretch of them, longer for each asset, leaves this share of the gap.
_STRETCH, _STRETCH_PER_ASSET, _STALLED = 60, 2, 0.9
# A gap of this share of the tolerance is exact.
_EXACT = 1e-4
# The interior point's time on this many scenarios would pay for about twice this work of the
# simplex method: a fixed part, and a part for each pair of assets. Bands grow as a root beyond it.
_USUAL_SCENARIOS, _LEAST_WORK, _WORK_PER_PAIR = 10_000, 5e7, 4e3


def refine_from(program: Program, stopping: Stopping, guess: Guess | None) -> Candidate:
    """The optimum by bands and cuts, with the compact blocks kept whole."""
    return Refinement(program, guess or first_guess(program, stopping)).exact(stopping)


def screen_while_quick(program: Program, stopping: Stopping, guess: Guess | None) -> Candidate:
    """`refine_from`, given up once it has cost about half of what the interior point would.

    How many weights end free is known only afterwards, and the pivots grow steeply with them.
    """
    scenarios = max(len(block.scenarios) for block in program.risk_blocks)
    work = _LEAST_WORK + _WORK_PER_PAIR * len(program.assets) ** 2
    budget = Budget(work * math.sqrt(max(scenarios / _USUAL_SCENARIOS, 1)))
    return refine_from(program, dataclasses.replace(stopping, work=budget), guess)


def _relax(program: Program, guess: Guess) -> Relaxation:
    """The relaxation for the simplex master or, if that cannot take it, for Clarabel."""
    if cones := [piece for piece in program.blocks if piece.compact]:
        return Relaxation(program, guess, through_cvxpy, cones)
    outside = None
    if all(piece.is_flat for piece in program.blocks):
        outside = far_from_entering(program, guess)
    return Relaxation(program, guess, partial(DualSimplex, outside=outside), band=_priced_band)


def _priced_band(block: RiskBlock, form: Formulation, guess: Guess) -> Band | None:
    return None if block.hinge is None else PricedBand(block, form, guess)


def first_guess(program: Program, stopping: Stopping) -> Guess:
    """A rough optimum on a subsample, which starts from one on a subsample of that."""
    many = _MANY_SCENARIOS + _SCENARIOS_PER_ASSET * len(program.assets)
    smaller = {
        block: block.subsample(_SUBSAMPLE)
        for block in program.risk_blocks
        if block.hinge is not None and len(block.scenarios) > many
    }
    if not smaller:
        return opening_guess(program)
    program = program.substituted(smaller)
    guess = first_guess(program, stopping)
    # A tight limit often cannot hold on a subsample, and proving so takes thousands of pivots.
    rough = Stopping(_ROUGH_TOLERANCE, stopping.deadline, suspicious=True, work=stopping.work)
    try:
        return Refinement(program, guess).rough(rough)
    except NoAnswer:
        return guess  # That says nothing of the whole set.


class Refinement:
    """Rounds of solving and tightening, with cuts that are stabilised about the best point.

    `near` says that the guess keeps the linear constraints, and is all but optimal.
    """

    def __init__(self, program: Program, guess: Guess, near: bool = False) -> None:
        self._relaxation, self._program = _relax(program, guess), program
        self._merit, self._count = Merit(program), len(guess.weights)
        first = self._cut(guess.weights) if self._relaxation.cuts else None
        #: The point of least merit, and the feasible point that is nearest to the bound.
        self._centre = first if near else None
        self._best = self._centre if self._centre and self._centre.feasible else None
        self._step = _NEAR_STEP if near else _STEP
        self._distances: list[float] = []

    def rough(self, stopping: Stopping) -> Guess:
        """Weights that are close to the optimum, and to feasible."""
        while True:
            solution, trial, centre = self._round(stopping)
            guess = self._relaxation.candidate(centre.weights, solution).guess
            gap = self._program.gap(self._merit(centre), self._relaxation.bound(solution))
            is_enough = gap <= stopping.tolerance or len(self._distances) > _ROUGH_ROUNDS
            if is_enough or not self._tighten(trial, solution):
                return guess

    def exact(self, stopping: Stopping) -> Candidate:
        relaxation = self._relaxation
        # A limit at the very edge of what can be kept has a vast price, and must still be solved.
        stopping = dataclasses.replace(stopping, suspicious=False)
        spare_rounds = 0 if relaxation.cuts else _SPARE_ROUNDS
        while not self._has_stalled():
            solution, trial, _ = self._round(stopping)
            if best := self._best:
                gap = self._program.gap(best.objective, relaxation.bound(solution))
                if gap <= stopping.tolerance / 2:
                    spare_rounds -= 1
                is_exact = gap <= _EXACT * stopping.tolerance
                if is_exact or spare_rounds < 0 or best.objective <= stopping.target:
                    return relaxation.candidate(best.weights, solution)
            if not self._tighten(trial, solution):
                # The model is exact, so what is left is the solver's own error: the check decides.
                return relaxation.candidate(trial, solution)
        rounds = len(self._distances)
        raise RouteFailed(f"the bound and the answer were still apart after {rounds} rounds")

    def _round(self, stopping: Stopping) -> tuple[Solution, Array, Point]:
        """Solve, and evaluate. It gives the solution, its weights, and the new centre."""
        relaxation, merit = self._relaxation, self._merit
        solution = relaxation.solve(stopping)
        trial, bound = relaxation.weights(solution), relaxation.bound(solution)
        merit.learn(relaxation.form.row_prices(solution))
        points = self._cut_towards(trial, solution) if relaxation.cuts else [merit.assess(trial)]
        # A point that only just keeps a limit can lie below the bound, so the nearest is best.
        for point in points:
            best = self._best
            is_nearer = best is None or abs(point.objective - bound) <= abs(best.objective - bound)
            if point.feasible and is_nearer:
                self._best = point
                stopping.incumbents.append(point.weights)
        if self._centre:
            points.append(self._centre)
        self._centre = min(points, key=merit)
        self._distances.append(abs(merit(self._centre) - bound))
        return solution, trial, self._centre

    def _tighten(self, trial: Array, solution: Solution) -> bool:
        return bool(self._relaxation.tighten(trial, solution) or self._relaxation.cuts)

    def _has_stalled(self) -> bool:
        most_rounds = _MOST_ROUNDS
        if self._relaxation.cuts:
            most_rounds = _MOST_CUT_ROUNDS + _CUT_ROUNDS_PER_ASSET * self._count
        stretch, distances = _STRETCH + _STRETCH_PER_ASSET * self._count, self._distances
        earlier = distances[-1 - stretch : -1]
        if len(earlier) == stretch and distances[-1] >= _STALLED * max(earlier):
            return True
        return len(distances) >= most_rounds

    def _cut(self, weights: Array) -> Point:
        """Take a tangent of every cut block at these weights, and assess them."""
        return self._merit.assess(weights, self._relaxation.cut_at(weights))

    def _cut_towards(self, trial: Array, solution: Solution) -> list[Point]:
        """Cut part of the way to the trial point, and at it too unless that has cut it off."""
        doubling = _DOUBLING_ROUNDS + _DOUBLING_PER_ASSET * self._count
        self._step = min(self._step * 2 ** (1 / doubling), _STEP)
        if self._centre is None:
            return [self._cut(trial)]
        centre = self._centre.weights
        points = [self._cut(centre + self._step * (trial - centre))]
        if not any(cuts.separates(solution) for cuts in self._relaxation.cuts):
            points.append(self._cut(trial))
        return points
