"""A head start for cuts: Newton steps on measures whose many small kinks are blurred."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from ...measures.capabilities import Curvature
from ...measures.pieces import Piece
from ...measures.risk_block import RiskBlock
from ...core.arrays import Array
from ..outcomes import Candidate, Effort, Guess, RouteFailed
from ..program import Program
from .guesses import opening_guess
from .newton import steps
from .refine import refine
from .relaxation import Relaxation, hinge_of

_MOST_STEPS = 12
_SHORT_STEP = 1e-5


class _Blurred(RiskBlock):
    """A block with an estimated curvature: the slope of its scenario weights against the losses,
    over neighbouring ranks. Its value and gradient are exact, so a poor estimate only costs steps.
    """

    def __init__(self, block: RiskBlock) -> None:
        vars(self).update(vars(block), smooth=True)

    def curvature(self, losses: Array) -> Curvature:
        probabilities, count = self.scenarios.probabilities, len(losses)
        gradient = self.gradient(losses)
        order, reach = np.argsort(losses), math.ceil(math.sqrt(count) / 5)
        below = order[np.maximum(np.arange(count) - reach, 0)]
        above = order[np.minimum(np.arange(count) + reach, count - 1)]
        heights = gradient / probabilities
        runs = losses[above] - losses[below] + 1e-6 * self.loss_unit
        weights = np.empty(count)
        weights[order] = np.maximum(heights[above] - heights[below], 0) / runs
        weights *= probabilities
        centre = weights / (weights.sum() or 1.0)
        flat = losses - centre @ losses if self.properties.degree == 1 else None
        value = float(self.measure.risk(losses, probabilities))
        return Curvature(value, gradient, weights, centre, flat)


def can_blur(piece: Piece) -> bool:
    """Whether a block would be cut, and depends on its losses in no particular order."""
    by_rank = isinstance(piece, RiskBlock) and not piece.properties.path_dependent
    return by_rank and not (piece.compact or hinge_of(piece))


def cut_from_near(program: Program, effort: Effort, guess: Guess | None) -> Candidate:
    """The optimum. Newton steps come close to it, so that the cuts have only to prove it."""
    rough = (each for each in program.blocks if isinstance(each, RiskBlock) and not each.smooth)
    blurred = program.substituted({block: _Blurred(block) for block in rough})
    guess = guess or opening_guess(program)
    for step in islice(steps(Relaxation(blurred, guess), effort, guess.weights), _MOST_STEPS):
        if step.size < _SHORT_STEP:
            near = Guess(step.end.weights, {})
            return refine(Relaxation(program, near), effort, near.weights, near=True)
    raise RouteFailed("the steps did not settle, as the kinks are too few to blur")
