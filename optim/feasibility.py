"""Whether some of a program's constraints can hold together, with few solves on the scenarios.

A diagnosis asks this dozens of times. A portfolio met earlier that keeps the constraints proves
that they can hold, as does a projection of one. A linear program proves that they cannot: it has
the portfolio rows, and for each limit on risk the tangents that certified earlier solves. Only what
those leave open is solved in full, and never as an infeasible model, which is the slowest kind.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Hashable

import numpy as np

from ..core.arrays import Array
from ..measures.pieces import Expression, Piece
from ..problems.terms.polyhedral import Kinked
from ..problems.terms.trading import PowersOfMoves
from .outcomes import Candidate, Infeasible, NoAnswer, RouteFailed, Stopping, Unbounded
from .program import FEASIBILITY, Program, Row
from .routes.router import Router
from .verify import first_fault

# Integer rules need finite bounds, so these stand in while the user's own are set aside.
_STAND_IN = 100.0
# A solver's subgradient is exact only to within its gap, so a tangent is lowered by this share of
# the objective. More leaves more questions to a full solve.
_TANGENT_ERROR = 1e-5
# From this many assets on, a model of the portfolio rows alone costs little beside a solve.
_WIDE = 200
# A projection costs about a tenth of a solve on the scenarios, which is what it may spare.
_MOST_PROJECTIONS = 4
# A projection's cut goes past the tangent by this share of the breach, so as to land inside the
# limit. More can cut off every portfolio that keeps it.
_OVERSHOOT = 0.5


class _Point:
    """Weights, with the value of each row that they were held against."""

    def __init__(self, weights: Array) -> None:
        self.weights = weights
        self._values: dict[Row, float] = {}

    def breach(self, program: Program, row: Row) -> float:
        """How far the row is broken, as a share of its scale."""
        if row not in self._values:
            self._values[row] = row.expression.value(self.weights)
        value = self._values[row]
        if not math.isfinite(value):
            return math.inf
        return row.breach(value) / (program.scale(row, value) or 1.0)

    def keeps(self, program: Program) -> bool:
        cheapest_first = sorted(program.rows, key=lambda row: row.curved)
        if any(self.breach(program, row) > FEASIBILITY / 2 for row in cheapest_first):
            return False
        return not first_fault(program.replace(rows=()), self.weights)

    def distance(self, program: Program) -> tuple[bool, float]:
        """Least for a point that keeps the limits on risk, and comes nearest to the others."""
        breaches = {row: self.breach(program, row) for row in program.rows}
        too_risky = any(row.curved and breach > FEASIBILITY for row, breach in breaches.items())
        return too_risky, sum(breaches.values())


class Feasibility:
    """Answers for programs that are parts or variants of one program, and learns from each."""

    def __init__(self, program: Program, deadline: float) -> None:
        self._stopping = Stopping(deadline=deadline)
        #: Diversified portfolios, near which risk is likely to be low.
        self._anchors = [_Point(weights) for weights in _natural_portfolios(program)]
        self._vertices: list[_Point] = []
        #: For each solve, affine functions that lie below the pieces that it priced.
        self._certificates: list[dict[Piece, Expression]] = []
        self._optima: dict[Hashable, Array] = {}

    def can_hold(self, program: Program) -> bool:
        """Whether any portfolio keeps all of the program's constraints."""
        if self._known_points(program):
            return True
        try:
            if self._easy_point(program):
                return True
            curved = [row for row in program.rows if row.curved and not row.floored]
            if curved:
                return self._can_reach(curved[-1], program)
            self._solve(program)
        except Infeasible:
            return False
        return True

    def least(self, objective: Expression, program: Program, target: float = -math.inf) -> Array:
        """Weights that minimise the objective under the constraints, or bring it down to `target`.

        Raises:
            Infeasible: If the constraints cannot hold.
        """
        has_risk_limit = any(row.curved for row in program.rows)
        flat = all(piece.polyhedral for piece in objective.all_pieces)
        if (has_risk_limit or not flat) and not self.can_hold(program):
            raise Infeasible
        if target > -math.inf:
            for point in self._known_points(program):
                if objective.value(point.weights) <= target:
                    return point.weights
        question = _identity(objective, program)
        if question in self._optima:
            return self._optima[question]
        if has_risk_limit and flat and (optimum := self._linear_optimum(objective, program)):
            return optimum.weights
        weights = self._solve(program.replace(objective=objective), target).weights
        if objective.value(weights) > target:
            self._optima[question] = weights
        return weights

    def _known_points(self, program: Program) -> list[_Point]:
        return [point for point in self._anchors + self._vertices if point.keeps(program)]

    def _can_reach(self, row: Row, program: Program) -> bool:
        """A curved limit is minimised until it holds, which is quicker than a blind search."""
        sign, limit = (1.0, row.upper) if row.upper < math.inf else (-1.0, -row.lower)
        target = limit + FEASIBILITY / 2 * program.scale(row, 0.0)
        others = program.replace(rows=tuple(each for each in program.rows if each is not row))
        objective = sign * row.expression
        try:
            return objective.value(self.least(objective, others, target)) <= target
        except Unbounded:
            return True

    def _easy_point(self, program: Program) -> _Point | None:
        """A point that keeps the constraints, if one is found without the scenarios.

        Raises:
            Infeasible: If not even the linear relaxation has one.
        """
        relaxed = self._relaxed(program)
        if not any(row.curved for row in program.rows):
            point = self._solve(relaxed)
            return point if point.keeps(program) else None
        anchor = min(self._anchors, key=lambda point: point.distance(program)).weights
        ones = np.ones(len(anchor))
        point = self._solve(relaxed.minimising(Kinked(anchor, ones, ones)))
        return point if point.keeps(program) else self._projection(anchor, program)

    def _projection(self, anchor: Array, program: Program) -> _Point | None:
        """Project the anchor on ever more tangents, until it keeps the constraints.

        Least squares spread a move over all the assets, which seldom adds much risk.
        """
        is_cheap = len(program.assets) < _WIDE or all(each.compact for each in program.blocks)
        if is_cheap or program.is_discrete:
            return None
        squares = PowersOfMoves(anchor, program.width / program.sizes**2, 2.0, "the distance")
        relaxed = self._relaxed(program).minimising(squares)
        last_breach = math.inf
        for _ in range(_MOST_PROJECTIONS):
            try:
                point = _Point(Router().solve(relaxed, self._stopping).weights)
            except (Infeasible, RouteFailed):
                return None  # No proof, as the cuts overshoot.
            if point.keeps(program):
                self._anchors.append(point)
                return point
            breaches = {row: point.breach(program, row) for row in program.rows if row.curved}
            if not 0 < sum(breaches.values()) < last_breach:
                return None
            last_breach = sum(breaches.values())
            cuts = [_deep_cut(row, point.weights) for row, breach in breaches.items() if breach]
            relaxed = relaxed.replace(rows=(*relaxed.rows, *cuts))
        return None

    def _linear_optimum(self, objective: Expression, program: Program) -> _Point | None:
        """An optimum of the linear relaxation that keeps the rest too, if one is easily found."""
        with contextlib.suppress(NoAnswer):
            weights = self._solve(self._relaxed(program).replace(objective=objective)).weights
            optimal = Row("", objective, -math.inf, objective.value(weights))
            return self._easy_point(program.replace(rows=(*program.rows, optimal)))
        return None

    def _relaxed(self, program: Program) -> Program:
        """The program without its integer rules, and with tangents for its curved rows."""
        rows = [row.convex_part() for row in program.rows if not row.curved]
        for tangents in self._certificates:
            below = (_linearised(row, tangents) for row in program.rows if row.curved)
            rows += [row.convex_part() for row in below if not row.curved]
        return program.replace(rows=tuple(rows), integers={})

    def _solve(self, program: Program, target: float = -math.inf) -> _Point:
        if program.is_discrete and not np.isfinite(program.bounds).all():
            program = program.with_box("-", -_STAND_IN * program.sizes, _STAND_IN * program.sizes)
        found = Router().solve(program, dataclasses.replace(self._stopping, target=target))
        point = _Point(found.weights)
        if not program.blocks:
            self._vertices.append(point)
            return point
        self._anchors.append(point)
        if not program.is_discrete and program.value(found.weights) > target:
            self._certificates.append(_tangents(program, found))
        return point


def require_portfolio_rows(program: Program, deadline: float) -> None:
    """Raise `Infeasible` for a clash in a wide book that the scenarios have no part in.

    With the scenarios in the model, proving such a clash can take as long as a hundred solves.
    """
    is_wide = len(program.assets) >= _WIDE
    if is_wide and not Feasibility(program, deadline).can_hold(program.linear_part()):
        raise Infeasible


def _natural_portfolios(program: Program) -> list[Array]:
    """Holdings, benchmarks, equal weights and the empty book."""
    count = len(program.assets)
    weights = [piece.centre for piece in program.pieces if isinstance(piece, Kinked)]
    weights += [block.place.spread(block.origin) for block in program.risk_blocks]
    weights += [program.sizes / program.width, np.zeros(count)]
    return list({each.tobytes(): each for each in weights}.values())


def _tangents(program: Program, found: Candidate) -> dict[Piece, Expression]:
    """The tangents that prove an optimum. The less a piece weighs in it, the less exact is its."""
    prices: dict[Piece, float] = {}
    weighed = [(1.0, program.objective)]
    weighed += zip(found.row_prices, (row.expression for row in program.rows), strict=True)
    for price, expression in weighed:
        for multiple, piece in expression.pieces:
            prices[piece] = prices.get(piece, 0.0) + abs(price * multiple)
    scale = max(abs(program.value(found.weights)), program.objective.unit * program.size)
    tangents = {}
    for piece, slope in found.slopes.items():
        error = _TANGENT_ERROR * scale / prices[piece] if prices.get(piece) else math.inf
        if error < piece.unit and np.isfinite(slope).all():
            level = piece.value(found.weights) - error - float(slope @ found.weights)
            tangents[piece] = Expression(slope, level, (), piece.unit)
    return tangents


def _deep_cut(row: Row, weights: Array) -> Row:
    """The tangent of a row that the weights break, made a little stricter."""
    value, slope = row.expression.value(weights), row.expression.slope(weights)
    level = value + _OVERSHOOT * (value - row.nearer_limit(value)) - float(slope @ weights)
    return dataclasses.replace(row, expression=Expression(slope, level, (), row.expression.unit))


def _linearised(row: Row, tangents: dict[Piece, Expression]) -> Row:
    """A looser row, in which each piece that has a tangent is replaced by it."""
    return dataclasses.replace(row, expression=row.expression.replaced(tangents))


def _identity(objective: Expression, program: Program) -> Hashable:
    """What two questions share if they have the same answer."""
    goal = objective.linear.tobytes(), objective.pieces
    trades = [
        (name, b.lower.tobytes(), b.upper.tobytes()) for name, b in program.trade_boxes.items()
    ]
    return goal, program.rows, np.array(program.bounds).tobytes(), *trades, repr(program.integers)
