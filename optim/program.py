"""`Program`: a problem in numbers, as a minimisation. It is all that the routes see."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Array, Labels
from ..measures.pieces import Expression, Piece
from ..measures.risk_block import RiskBlock
from ..problems.bounds import Box
from ..problems.integer import BoundRule
from ..problems.tally import Tally

#: A constraint holds if it is broken by no more than this share of its scale.
FEASIBILITY = 1e-8
#: The gap of an objective near zero is measured against this share of its usual size.
LEAST_OBJECTIVE = 1e-3


@dataclass(frozen=True, eq=False)
class Row:
    """`lower <= expression <= upper`. With a `penalty` it may be broken, at that cost per unit."""

    name: str
    expression: Expression
    lower: float
    upper: float
    penalty: float | None = None
    #: The asset's position, if the row is one of a soft per-asset constraint.
    asset: int | None = None

    def breach(self, value: float) -> float:
        return max(value - self.upper, self.lower - value, 0.0)

    def slack(self, value: float) -> float:
        return min(self.upper - value, value - self.lower)

    def nearer_limit(self, value: float) -> float:
        return self.upper if self.upper - value <= value - self.lower else self.lower

    @cached_property
    def floored(self) -> list[Piece]:
        """The convex pieces that the row holds up, as it is not convex to do."""
        pieces = self.expression.pieces
        return [p for k, p in pieces if math.isfinite(self.lower if k > 0 else self.upper)]

    def convex_part(self) -> Row:
        """The row without a side that holds up a convex piece."""
        multiples = [multiple for multiple, _ in self.expression.pieces]
        lower = -math.inf if max(multiples, default=0) > 0 else self.lower
        upper = math.inf if min(multiples, default=0) < 0 else self.upper
        return dataclasses.replace(self, lower=lower, upper=upper) if self.floored else self

    @cached_property
    def curved(self) -> bool:
        """Whether the row is beyond what a linear program holds exactly."""
        return any(not piece.polyhedral for piece in self.expression.all_pieces)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `objective`, plus the soft rows' penalties, under rows, boxes and integer rules.

    `size` is the order of magnitude of the weights: 1, unless they are money or units. `spread`
    is each asset's multiple of that: 1, unless its unit carries far less risk than the others'.
    A plan's program has the weights of its `periods` one after the other.
    """

    assets: Labels
    objective: Expression
    rows: tuple[Row, ...]
    boxes: Mapping[str, Box]
    integers: Mapping[str, BoundRule]
    size: float
    spread: Array
    periods: int = 1

    @property
    def width(self) -> int:
        """How many weights one period has."""
        return len(self.assets) // self.periods

    @cached_property
    def sizes(self) -> Array:
        return self.size * self.spread

    def replace(self, **changes: Any) -> Program:
        return dataclasses.replace(self, **changes)

    @cached_property
    def pieces(self) -> list[Piece]:
        expressions = [self.objective, *(row.expression for row in self.rows)]
        return list(dict.fromkeys(piece for each in expressions for piece in each.all_pieces))

    @cached_property
    def blocks(self) -> list[Piece]:
        """The pieces that a route has to model, as a linear program cannot hold them."""
        return [piece for piece in self.pieces if not piece.polyhedral]

    @cached_property
    def risk_blocks(self) -> list[RiskBlock]:
        """The blocks that are a measure on scenarios."""
        return [piece for piece in self.blocks if isinstance(piece, RiskBlock)]

    @cached_property
    def quantiles(self) -> list[RiskBlock]:
        """The blocks that are not convex, such as VaR."""
        return [block for block in self.risk_blocks if block.measure._confidences]

    @cached_property
    def fees(self) -> list[Tally]:
        """The pieces that charge for each trade."""
        return [piece for piece in self.pieces if isinstance(piece, Tally)]

    @property
    def is_discrete(self) -> bool:
        """Whether it takes a selection to make it convex: of assets, of trades or of signs."""
        return bool(self.integers or self.fees) or any(row.floored for row in self.rows)

    def has_quantile(self, row: Row) -> bool:
        return any(piece in self.quantiles for _, piece in row.expression.pieces)

    def without_quantile_limits(self) -> Program:
        return self.replace(rows=tuple(row for row in self.rows if not self.has_quantile(row)))

    @cached_property
    def anchors(self) -> list[Array]:
        """The weights that pieces are measured from: the holdings, a benchmark, or zero."""
        return [piece.anchor for piece in self.pieces if piece.anchor is not None]

    @cached_property
    def kinks(self) -> list[Array]:
        """The weights at which a piecewise-linear piece bends: the holdings, or zero."""
        return [p.anchor for p in self.pieces if p.polyhedral and p.anchor is not None]

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The tightest floor and cap on each weight."""
        lower, upper = np.full(len(self.assets), -np.inf), np.full(len(self.assets), np.inf)
        for box in self.boxes.values():
            if box.place.earlier is None:
                own = box.place.own
                lower[own] = np.maximum(lower[own], box.lower + box.origin)
                upper[own] = np.minimum(upper[own], box.upper + box.origin)
        return lower, upper

    @cached_property
    def trade_boxes(self) -> dict[str, Box]:
        """Those on the trade between two periods, which bound neither one's weights."""
        return {name: box for name, box in self.boxes.items() if box.place.earlier is not None}

    def with_box(self, name: str, lower: Array | float, upper: Array | float) -> Program:
        zeros = np.zeros(len(self.assets))
        return self.replace(boxes={**self.boxes, name: Box(zeros + lower, zeros + upper, zeros)})

    def hard_names(self) -> list[str]:
        return [*self.boxes, *(row.name for row in self.rows if not row.penalty), *self.integers]

    def keeping(self, names: Collection[str]) -> Program:
        """The program with only these constraints."""
        return self.replace(
            rows=tuple(row for row in self.rows if row.name in names),
            boxes={name: box for name, box in self.boxes.items() if name in names},
            integers={name: rule for name, rule in self.integers.items() if name in names},
        )

    def hard_part(self) -> Program:
        return self.keeping(self.hard_names())

    def linear_part(self) -> Program:
        """The program with only the hard constraints that a linear program holds."""
        rows = [row.convex_part() for row in self.rows if not (row.curved or row.penalty)]
        return self.replace(rows=tuple(rows), integers={})

    def without_objective(self) -> Program:
        return self.replace(objective=Expression(np.zeros(len(self.assets))))

    def minimising(self, piece: Piece) -> Program:
        """The program with an objective of one piece, whose value is of order 1."""
        objective = Expression(np.zeros(len(self.assets)), 0.0, ((1.0, piece),), 1.0)
        return self.replace(objective=objective)

    def substituted(self, pieces: Mapping[Any, Piece]) -> Program:
        rows = [
            dataclasses.replace(r, expression=r.expression.substituted(pieces)) for r in self.rows
        ]
        return self.replace(objective=self.objective.substituted(pieces), rows=tuple(rows))

    def eased(self, shares: Iterable[float]) -> Program:
        """The program with each row's limits moved out by a share of their scale."""
        rows = []
        for row, share in zip(self.rows, shares, strict=True):
            lower, upper = (share * self.scale(row, limit) for limit in (row.lower, row.upper))
            rows.append(dataclasses.replace(row, lower=row.lower - lower, upper=row.upper + upper))
        return self.replace(rows=tuple(rows))

    def value(self, weights: Array) -> float:
        """The objective with its penalties."""
        return self.objective.value(weights) + self.penalties(weights)

    def penalties(self, weights: Array) -> float:
        soft = (row for row in self.rows if row.penalty)
        return sum((row.penalty or 0) * row.breach(row.expression.value(weights)) for row in soft)

    def scale(self, row: Row, value: float) -> float:
        """What a row's breach is measured against."""
        limit = row.nearer_limit(value)
        return max(abs(limit) if math.isfinite(limit) else 0.0, row.expression.unit * self.size)

    def room(self, row: Row, weights: Array) -> float:
        """A row's slack as a share of its scale. It is negative if the row is broken."""
        value = row.expression.value(weights)
        return row.slack(value) / (self.scale(row, value) or 1.0)

    def gap(self, value: float, bound: float) -> float:
        """The relative distance of an objective value from a bound."""
        least = LEAST_OBJECTIVE * self.objective.unit * self.size
        return abs(value - bound) / (max(abs(value), least) or 1.0)
