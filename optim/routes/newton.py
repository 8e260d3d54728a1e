"""Newton steps for smooth blocks: a quadratic program in the assets alone, then a line search."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...measures.pieces import Piece
from ...measures.risk_block import RiskBlock
from ...core.arrays import Array
from ..masters.model import Solution
from ..masters.quadratic import Bend
from ..outcomes import Candidate, Effort, Guess, Infeasible, RouteFailed, Unbounded
from ..program import Program
from .merit import Merit, Point
from .refine import first_guess, screen
from .relaxation import Relaxation, hinge_of

# From this many scenarios on, the early steps are taken on a tenth of them.
_MANY_SCENARIOS = 100_000
_SHORT = 1e-8


class Step(NamedTuple):
    """Where a whole step ends, its quadratic program's solution, and how far from settled it is:
    the larger of the quadratic term and a tenth of the tangents' error, in the model's units.
    """

    end: Point
    solution: Solution
    size: float


def keeps_cone(piece: Piece) -> bool:
    return piece.compact and not piece.smooth


def newton(program: Program, effort: Effort, guess: Guess | None) -> Candidate:
    """The optimum. The proof is the bound from the tangents at the last step."""
    guess = guess or _first_guess(program, effort)
    relaxation = Relaxation(program, guess, keeps_cone)
    for point, stepped in settled_points(relaxation, effort, guess.weights):
        candidate = relaxation.candidate(point.weights, stepped)
        if point.objective <= effort.enough:
            return candidate
        for cuts in relaxation.cuts:
            cuts.add(point.weights, *cuts.piece.tangent(point.weights))
        flat = Bend(np.zeros((1, 1)), np.zeros(1)) if relaxation.bands else None
        bound = relaxation.solve(effort, flat).objective * relaxation.form.scale
        if program.gap(point.objective, bound) <= effort.tolerance / 2:
            # The step's duals mix gradients at earlier points: the measure's own is better.
            slopes = {piece: slope for piece, slope in candidate.slopes.items() if not piece.smooth}
            return dataclasses.replace(candidate, bound=bound, slopes=slopes)
    raise RouteFailed("the steps did not settle, as happens at a kink")


def settled_points(
    relaxation: Relaxation, effort: Effort, start: Array
) -> Iterator[tuple[Point, Solution]]:
    """Take steps, and give each feasible point that a very short one led to."""
    for step in steps(relaxation, effort, start):
        if step.end.feasible and (step.size < _SHORT or step.end.objective <= effort.enough):
            yield step.end, step.solution


def steps(relaxation: Relaxation, effort: Effort, start: Array) -> Iterator[Step]:
    """Each step as it is proposed. The next starts from as much of it as is an improvement."""
    form, merit = relaxation.form, Merit(relaxation.program)
    rough = [cuts for cuts in relaxation.cuts if not cuts.piece.smooth]
    prices = {cuts: form.model.cost[cuts.variable] or 1.0 for cuts in relaxation.cuts}
    weights, current, setbacks = start, None, 0
    for cuts in rough:
        cuts.add(weights, *cuts.piece.tangent(weights))
    for _ in range(400 + 10 * form.count if rough else 60):
        hessian = np.zeros((form.count, form.count))
        for cuts in relaxation.cuts:
            if cuts.piece.smooth:
                value, slope, curvature = cuts.piece.expand(weights)
                cuts.replace_similar(weights, value, slope)
                hessian += curvature * (prices[cuts] / cuts.piece.unit)
        bend = Bend(hessian * np.outer(form.sizes, form.sizes), weights / form.sizes)
        solution = relaxation.solve(effort, bend)
        prices = {cuts: cuts.multiplier(solution) for cuts in relaxation.cuts}
        merit.learn(form.row_prices(solution))
        trial = form.weights(solution.values)
        reached = merit.assess(trial)
        bent = bend.value(solution.values)
        size = max(bent, (merit(reached) / form.scale - solution.objective + bent) / 10)
        if reached.feasible:
            effort.met.append(trial)
        yield Step(reached, solution, size)
        widened = relaxation.refine_bands(trial, solution)
        for cuts in rough:
            cuts.add(trial, *cuts.piece.tangent(trial))
        longest = min(piece.longest_step(weights, trial) for piece in relaxation.program.pieces)
        length, point = 1.0, reached
        if not size < _SHORT:
            length, point = _search(merit, weights, current, reached, longest)
        weights = point.weights
        # Until a whole step has been taken, the weights may break the linear constraints.
        current = point if current or length == 1 else None
        setbacks += length < 0.2 and not (rough or widened)
        if setbacks > 8:
            return


def _search(
    merit: Merit, start: Array, current: Point | None, end: Point, length: float
) -> tuple[float, Point]:
    """The longest of ever shorter steps that improves on the current point."""
    point = end if length == 1 else merit.assess(start + length * (end.weights - start))
    while not merit(point) < (merit(current) if current else math.inf):
        if current and length < 1e-3:
            return 0.0, current
        if length < 1e-12:
            raise RouteFailed("the objective is not finite near the starting point")
        length *= 0.4
        point = merit.assess(start + length * (end.weights - start))
    return length, point


def _first_guess(program: Program, effort: Effort) -> Guess:
    smaller: dict[Piece, Piece] = {
        piece: piece.subsample(10)
        for piece in program.blocks
        if isinstance(piece, RiskBlock)
        and len(piece.scenarios) >= _MANY_SCENARIOS
        and not piece.properties.path_dependent
    }
    try:
        if smaller:
            return newton(program.substituted(smaller), Effort(1e-3, effort.deadline), None).guess
    except (Infeasible, Unbounded, RouteFailed):
        pass  # That says nothing of the whole set.
    return first_guess(program, effort, keeps_cone)


def has_envelope(piece: Piece) -> bool:
    return isinstance(piece, RiskBlock) and piece.measure.envelope() is not None


def at_kink(program: Program, effort: Effort, guess: Guess | None) -> Candidate:
    """The optimum where smooth measures meet their envelopes, as EVaR meets the worst loss."""
    envelopes = {
        piece: (
            dataclasses.replace(piece, measure=envelope.measure).at_size(program.size),
            envelope,
        )
        for piece in program.blocks
        if isinstance(piece, RiskBlock) and (envelope := piece.measure.envelope())
    }
    stricter = program.substituted({piece: block for piece, (block, _) in envelopes.items()})
    try:
        found = screen(stricter, effort, guess, lambda p: p.compact and not hinge_of(p))
    except Infeasible:
        raise RouteFailed("the limits cannot be met at a kink") from None
    slopes = dict(found.slopes)
    for piece, (block, envelope) in envelopes.items():
        if block in slopes:
            slopes[piece], weights = slopes.pop(block), found.scenario_weights.get(block)
            if weights is None or not envelope.admits(weights, block.scenarios.probabilities):
                raise RouteFailed("the optimum is not at a kink")
    return dataclasses.replace(found, slopes=slopes)
