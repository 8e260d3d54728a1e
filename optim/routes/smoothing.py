"""A head start: Newton steps on measures whose many small kinks are smoothed over."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from ...core.arrays import Array
from ...measures.capabilities import Curvature
from ...measures.risk_block import RiskBlock
from ..outcomes import Candidate, Guess, RouteFailed, Stopping
from ..program import Program
from . import newton
from .guesses import opening_guess
from .interior import finish_with_interior_point
from .refine import Refinement
from .shape import Shape

_MOST_STEPS = 12
# A step of this size is as small as the kinks let it get.
_SHORT_STEP = 1e-5
# The slope of the scenario weights is taken over this many roots of the count of ranks, each way.
_REACH = 0.2
# Losses closer than this many units count as that far apart.
_LEAST_RUN = 1e-6


class _Smoothed(RiskBlock):
    """A block with an estimated curvature: the slope of its scenario weights against the losses,
    over neighbouring ranks. Its value and gradient are exact, so a poor estimate only costs steps.
    """

    def __init__(self, block: RiskBlock) -> None:
        super().__init__(
            block.measure,
            block.scenarios,
            block.origin,
            block.offset,
            block.loss_unit,
            place=block.place,
        )
        self.smooth = True

    def curvature(self, losses: Array) -> Curvature:
        probabilities, count = self.scenarios.probabilities, len(losses)
        gradient = self.gradient(losses)
        order, reach = np.argsort(losses), math.ceil(_REACH * math.sqrt(count))
        below = order[np.maximum(np.arange(count) - reach, 0)]
        above = order[np.minimum(np.arange(count) + reach, count - 1)]
        heights = gradient / probabilities
        runs = losses[above] - losses[below] + _LEAST_RUN * self.loss_unit
        weights = np.empty(count)
        weights[order] = np.maximum(heights[above] - heights[below], 0) / runs
        weights *= probabilities
        centre = weights / (weights.sum() or 1.0)
        flat = losses - centre @ losses if self.properties.degree == 1 else None
        value = float(self.measure.risk(losses, probabilities))
        return Curvature(value, gradient, weights, centre, flat)


def smooth_then_cut(program: Program, stopping: Stopping, guess: Guess | None) -> Candidate:
    """The optimum. Newton steps come close to it, so that the cuts have only to prove it."""
    near, settled = _approach(program, stopping, guess)
    if not settled:
        raise RouteFailed("the steps did not settle, as the kinks are too few to smooth")
    return Refinement(program, Guess(near.weights, {}), near=True).exact(stopping)


def smooth_then_screen(program: Program, stopping: Stopping, guess: Guess | None) -> Candidate:
    """The optimum. Newton steps come close to it, so that only nearby ranks can swap."""
    return finish_with_interior_point(program, stopping, _approach(program, stopping, guess)[0])


def _approach(program: Program, stopping: Stopping, guess: Guess | None) -> tuple[Guess, bool]:
    """Where the steps lead, and whether they settled there."""
    rough = Shape(program).smoothable
    smoothed = program.substituted({block: _Smoothed(block) for block in rough})
    guess = guess or opening_guess(program)
    relaxation = newton.relax(smoothed, guess)
    for step in islice(newton.steps(relaxation, stopping, guess.weights), _MOST_STEPS):
        guess = relaxation.candidate(step.end.weights, step.solution).guess
        if step.size < _SHORT_STEP:
            return guess, True
    return guess, False
