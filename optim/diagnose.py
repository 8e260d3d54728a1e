"""Why a program has no solution: the constraints that clash, and the limits that would work."""

from __future__ import annotations

import bisect
import contextlib
import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..measures.pieces import Expression, Piece
from ..problems.bounds import Box
from ..problems.terms.polyhedral import Kinked, Largest
from ..core.arrays import Array
from .outcomes import Effort, Infeasible, RouteFailed, Unbounded
from .program import FEASIBILITY, Program, Row, is_polyhedral
from .routes.relaxation import hinge_of
from .routes.router import Router

# A risk limit exactly at its least value leaves a single point, which no solver can be relied on
# to find. A remedy is moved out by this share of itself: by less if every limit has flat sides.
_MARGIN, _FLAT_MARGIN = 1e-5, 1e-7
# Integer rules need finite bounds, so these stand in while the user's own are set aside.
_STAND_IN = 100.0


class Remedy(NamedTuple):
    """Raise (`direction` 1) or lower (-1) a limit from `stated` to `limit`, or widen (0) a band."""

    direction: int
    stated: float
    limit: Any


class Diagnosis:
    """Questions about a program's hard constraints, each answered by a solve."""

    def __init__(self, program: Program, effort: Effort) -> None:
        zero = Expression(np.zeros(len(program.assets)))
        self._program = program.keeping(program.hard_names()).replace(objective=zero)
        self._effort = Effort(1e-6, effort.deadline)

    def is_feasible(self, program: Program | None = None) -> bool:
        """A curved limit is minimised until it holds, which is quicker than a blind search."""
        program = program or self._program
        curved = [row for row in program.rows if row.curved]
        try:
            if not curved:
                self._solve(program)
                return True
            row = curved[-1]
            sign, limit = (1.0, row.upper) if row.upper < math.inf else (-1.0, -row.lower)
            enough = limit + FEASIBILITY / 2 * program.scale(row, 0.0)
            others = program.replace(rows=tuple(r for r in program.rows if r is not row))
            objective = sign * row.expression
            return objective.value(self._solve(others, objective, enough)) <= enough
        except Infeasible:
            return False
        except Unbounded:
            return True

    def conflict(self) -> list[str]:
        """Names that cannot all hold, though they could without any one of them."""
        program = self._program
        dear = [*program.integers, *(row.name for row in program.rows if row.curved)]
        # The dearest to test are tried first, and the budget and bounds, which explain most, last.
        cheap = [name for name in reversed(program.hard_names()) if name not in dear]
        kept = dear + sorted(cheap, key=lambda name: name in ("budget", "bounds"))
        pending = [list(kept)]
        while pending:
            group = pending.pop()
            rest = [name for name in kept if name not in group]
            if rest and not self.is_feasible(program.keeping(rest)):
                kept = rest
            elif len(group) > 1:
                pending += [group[len(group) // 2 :], group[: len(group) // 2]]
        return kept

    def remedy(self, name: str) -> Remedy | None:
        """The nearest limit of one constraint that makes the whole program feasible, if any."""
        program = self._program
        others = program.keeping([other for other in program.hard_names() if other != name])
        with contextlib.suppress(Infeasible, Unbounded, RouteFailed):
            if name in program.boxes:
                box = program.boxes[name]
                moves = (self._move_box(name, box, others, direction) for direction in (1, -1))
                return next(filter(None, moves), None) or self._widen_box(box, others)
            if name in program.integers:
                return self._loosen_integer(name, others)
            return self._move_row(next(row for row in program.rows if row.name == name), others)
        return None

    def _solve(
        self, program: Program, objective: Expression | None = None, enough: float = -math.inf
    ) -> Array:
        if program.integers and not np.isfinite(program.bounds).all():
            program = program.with_box("-", -_STAND_IN * program.sizes, _STAND_IN * program.sizes)
        program = program.replace(objective=objective or program.objective)
        return Router().solve(program, dataclasses.replace(self._effort, enough=enough)).weights

    def _padded(self, value: float, direction: int, weights: Array, unit: float = 1.0) -> float:
        """A limit that these weights just keep, with a margin if they press on a curved one."""
        pressed: list[Piece] = []
        for row in self._program.rows:
            level = row.expression.value(weights) if row.curved else math.nan
            if min(row.upper - level, level - row.lower) < 1e-3 * self._program.scale(row, level):
                pressed += [piece for _, piece in row.expression.pieces if not is_polyhedral(piece)]
        if not pressed:
            dust = abs(value) < 1e-14 * unit * self._program.size
            return 0.0 if dust else float(f"{value:.12g}")
        margin = _FLAT_MARGIN if all(map(hinge_of, pressed)) else _MARGIN
        return float(value + direction * margin * max(abs(value), 0.01 * unit * self._program.size))

    def _move_row(self, row: Row, others: Program) -> Remedy | None:
        for direction, stated in ((1, row.upper), (-1, row.lower)):
            if math.isfinite(stated):
                # Integer rules can leave values on both sides of a range, so one side stays.
                sides = (row.lower, math.inf) if direction > 0 else (-math.inf, row.upper)
                half = dataclasses.replace(row, lower=sides[0], upper=sides[1])
                kept = (half,) if others.integers and np.isfinite(sides).any() else ()
                opened = others.replace(rows=others.rows + kept)
                with contextlib.suppress(Infeasible, Unbounded):
                    weights = self._solve(opened, direction * row.expression, direction * stated)
                    value = row.expression.value(weights)
                    if direction * (value - stated) > 0:
                        limit = self._padded(value, direction, weights, row.expression.unit)
                        return Remedy(direction, stated, limit)
        return None

    def _move_box(self, name: str, box: Box, others: Program, direction: int) -> Remedy | None:
        """Move the caps (or floors): together if they are one number, else by the least in all."""
        limits = box.upper if direction > 0 else box.lower
        stated = np.flatnonzero(np.isfinite(limits))
        if not stated.size:
            return None
        free = np.full(len(limits), direction * np.inf)
        opened = box._replace(upper=free) if direction > 0 else box._replace(lower=free)
        program = others.replace(boxes={**others.boxes, name: opened})
        levels, counted = np.where(np.isfinite(limits), limits + box.origin, 0), np.isfinite(limits)
        uniform = len(stated) == len(limits) and np.ptp(limits) == 0
        piece: Piece = Kinked(
            levels, counted * float(direction > 0), counted * float(direction < 0)
        )
        if uniform:
            piece = Largest(stated, np.full(len(stated), float(direction)), levels[stated])
        try:
            weights = self._solve(program, Expression(np.zeros(len(limits)), 0, ((1, piece),), 1))
        except Infeasible:
            return None
        needed = weights - box.origin
        if uniform:
            limit = direction * float((direction * needed).max())
            return Remedy(direction, limits[0], self._padded(limit, direction, weights))
        moved = np.flatnonzero(direction * (needed - limits) > 1e-10 * others.size)
        padded = [self._padded(value, direction, weights) for value in needed[moved]]
        return Remedy(direction, math.nan, pd.Series(padded, others.assets[moved], name=name))

    def _widen_box(self, box: Box, others: Program) -> Remedy | None:
        """Move a band's floor and cap out by the same amount, where neither is enough alone."""
        floor, cap, count = float(box.lower[0]), float(box.upper[0]), len(box.lower)
        if not (
            -math.inf < floor < 0 < cap < math.inf and np.ptp(box.lower) == np.ptp(box.upper) == 0
        ):
            return None
        levels = np.append(cap + box.origin, floor + box.origin)
        breach = Largest(np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count), levels)
        weights = self._solve(others, Expression(np.zeros(count), 0, ((1, breach),), 1))
        room = breach.value(weights)
        band = self._padded(floor - room, -1, weights), self._padded(cap + room, 1, weights)
        return Remedy(0, math.nan, band)

    def _loosen_integer(self, name: str, others: Program) -> Remedy | None:
        rule = self._program.integers[name]
        steps = rule.loosened(others.assets)

        def works(step: Any) -> bool:
            return self.is_feasible(others.replace(integers={**others.integers, name: step[1]}))

        if not steps or not works(steps[-1]):
            return None
        limit = steps[bisect.bisect_left(steps, True, key=works)][0]
        stated = rule.status(others.assets, np.zeros(len(others.assets)))[1]
        return Remedy(1 if limit > stated else -1, stated, limit)
