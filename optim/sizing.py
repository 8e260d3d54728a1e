"""The order of magnitude of the weights: 1 for fractions of a book, but not for money or units.

It scales the solvers' numbers and the tolerances. A first estimate comes from the limits, which
may be slack, so the answer has to confirm it.
"""

from __future__ import annotations

import math

import numpy as np

from ..core.arrays import Array
from ..measures.pieces import Expression
from ..scenarios.scenario_set import Scenarios, mean_squares, return_unit
from .program import Program

# Weights of a size between these need no scaling.
_SMALL, _LARGE = 1 / 64, 16.0
# Weights below this share of the size that they were solved at may be the solver's noise.
_NOISE = 1e-6
# As shares of their units, a risk and a variance that cannot be told from none.
_NO_RISK, _NO_VARIANCE = 1e-6, 3e-9


def spread_of(program: Program, scenarios: Scenarios) -> Array:
    """How many units of each asset carry the typical risk, as when shares hedge a whole book.

    A limit on the sum of the weights says that they are all of one kind.
    """
    spread = np.ones(len(program.assets))
    if any((row.expression.linear == 1).all() for row in program.rows):
        return spread
    own = np.sqrt(mean_squares(scenarios))
    np.divide(return_unit(scenarios), own, out=spread, where=own > 0)
    spread = np.minimum(spread, np.abs(program.bounds).max(axis=0))
    return np.array([_rounded(max(each, 1.0)) for each in spread])


def least_size(program: Program) -> float:
    """The size that the limits, the holdings or a benchmark force, or else 1 if they allow it."""
    spread = program.spread
    lower, upper = program.bounds / spread
    forced = [float(np.maximum(lower, -upper).max())]
    forced += [np.abs(anchor / spread).max() for anchor in program.anchors]
    ceiling = float(np.maximum(-lower, upper).sum())
    for row in program.rows:
        linear, constant = row.expression.linear * spread, row.expression.constant
        if linear.any() and not (row.expression.pieces or row.penalty):
            forced.append(max(row.lower - constant, constant - row.upper) / np.abs(linear).max())
            if linear.min() > 0 and lower.min() >= 0:
                ceiling = min(ceiling, (row.upper - constant) / linear.min())
    size = max(*forced, 1.0)
    return _rounded(min(size, ceiling) if ceiling > 0 else size)


def first_size(program: Program) -> float:
    """The least size or, if nothing holds the book near that, a typical limit as a position."""
    least = least_size(program)
    if least != 1 or any(_fixes_the_book(row.expression.linear, row.upper) for row in program.rows):
        return least
    limits = [(x, row.expression.unit) for row in program.rows for x in (row.lower, row.upper)]
    limits.append((float(np.median(np.abs(program.bounds / program.spread).max(axis=0))), 1.0))
    reaches = sorted(abs(x) / unit for x, unit in limits if x and unit and math.isfinite(x))
    return _rounded(max(reaches[(len(reaches) - 1) // 2], 1.0)) if reaches else 1.0


def size_for(program: Program, weights: Array) -> float:
    """The program's size if these weights bear it out, or else a smaller one.

    Holdings and benchmarks bear it out too: the trade that all but closes a book is as large as it.
    """
    gross = max(float(np.abs(book / program.spread).sum()) for book in (weights, *program.anchors))
    if gross >= program.size * _SMALL / 4:
        return program.size
    if gross > _NOISE * program.size:
        return _rounded(gross)
    return min(least_size(program), program.size)


def size_of(weights: Array) -> float:
    """The size that the largest of some given weights calls for, or zero if they are all zero."""
    largest = float(np.abs(weights).max())
    return _rounded(largest) if largest else 0.0


def negligible(risk: Expression, program: Program) -> float:
    """A risk that cannot be told from none. A variance is a square, so less of it counts."""
    squared = any(piece.degree == 2 for _, piece in risk.pieces)
    return (_NO_VARIANCE if squared else _NO_RISK) * risk.unit * program.size


def _fixes_the_book(linear: Array, cap: float) -> bool:
    return bool((linear == 1).all()) and _SMALL <= cap <= _LARGE


def _rounded(size: float) -> float:
    return 1.0 if _SMALL <= size <= _LARGE else float(2.0 ** round(math.log2(size)))
