"""Why a program has no solution: the constraints that clash, and the limits that would work."""

from __future__ import annotations

import bisect
import contextlib
import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..measures.pieces import Piece
from ..problems.bounds import Box
from ..problems.integer import steps_towards
from ..problems.terms.polyhedral import Kinked, Largest
from .feasibility import Feasibility
from .outcomes import Infeasible, NoAnswer, Stopping, Unbounded
from .plans.placed import placed
from .program import FEASIBILITY, Program, Row

# A risk limit exactly at its least value leaves a single point, which no solver can be relied on
# to find. A remedy is moved out by this share of itself: by less if every limit has flat sides.
_MARGIN, _FLAT_MARGIN = 1e-5, 1e-7
# Weights press on a limit if they are within this share of its scale.
_PRESSING = 1e-3
# A remedy this close to a number of four digits, as a share of it, is that number.
_ROUND = 1e-9
# These explain most clashes, so they are the last to be left out of one.
_BASIC_RULES = ("budget", "bounds")

#: One number, a band's floor and cap, or a number for each asset whose limit must move.
Limit: TypeAlias = "float | tuple[float, float] | pd.Series[float]"


class Remedy(NamedTuple):
    """Raise (`direction` 1) or lower (-1) a limit from `stated` to `limit`, or widen (0) a band."""

    direction: int
    stated: float
    limit: Limit


class Diagnosis:
    """Questions about a program's hard constraints."""

    def __init__(self, program: Program, stopping: Stopping) -> None:
        hard = program.hard_part().without_objective()
        #: The limits on quantiles. Nothing can be proved of them, so they are left out.
        self.untested = [row.name for row in hard.rows if hard.has_quantile(row)]
        self._program = hard.without_quantile_limits()
        self._feasibility = Feasibility(self._program, stopping.deadline)

    def is_feasible(self) -> bool:
        return self._feasibility.can_hold(self._program)

    def conflict(self) -> list[str]:
        """Names that cannot all hold, though they could without any one of them.

        A group of names is left out if the rest still clash, and is otherwise tried by halves.
        """
        program = self._program
        # The costliest to test are the first to go.
        costly = [
            *program.integers,
            *(row.name for row in program.rows if row.curved or row.floored),
        ]
        cheap = [name for name in reversed(program.hard_names()) if name not in costly]
        basic = [name for name in cheap if name in _BASIC_RULES]
        own = [name for name in cheap if name not in _BASIC_RULES]
        kept, pending = costly + own + basic, [basic, own, costly]
        while pending:
            group = pending.pop()
            rest = [name for name in kept if name not in group]
            if group and rest and not self._feasibility.can_hold(program.keeping(rest)):
                kept = rest
            elif len(group) > 1:
                pending += [group[len(group) // 2 :], group[: len(group) // 2]]
        return kept

    def remedy(self, name: str) -> Remedy | None:
        """The nearest limit of one constraint that makes the whole program feasible, if any."""
        program = self._program
        others = program.keeping([other for other in program.hard_names() if other != name])
        with contextlib.suppress(NoAnswer):
            if not self._feasibility.can_hold(others):
                return None
            if name in program.boxes:
                box = program.boxes[name]
                return (
                    self._move_box(name, box, others, 1)
                    or self._move_box(name, box, others, -1)
                    or self._widen_box(box, others)
                )
            if name in program.integers:
                return self._loosen_integer(name, others)
            row = next(row for row in program.rows if row.name == name)
            return self._move_row(row, others, 1) or self._move_row(row, others, -1)
        return None

    def _move_row(self, row: Row, others: Program, direction: int) -> Remedy | None:
        if direction > 0:
            stated, opened = row.upper, dataclasses.replace(row, upper=math.inf)
        else:
            stated, opened = row.lower, dataclasses.replace(row, lower=-math.inf)
        if not math.isfinite(stated):
            return None
        if any(direction * multiple < 0 for multiple, _ in row.expression.pieces):
            return self._lower_floor(row, others, direction)
        # Integer rules can leave values on both sides of a range, so its other side stays.
        if others.is_discrete and math.isfinite(row.upper - row.lower):
            others = others.replace(rows=(*others.rows, opened))
        try:
            weights = self._feasibility.least(
                direction * row.expression, others, target=direction * stated
            )
        except (Infeasible, Unbounded):
            return None
        value = row.expression.value(weights)
        if direction * (value - stated) <= 0:
            return None
        margin = direction * self._margin(weights)
        return Remedy(direction, stated, self._limit_at(value, margin, row.expression.unit))

    def _move_box(self, name: str, box: Box, others: Program, direction: int) -> Remedy | None:
        """Move the caps (or floors): together if they are one number, else by the least in all."""
        count, assets = len(box.lower), others.assets[box.place.own]
        if direction > 0:
            limits, opened = box.upper, box._replace(upper=np.full(count, np.inf))
        else:
            limits, opened = box.lower, box._replace(lower=np.full(count, -np.inf))
        stated = np.isfinite(limits)
        if not stated.any():
            return None
        levels = np.where(stated, limits + box.origin, 0.0)
        rates, zeros = np.where(stated, 1.0, 0.0), np.zeros(count)
        uniform = stated.all() and np.ptp(limits) == 0
        excess: Piece
        if uniform:
            excess = Largest(np.arange(count), direction * rates, levels)
        elif direction > 0:
            excess = Kinked(levels, rates, zeros)
        else:
            excess = Kinked(levels, zeros, rates)
        excess = placed(excess, box.place)
        try:
            weights = self._least(excess, others.replace(boxes={**others.boxes, name: opened}))
        except Infeasible:
            return None
        margin = direction * self._margin(weights)
        if uniform:
            limit = self._limit_at(limits[0] + direction * excess.value(weights), margin)
            return Remedy(direction, limits[0], limit)
        needed = box.place.of(weights) - box.origin
        moved = direction * (needed - limits) > FEASIBILITY / 2 * others.size
        moves = [self._limit_at(value, margin) for value in needed[moved]]
        return Remedy(direction, math.nan, pd.Series(moves, assets[moved], name=name))

    def _widen_box(self, box: Box, others: Program) -> Remedy | None:
        """Move a band's floor and cap out by the same amount, where neither is enough alone."""
        floor, cap, count = float(box.lower[0]), float(box.upper[0]), len(box.lower)
        uniform = (box.lower == floor).all() and (box.upper == cap).all()
        if not (uniform and -math.inf < floor < 0 < cap < math.inf):
            return None
        levels = np.append(cap + box.origin, floor + box.origin)
        signs = np.repeat([1.0, -1.0], count)
        excess = placed(Largest(np.tile(np.arange(count), 2), signs, levels), box.place)
        weights = self._least(excess, others)
        room, margin = excess.value(weights), self._margin(weights)
        band = self._limit_at(floor - room, -margin), self._limit_at(cap + room, margin)
        return Remedy(0, math.nan, band)

    def _loosen_integer(self, name: str, others: Program) -> Remedy | None:
        rule = self._program.integers[name]

        def loosened(limit: float) -> Program:
            return others.replace(integers={**others.integers, name: rule.at_limit(limit)})

        limits = rule.looser_limits()
        return self._first_that_works(rule.limit, limits, loosened) if limits else None

    def _lower_floor(self, row: Row, others: Program, direction: int) -> Remedy | None:
        """The most of a convex term takes a search, so its floor is lowered step by step."""
        stated = row.upper if direction > 0 else row.lower
        reached = row.expression.value(self._feasibility.least(others.objective, others))
        if direction * (reached - stated) <= 0:
            return None

        def loosened(limit: float) -> Program:
            moved = dataclasses.replace(
                row, lower=min(row.lower, limit), upper=max(row.upper, limit)
            )
            if row.lower == row.upper:
                moved = dataclasses.replace(row, lower=limit, upper=limit)
            return others.replace(rows=(*others.rows, moved))

        return self._first_that_works(stated, steps_towards(stated, reached), loosened)

    def _first_that_works(
        self, stated: float, limits: list[float], loosened: Callable[[float], Program]
    ) -> Remedy | None:
        def works(limit: float) -> bool:
            return self._feasibility.can_hold(loosened(limit))

        if not works(limits[-1]):
            return None
        limit = limits[bisect.bisect_left(limits, True, key=works)]
        return Remedy(1 if limit > stated else -1, stated, limit)

    def _least(self, piece: Piece, program: Program) -> Array:
        return self._feasibility.least(program.minimising(piece).objective, program)

    def _margin(self, weights: Array) -> float:
        """The share by which to move a remedy out: none, unless a curved limit is pressed on."""
        pressed: list[Piece] = []
        for row in self._program.rows:
            if row.curved and self._program.room(row, weights) < _PRESSING:
                pressed += [piece for piece in row.expression.all_pieces if not piece.polyhedral]
        if not pressed:
            return 0.0
        return _FLAT_MARGIN if all(piece.is_flat for piece in pressed) else _MARGIN

    def _limit_at(self, value: float, margin: float, unit: float = 1.0) -> float:
        """A limit that this value just keeps.

        Zero or a round number comes from the stated limits, not from the scenarios: it is exact,
        and takes no margin.
        """
        scale = unit * self._program.size
        if abs(value) <= FEASIBILITY / 2 * scale:
            return 0.0
        rounded = float(f"{value:.4g}")
        if math.isclose(value, rounded, rel_tol=_ROUND):
            return rounded
        return float(f"{value + margin * max(abs(value), scale / 100):.12g}")
