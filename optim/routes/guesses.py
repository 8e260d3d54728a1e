"""Where to start when nothing is known, and which weights are likely to stay at their floor."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Mask
from ..masters.working_set import WORTH_LEAVING_OUT
from ..outcomes import Guess
from ..program import Program

# Beyond what it takes to fill the book, the opening guess holds one asset in this many, and a few.
_HELD_ONE_IN, _FEW = 8, 5
# A working set has the assets that are held, this share as many again, and a few.
_SPARE = 0.3
# A weight counts as at its floor within this share of the mean height above it.
_LOW = 0.3
# A limit on risk may need assets that the objective does not. It is worth the chance from here on.
_WIDE_FOR_A_LIMIT = 300


def even_guess(program: Program) -> Guess:
    """Equal weights, as far as the bounds allow."""
    return Guess(np.clip(program.sizes / program.width, *program.bounds), {})


def is_spread_thin(program: Program) -> bool:
    """Loans seldom lose together, so the best book on sparse scenarios is mostly a broad one."""
    return any(block.matrix.is_sparse for block in program.risk_blocks)


def opening_guess(program: Program) -> Guess:
    """A long-only book of many assets holds few: those that add least to the objective."""
    even, (lower, upper), count = even_guess(program), program.bounds, len(program.assets)
    objective = program.objective
    only_risk = objective.pieces and program.pieces == program.blocks
    if count < 3 * WORTH_LEAVING_OUT or lower.any() or not only_risk or is_spread_thin(program):
        return even
    if any(piece.anchor is not None for piece in program.blocks):
        return even  # A book that is measured from a benchmark, or from its holdings, is broad.
    if any(row.curved for row in program.rows) and count < _WIDE_FOR_A_LIMIT:
        return even
    slopes = [multiple * piece.tangent(even.weights)[1] for multiple, piece in objective.pieces]
    prices = (objective.linear + np.sum(slopes, axis=0)) * program.sizes
    order = np.argsort(prices)
    # As many as it takes to fill the book up to the caps.
    filling = int(np.searchsorted(np.cumsum((upper / program.sizes)[order]), 1.0))
    held = order[: filling + count // _HELD_ONE_IN + _FEW]
    weights = np.zeros(count)
    weights[held] = np.minimum(program.sizes / len(held), upper)[held]
    return Guess(weights, {}, (prices - prices[held[-1]]) / program.sizes)


def far_from_entering(program: Program, guess: Guess) -> Mask:
    """The weights that the guess prices at their floor, less those that it prices least."""
    outside = np.zeros(len(guess.weights), dtype=bool)
    if guess.weight_prices is not None:
        has_floor = np.isfinite(program.bounds[0])
        heights = np.where(has_floor, (guess.weights - program.bounds[0]) / program.sizes, 0.0)
        # A loose solve leaves every weight a little above its floor, and prices most of them.
        is_low = heights <= _LOW * heights.sum() / max(np.count_nonzero(heights), 1)
        floored = np.flatnonzero(has_floor & is_low & (guess.weight_prices > 0))
        ranked = floored[np.argsort(guess.weight_prices[floored])]
        far = ranked[int(_SPARE * (len(outside) - len(floored))) + 2 * _FEW :]
        if len(far) >= WORTH_LEAVING_OUT:
            outside[far] = True
    return outside
