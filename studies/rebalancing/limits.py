"""A mandate as it applies to whole lots: what rounding must keep, and what it did keep."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable, Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Array
from ...measures.pieces import Expression, Piece
from ...optim.constraint_table import Limit, limits_at
from ...optim.program import Program
from ...problems.terms.polyhedral import Kinked

Status: TypeAlias = Literal["kept", "rounding", "broken"]

#: Differences below this share of the book are arithmetic noise.
NOISE = 1e-13
# A target meets an equality if it is this near, as weights that were printed and read back are.
_NEAR = 1e-3
# Whole lots excuse a miss of at most this share of what was to be held.
_EXCUSED = 0.05


class Cut(NamedTuple):
    """`slope @ weights` plus multiples of `kinks`, against `level`; all in the term's unit.

    Terms such as turnover stay exact: a tangent would make a move from the kink look free.
    """

    slope: Array
    level: float
    kinks: tuple[tuple[float, Kinked], ...] = ()


class Limits:
    """The limits that rounding can keep.

    One that the target itself breaks is eased to the target's value, since mending it would be
    choosing another portfolio. Whole lots cannot meet an equality, so they only come near it.
    """

    def __init__(self, program: Program | None, target: Array) -> None:
        self.lower, self.upper = np.full(len(target), -np.inf), np.full(len(target), np.inf)
        self.fixed = np.zeros(len(target), dtype=bool)
        self.equalities: list[Cut] = []
        self._levels: list[tuple[Expression, float]] = []
        self._caps: list[tuple[Expression, float]] = []
        if program is None:
            return
        for name, rule in program.integers.items():
            program = program.with_box(name, *rule.tally.box(target))
        lower, upper = program.bounds
        self.fixed = lower >= upper
        self.lower = np.where(self.fixed, -np.inf, np.minimum(lower, target))
        self.upper = np.where(self.fixed, np.inf, np.maximum(upper, target))
        # The choice of trades is made, and so are their fees.
        fees: dict[Piece, Expression] = {
            tally: Expression(0 * target, tally.value(target)) for tally in program.fees
        }
        for stated in program.rows:
            row = dataclasses.replace(stated, expression=stated.expression.replaced(fees))
            scale = 1 / (row.expression.unit or 1.0)
            if row.lower < row.upper:
                for sign, limit in ((scale, row.upper), (-scale, row.lower)):
                    if math.isfinite(limit):
                        capped = sign * row.expression
                        self._caps.append((capped, max(sign * limit, capped.value(target))))
                continue
            level = scale * row.expression
            self._levels.append((level, level.value(target)))
            if np.ptp(level.linear) > 0:  # The search keeps near the budget in any case.
                self.equalities.append(Cut(level.linear, float(level.linear @ target)))

    def confine_equalities(self, steps: Array) -> None:
        """Make it a limit that each equality is missed by no more than a step in each weight."""
        for expression, level in self._levels:
            reach = float(np.abs(expression.linear) @ steps)
            self._caps += [(expression, level + reach), (-1 * expression, reach - level)]

    def outside(self, weights: Array) -> Array:
        """How far each weight is beyond its own bounds."""
        return np.abs(weights - np.clip(weights, self.lower, self.upper))

    def breaches(self, weights: Array) -> Array:
        """The size of each breach."""
        rows = [expression.value(weights) - limit for expression, limit in self._caps]
        excess = np.append(self.outside(weights), rows)
        return excess[excess > NOISE]

    def tangents(self, weights: Array) -> Iterator[tuple[Cut, float]]:
        """Each limit as a cap that is exact at these weights, and its breach there."""
        for expression, limit in self._caps:
            slope, kinks = expression.linear.copy(), []
            for multiple, piece in expression.pieces:
                if isinstance(piece, Kinked):
                    kinks.append((multiple, piece))
                else:
                    slope += multiple * piece.tangent(weights)[1]
            excess = expression.value(weights) - limit
            value = float(slope @ weights) + sum(k * piece.value(weights) for k, piece in kinks)
            yield Cut(slope, value - excess, tuple(kinks)), max(excess, 0.0)


def excusable(slope: Array, target: Array, steps: Array) -> float:
    """How far whole lots may leave `slope @ weights` from its target.

    The lots must explain the miss, which is then at most one of the `steps` in each weight. And it
    must be small beside the target's long or short side, or lots too large to buy would excuse all.
    """
    parts = slope * target
    size = max(parts[parts > 0].sum(), -parts[parts < 0].sum())
    return min(float(np.abs(slope) @ steps), _EXCUSED * float(size))


def limits_reached(
    program: Program, names: list[str], weights: Array, target: Array, steps: Array
) -> list[tuple[Limit, Status]]:
    """Each limit at the weights that the orders reach, and whether they keep it.

    "rounding" is an equality that the target meets, and the orders miss by `excusable` or less.
    """
    allowed: dict[tuple[str, Hashable | None], float] = {}
    for row in program.rows:
        if row.lower != row.upper:
            continue
        if row.breach(row.expression.value(target)) <= _NEAR * row.expression.unit:
            asset = None if row.asset is None else program.assets[row.asset]
            allowed[row.name, asset] = excusable(row.expression.linear, target, steps)
    for name, box in program.boxes.items():
        fixed = (box.lower == box.upper) & (np.abs(target - box.origin - box.lower) <= _NEAR)
        for place in np.flatnonzero(fixed).tolist():
            reach = excusable(np.ones(1), target[[place]], steps[[place]])
            allowed[name, program.assets[place]] = reach

    def status(limit: Limit) -> Status:
        if not limit.broken:
            return "kept"
        return "rounding" if -limit.slack <= allowed.get(limit.key, 0.0) else "broken"

    return [(limit, status(limit)) for limit in limits_at(program, names, weights)]
