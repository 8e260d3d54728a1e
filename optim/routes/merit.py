"""The exact worth of a point that keeps the linear constraints, but perhaps not the others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...measures.pieces import Expression, Piece
from ..program import FEASIBILITY, Program

# A point is feasible within this share of what the check allows. The rest is for snapping, and for
# limits on the edge of feasibility.
_ALLOWED_SHARE = 0.2
# A breach is charged this multiple of its shadow price. More would refuse good steps along a limit.
_CHARGE = 1.3


class Point(NamedTuple):
    """Weights, their objective, and how far they break each hard row that is curved."""

    weights: Array
    objective: float
    breaches: Array
    feasible: bool


class Merit:
    """The objective plus a charge on each breach, a little above that row's shadow price."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._soft = [row for row in program.rows if row.penalty]
        self._indices = [i for i, row in enumerate(program.rows) if row.curved and not row.penalty]
        self._rows = [program.rows[index] for index in self._indices]
        self._charges = np.zeros(len(self._rows))

    def assess(self, weights: Array, known: Mapping[Piece, float] = {}) -> Point:
        """Evaluate the weights on all the scenarios, reusing the values that are `known`."""
        values = {p: known[p] if p in known else p.value(weights) for p in self._program.pieces}

        def total(expression: Expression) -> float:
            curved = sum(multiple * values[piece] for multiple, piece in expression.pieces)
            return float(expression.linear @ weights + expression.constant + curved)

        objective = total(self._program.objective)
        objective += sum((r.penalty or 0) * r.breach(total(r.expression)) for r in self._soft)
        levels = [(row, total(row.expression)) for row in self._rows]
        breaches = np.array([row.breach(level) for row, level in levels])
        allowed = FEASIBILITY * np.array([self._program.scale(*level) for level in levels])
        feasible = math.isfinite(objective) and bool((breaches <= _ALLOWED_SHARE * allowed).all())
        return Point(weights, objective, breaches, feasible)

    def learn(self, row_prices: Array) -> None:
        """Powell's rule: a charge rises at once, and falls by halves."""
        wanted = _CHARGE * np.abs(row_prices[self._indices])
        self._charges = np.maximum(wanted, (self._charges + wanted) / 2)

    def __call__(self, point: Point) -> float:
        return point.objective + float(self._charges @ point.breaches)
