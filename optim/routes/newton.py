"""Newton steps for smooth blocks: a quadratic program in the assets alone, then a line search."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ..masters.clarabel_qp import ClarabelQP
from ..masters.interior import InteriorPoint
from ..masters.model import Master, Model, Quadratic, Solution
from ..masters.simplex import DualSimplex
from ..masters.working_set import solve_on_working_set
from ..outcomes import Candidate, Guess, NoAnswer, RouteFailed, Stopping
from ..program import Program
from .guesses import opening_guess
from .interior import rough_guess
from .merit import Merit, Point
from .refine import first_guess
from .relaxation import Relaxation, through_cvxpy
from .shape import Shape

# From this many scenarios on, the early steps are taken on one in so many, to a rough tolerance.
_MANY_SCENARIOS, _SUBSAMPLE, _ROUGH_TOLERANCE = 100_000, 10, 1e-3
# A step of this size has settled.
_SHORT = 1e-8
_MOST_STEPS = 60
# Beside a block that is cut, the steps are rounds of cuts too: these, and some for each asset.
_MOST_CUT_STEPS, _CUT_STEPS_PER_ASSET = 400, 10
# The steps are at a kink once this many have been cut to less than this share of their length.
_MOST_SETBACKS, _SETBACK = 8, 0.2
# The line search shortens a step by this factor, and gives up at these lengths.
_BACKTRACK, _SHORTEST_IMPROVING, _SHORTEST_FINITE = 0.4, 1e-3, 1e-12
# A weight this close to a floor of zero is on it.
_ON_FLOOR = 1e-10
# Clarabel's sparse factorisation is the quicker one up to about this many dense entries.
_SPARSE_ENTRIES = 15_000


class Step(NamedTuple):
    """Where a whole step ends, its quadratic program's solution, and how far from settled it is:
    the larger of the quadratic term and a tenth of the tangents' error, in the model's units.
    """

    end: Point
    solution: Solution
    size: float


def relax(program: Program, guess: Guess) -> Relaxation:
    """Smooth blocks are cut, and a step adds their curvature. Other compact ones stay whole."""
    cones = [piece for piece in program.blocks if piece.compact and not piece.smooth]
    return Relaxation(program, guess, _StepMaster, cones)


class _StepMaster:
    """Solves each step's model with the master that suits it."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def _simplex(self) -> DualSimplex:
        """It keeps its rows and its basis from one proof to the next."""
        return DualSimplex(self._model)

    def solve(self, stopping: Stopping) -> Solution:
        model = self._model
        if not all(cone.piece.structured for cone in model.cones):
            return through_cvxpy(model).solve(stopping)
        if model.quadratic is None:
            is_linear = not (model.cones or model.hinge_sums)
            return (self._simplex if is_linear else _by_size(model)).solve(stopping)
        # Most weights of a long-only book stay at zero from step to step.
        centre = model.quadratic.centre
        outside = (model.lower[: len(centre)] == 0) & (centre < _ON_FLOOR)
        return solve_on_working_set(model, outside, _by_size, stopping)


def _by_size(model: Model) -> Master:
    free = np.count_nonzero((model.lower < model.upper)[model.layout["weights"]])
    dense_rows = free + sum(len(each.slopes) for each in model.hinge_sums)
    if model.cones or free * dense_rows > _SPARSE_ENTRIES:
        return InteriorPoint(model)
    return ClarabelQP(model)


def newton(program: Program, stopping: Stopping, guess: Guess | None) -> Candidate:
    """The optimum. The proof is the bound from the tangents at the last step."""
    guess = guess or _first_guess(program, stopping)
    relaxation = relax(program, guess)
    for point, stepped in settled_points(relaxation, stopping, guess.weights):
        candidate = relaxation.candidate(point.weights, stepped)
        if point.objective <= stopping.target:
            return candidate
        relaxation.cut_at(point.weights)
        relaxation.model.quadratic = None
        bound = relaxation.bound(relaxation.solve(stopping))
        if program.gap(point.objective, bound) <= stopping.tolerance / 2:
            # The step's duals mix gradients at earlier points: the measure's own is better.
            slopes = {piece: slope for piece, slope in candidate.slopes.items() if not piece.smooth}
            return dataclasses.replace(candidate, bound=bound, slopes=slopes)
    raise RouteFailed("the steps did not settle, as happens at a kink")


def settled_points(
    relaxation: Relaxation, stopping: Stopping, start: Array
) -> Iterator[tuple[Point, Solution]]:
    """Take steps, and give each feasible point that a very short one led to."""
    for step in steps(relaxation, stopping, start):
        if step.end.feasible and (step.size < _SHORT or step.end.objective <= stopping.target):
            yield step.end, step.solution


def steps(relaxation: Relaxation, stopping: Stopping, start: Array) -> Iterator[Step]:
    """Each step as it is proposed. The next starts from as much of it as is an improvement."""
    form, merit = relaxation.form, Merit(relaxation.program)
    rough = [cuts for cuts in relaxation.cuts if not cuts.piece.smooth]
    prices = [form.model.cost[cuts.variable] or 1.0 for cuts in relaxation.cuts]
    weights, current, setbacks = start, None, 0
    for cuts in rough:
        cuts.add_at(weights)
    for _ in range(_MOST_CUT_STEPS + _CUT_STEPS_PER_ASSET * form.count if rough else _MOST_STEPS):
        quadratic = _expand(relaxation, weights, prices, stopping)
        solution = relaxation.solve(stopping)
        prices = [cuts.multiplier(solution) for cuts in relaxation.cuts]
        merit.learn(form.row_prices(solution))
        trial = relaxation.weights(solution)
        reached = merit.assess(trial)
        curved = quadratic.value(solution.values)
        size = max(curved, (merit(reached) / form.scale - solution.objective + curved) / 10)
        if reached.feasible:
            stopping.incumbents.append(trial)
        yield Step(reached, solution, size)
        widened = relaxation.tighten(trial, solution)
        for cuts in rough:
            cuts.add_at(trial)
        length, point = 1.0, reached
        if not size < _SHORT:
            longest = min(piece.longest_step(weights, trial) for piece in relaxation.program.pieces)
            length, point = _search(merit, weights, current, reached, longest)
        weights = point.weights
        # Until a whole step has been taken, the weights may break the linear constraints.
        if current or length == 1:
            current = point
        if length < _SETBACK and not (rough or widened):
            setbacks += 1
        if setbacks > _MOST_SETBACKS:
            return


def _expand(
    relaxation: Relaxation, weights: Array, prices: list[float], stopping: Stopping
) -> Quadratic:
    """Give the model each smooth block's tangent here, and its Hessian at its latest price."""
    form = relaxation.form
    hessian = np.zeros((form.count, form.count))
    for cuts, price in zip(relaxation.cuts, prices, strict=True):
        if cuts.piece.smooth:
            value, slope, curvature = cuts.piece.expand(weights, stopping.seconds_left)
            cuts.replace_similar(weights, value, slope)
            hessian += curvature * (price / cuts.piece.unit)
            form.model.start[cuts.variable] = value / cuts.piece.unit
    centre = form.model.start[form.weight_columns] = weights / form.sizes
    form.model.quadratic = Quadratic(hessian * np.outer(form.sizes, form.sizes), centre)
    return form.model.quadratic


def _search(
    merit: Merit, start: Array, current: Point | None, end: Point, length: float
) -> tuple[float, Point]:
    """The longest of ever shorter steps that improves on the current point."""
    point = end if length == 1 else merit.assess(start + length * (end.weights - start))
    while not merit(point) < (merit(current) if current else math.inf):
        if current and length < _SHORTEST_IMPROVING:
            return 0.0, current
        if length < _SHORTEST_FINITE:
            raise RouteFailed("the objective is not finite near the starting point")
        length *= _BACKTRACK
        point = merit.assess(start + length * (end.weights - start))
    return length, point


def _first_guess(program: Program, stopping: Stopping) -> Guess:
    smaller = {
        block: block.subsample(_SUBSAMPLE)
        for block in program.risk_blocks
        if len(block.scenarios) >= _MANY_SCENARIOS and not block.properties.path_dependent
    }
    if smaller:
        # What a subsample cannot do says nothing of the whole set.
        with contextlib.suppress(NoAnswer):
            rough = Stopping(_ROUGH_TOLERANCE, stopping.deadline)
            return newton(program.substituted(smaller), rough, None).guess
    shape = Shape(program)
    if shape.is_wide and shape.has_only(shape.hinged, shape.enveloped, shape.structured):
        return rough_guess(program, stopping)
    if any(block.hinge is not None for block in program.risk_blocks):
        return first_guess(program, stopping)
    return opening_guess(program)
