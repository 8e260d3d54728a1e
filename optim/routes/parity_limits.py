"""What the limits mean for risk parity: which assets it can hold, and what sets its size."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...measures.pieces import Expression
from ...problems.terms.polyhedral import Kinked
from ..outcomes import Stopping
from ..program import Program
from .router import Router


def can_be_held(program: Program, stopping: Stopping) -> np.ndarray:
    """The assets that the bounds and the linear limits let the book be long of."""
    rows = tuple(row for row in program.rows if not (row.curved or row.penalty))
    if len(rows) < 2:
        return np.asarray(program.bounds[1] > 0)
    zeros, little = np.zeros(len(program.assets)), 1e-6 * program.sizes
    lack = Expression(zeros, 0.0, ((1.0, Kinked(little, zeros, 1 + zeros)),), 1.0)
    linear = program.replace(objective=lack, rows=rows, integers={})
    weights = Router().solve(linear, Stopping(1e-3, stopping.deadline)).weights
    return np.asarray(weights > little / 100)


def least_positions(program: Program, idle: np.ndarray, stopping: Stopping) -> Array:
    """The least that the limits make the book hold of the assets that have no share of risk."""
    zeros = np.zeros(len(idle))
    if not idle.any():
        return zeros
    gross = Expression(zeros, 0.0, ((1.0, Kinked(zeros, 1.0 * idle, 1.0 * idle)),), 1.0)
    hard = program.keeping(program.hard_names()).replace(objective=gross, integers={})
    return np.where(idle, Router().solve(hard, stopping).weights, 0.0)


def row_slacks(program: Program, weights: Array) -> Array:
    """The room under each row as a share of its scale. A soft row has no end of it."""
    slacks = np.full(len(program.rows), np.inf)
    for index, row in enumerate(program.rows):
        if not row.penalty:
            value = row.expression.value(weights)
            slacks[index] = min(row.upper - value, value - row.lower) / program.scale(row, value)
    return slacks


def imply_budget(program: Program, rows: np.ndarray, budget: int, weights: Array) -> bool:
    """Whether the slopes of these rows add up to the budget's, on the weights that can move."""
    lower, upper = program.bounds
    free = np.minimum(weights - lower, upper - weights) > 1e-7 * program.size
    if not (rows.any() and free.any()):
        return False
    slopes = np.array([row.expression.slope(weights)[free] for row in program.rows])
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    mix = np.linalg.lstsq(slopes[rows].T, slopes[budget], rcond=1e-9)[0]
    return bool(np.linalg.norm(mix @ slopes[rows] - slopes[budget]) < 1e-6)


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
