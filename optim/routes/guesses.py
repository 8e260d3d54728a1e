"""Where to start when nothing is known, and which weights are likely to stay at their floor."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Indices
from ..masters.model import WORTH_RESTING
from ..outcomes import Guess
from ..program import Program


def even_guess(program: Program) -> Guess:
    """Equal weights, as far as the bounds allow."""
    count = len(program.assets)
    return Guess(np.clip(program.sizes / count, *program.bounds), {})


def opening_guess(program: Program) -> Guess:
    """A long-only book of many assets holds few: those that add least to the objective."""
    even, (lower, upper), count = even_guess(program), program.bounds, len(program.assets)
    objective = program.objective
    only_risk = objective.pieces and program.pieces == program.blocks
    if count < 3 * WORTH_RESTING or lower.any() or not only_risk:
        return even
    if any(row.curved for row in program.rows):
        return even
    slopes = [multiple * piece.tangent(even.weights)[1] for multiple, piece in objective.pieces]
    prices = (objective.linear + np.sum(slopes, axis=0)) * program.sizes
    order = np.argsort(prices)
    # As many as it takes to fill the book up to the caps.
    filling = int(np.searchsorted(np.cumsum((upper / program.sizes)[order]), 1.0))
    held = order[: filling + count // 8 + 5]
    weights = np.zeros(count)
    weights[held] = np.minimum(program.sizes / len(held), upper)[held]
    return Guess(weights, {}, (prices - prices[held[-1]]) / program.sizes)


def far_from_entering(program: Program, guess: Guess) -> Indices | None:
    """The weights that the guess has at their floor, less those with the weakest reason to stay."""
    if guess.weight_prices is None:
        return None
    floored = np.flatnonzero((guess.weights <= program.bounds[0]) & (guess.weight_prices > 0))
    ranked = floored[np.argsort(guess.weight_prices[floored])]
    resting = ranked[(len(guess.weights) - len(floored)) // 2 + 10 :]
    return resting if len(resting) >= WORTH_RESTING else None
