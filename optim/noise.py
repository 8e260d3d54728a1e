"""The warning that an optimum is mostly fitted noise."""

from __future__ import annotations

import math

import numpy as np

from ..core.arrays import Array
from ..core.errors import warn
from ..core.labels import counted
from ..measures.model_block import ModelBlock
from ..measures.pieces import Piece
from ..measures.risk_block import RiskBlock
from ..scenarios.scenario_set import Scenarios
from .program import Program

# With `n` free weights, the risk out of sample is about `1 + n / sqrt(rows * deciding rows)` times
# that in sample, for normal returns. From this ratio on, the figure is a fifth too low or more.
_NOISY_RATIO = 0.2
# A short list of assets is doubted only if its weights could fit half of all the rows.
_SHORT_LIST, _NOISY_SHARE_OF_ROWS = 20, 0.5
# Fewer free weights than this are never doubted: such a problem can be judged by eye.
_FEWEST_FREE = 10
# A pinned set of fewer rows than this is a list of stress tests, not a sample.
_FEWEST_SAMPLED = 30
# A covariance with less than this share of its full rank came from fewer rows than assets.
_SAMPLED_RANK = 0.9
# How near, as a share of its scale, a weight is to a bound or a limit is to binding.
_AT_BOUND, _BINDING = 1e-7, 1e-4


def warn_of_noise(program: Program, own: Scenarios, weights: Array, exact: bool = True) -> None:
    """Doubt weights that had the freedom to fit the accidents of a sample.

    Unless `exact`, the message leaves out what differs from solve to solve, so that a study
    gives it once.
    """
    free = _free_count(program, weights)
    if free < _FEWEST_FREE:
        return
    pressed = _pressed_pieces(program, weights)
    for block in [piece for piece in pressed if isinstance(piece, RiskBlock)]:
        rows = block.scenarios.effective_size
        if len(block.scenarios) < min(_FEWEST_SAMPLED, int(np.count_nonzero(own.probabilities))):
            continue
        if free <= _SHORT_LIST and free < _NOISY_SHARE_OF_ROWS * rows:
            continue
        deciding = _deciding_count(block, weights)
        if free < _NOISY_RATIO * math.sqrt(rows * deciding):
            continue
        scenarios = counted(len(block.scenarios), "scenario")
        if not exact:
            counts = f"too many of the {len(weights):,} weights are free for {scenarios}"
        elif round(deciding) < len(block.scenarios):
            counts = (
                f"{free:,} weights are free, and about {deciding:,.0f} of {scenarios} decide it"
            )
        else:
            counts = f"{free:,} weights are free, and only {scenarios} decide it"
        _warn(block, counts)
        return
    for model in [piece for piece in pressed if isinstance(piece, ModelBlock)]:
        rank = len(model.root.rows)
        is_sampled = not model.root.specific.any() and rank < _SAMPLED_RANK * len(weights)
        if is_sampled and free >= _NOISY_SHARE_OF_ROWS * rank:
            counts = f"{free:,} weights are" if exact else "too many weights are"
            _warn(model, f"{counts} free, and the covariance has a rank of only {rank:,}")
            return


def _warn(piece: Piece, counts: str) -> None:
    against = "" if piece.anchor is None else " against the benchmark"
    warn(
        f"The optimum is mostly fitted noise: {counts}. Out of sample, expect a higher "
        f"{piece.label}{against}. Use a factor model (fit_factors), shrinkage (shrunk_covariance) "
        "or more scenarios; stability shows how far the weights move."
    )


def _free_count(program: Program, weights: Array) -> int:
    """The weights that rest neither on a bound, nor on their holding or their benchmark's."""
    rests = np.array([*program.bounds, *program.anchors, np.zeros(len(weights))])
    return int(np.sum(np.abs(rests - weights).min(axis=0) > _AT_BOUND * program.sizes))


def _pressed_pieces(program: Program, weights: Array) -> list[Piece]:
    """Those of the objective, and of the limits that bind."""
    expressions = [program.objective]
    for row in program.rows:
        if row.curved:
            value = row.expression.value(weights)
            if row.slack(value) <= _BINDING * max(abs(value), _BINDING * row.expression.unit):
                expressions.append(row.expression)
    return [piece for expression in expressions for _, piece in expression.pieces]


def _deciding_count(block: RiskBlock, weights: Array) -> float:
    """The scenarios in the measure's tail, or those that move it at all if they are fewer."""
    in_tail = block.scenarios.effective_size * block.measure._tail_mass
    if block.measure._confidences:  # One scenario is the quantile, but the tail decides which.
        return max(in_tail, 1.0)
    moving = int(np.count_nonzero(block.gradient(block.losses(weights))))
    return max(min(in_tail, moving or in_tail), 1.0)
