"""What the limits mean for risk parity: which assets it can hold, and what sets its size."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Array, Mask
from ....core.errors import InputError
from ....problems.terms.polyhedral import Kinked
from ...outcomes import Stopping
from ...program import Program
from ..router import Router

# Each asset is asked to hold the first share of the book, and can be held if it gets the second.
_ASKED, _GRANTED = 1e-6, 1e-8
# Whether an asset got any weight needs no more accuracy than this.
_ROUGH_TOLERANCE = 1e-3
# A weight can move if it is this share of the book away from its bounds.
_ROOM = 1e-7
# Among slopes of length one: the singular value that is rounding, and the misfit that is none.
_RANK_TOLERANCE, _MISFIT = 1e-9, 1e-6
# In multiples of the book, a position that no integer rule can take for too small to count.
_SURELY_HELD = 1e9


def can_be_held(program: Program, stopping: Stopping) -> Mask:
    """The assets that the bounds and the linear limits let the book be long of."""
    linear = program.linear_part()
    if len(linear.rows) < 2:
        return np.asarray(program.bounds[1] > 0)
    zeros, little = np.zeros(len(program.assets)), _ASKED * program.sizes
    lack = linear.minimising(Kinked(little, zeros, np.ones(len(zeros))))
    weights = Router().solve(lack, Stopping(_ROUGH_TOLERANCE, stopping.deadline)).weights
    return np.asarray(weights > _GRANTED * program.sizes)


def least_positions(program: Program, idle: Mask, stopping: Stopping) -> Array:
    """The least that the limits make the book hold of the assets that have no share of risk."""
    zeros = np.zeros(len(idle))
    if not idle.any():
        return zeros
    counted = np.where(idle, 1.0, 0.0)
    gross = program.hard_part().replace(integers={}).minimising(Kinked(zeros, counted, counted))
    return np.where(idle, Router().solve(gross, stopping).weights, 0.0)


def with_selection(program: Program, held: Mask) -> Program:
    """The program with each integer rule as the bounds that it sets on a book of these assets."""
    positions = np.where(held, _SURELY_HELD * program.size, 0.0)
    for name, rule in program.integers.items():
        if not (rule.rule._suits_parity and rule.is_kept(positions)):
            raise InputError(
                f"Risk parity sets a weight for every asset, so it cannot take {name}. Give a "
                "budget of zero to an asset to leave it out, and round with trade_list."
            )
        program = program.with_box(name, *rule.tally.box(positions))
    program = program.replace(integers={})
    if program.is_discrete or program.quantiles:
        raise InputError("Risk parity takes only limits that are convex, and no TicketCost.")
    return program


def row_slacks(program: Program, weights: Array) -> Array:
    """The room under each row as a share of its scale. A soft row has no end of it."""
    return np.array([np.inf if row.penalty else program.room(row, weights) for row in program.rows])


def imply_budget(program: Program, rows: Mask, budget: int, weights: Array) -> bool:
    """Whether the slopes of these rows add up to the budget's, on the weights that can move."""
    lower, upper = program.bounds
    free = np.minimum(weights - lower, upper - weights) > _ROOM * program.size
    if not (rows.any() and free.any()):
        return False
    slopes = np.array([row.expression.slope(weights)[free] for row in program.rows])
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + np.finfo(float).tiny
    mix = np.linalg.lstsq(slopes[rows].T, slopes[budget], rcond=_RANK_TOLERANCE)[0]
    return bool(np.linalg.norm(mix @ slopes[rows] - slopes[budget]) < _MISFIT)


def sizing_rows(program: Program, budget: int) -> list[int]:
    """The budget, and the hard floors on the same sum, such as that of `with_cash`."""
    linear = program.rows[budget].expression.linear
    return [
        index
        for index, row in enumerate(program.rows)
        if index == budget
        or (
            np.array_equal(row.expression.linear, linear)
            and row.upper == math.inf
            and not (row.penalty or row.expression.pieces)
        )
    ]


def budget_row(program: Program) -> int:
    for index, row in enumerate(program.rows):
        if row.name == "budget" and 0 < row.upper < math.inf and not row.penalty:
            return index
    raise InputError(
        "Risk parity fixes only the proportions, and needs a hard, positive cap named budget "
        "to set the size: add subject_to(budget=Weight() == 1)."
    )
