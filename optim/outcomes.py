"""What routes and masters report to `solve`. None of it reaches a user unchecked."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from ..core.arrays import Array
from ..measures.pieces import Piece
from .program import Program


class NoAnswer(Exception):
    """A solve ended without an answer, though not for lack of time."""


class Infeasible(NoAnswer):
    """A relaxation has no solution, so neither has the program."""


class SeemsInfeasible(Infeasible):
    """A solve that was allowed to go by suspicion gave up. Nothing is proved."""


class Unbounded(NoAnswer):
    """A relaxation has no least value. `weights` lie far along the way, if the program has none."""

    def __init__(self, weights: Array | None = None) -> None:
        self.weights = weights


class RouteFailed(NoAnswer):
    """This route gave up, or its answer failed the check. Another may succeed."""


class OutOfTime(Exception):
    """The time limit has passed."""


class Attempt(NamedTuple):
    """One run of one route: "checked" if its answer passed, or else what went wrong."""

    route: str
    outcome: str
    seconds: float


class Tangent(NamedTuple):
    """A piece is nowhere below `value + slope @ (x - weights)`."""

    weights: Array
    value: float
    slope: Array


class Multipliers(NamedTuple):
    """A screened block's price per unit of loss, and its excess's price as a multiple of that."""

    block: float = 0.0
    excess: float = 0.0
    #: About how many of its hinges were at their kinks.
    ties: float = 0.0


class Guess(NamedTuple):
    """Where to start: weights, and by a piece's label, the multipliers that its band had."""

    weights: Array
    multipliers: dict[str, Multipliers]
    weight_prices: Array | None = None


@dataclass(frozen=True, eq=False)
class Candidate:
    """A route's answer to a program.

    Attributes:
        bound: What the route holds the least objective to be at least.
        row_prices: The change in the least objective per unit rise of each row's limit.
        weight_prices: The same for the bound that each weight is at.
        trade_prices: The same, by box, for the bounds on a plan's trades.
        slopes: For each piece with a price, the subgradient that shows the weights to be optimal.
        scenario_weights: For each screened piece, that subgradient in the losses.
        tangents: For each piece that was cut, the tangents that bind.
        residual: The gap, where it does not come from the bound.
        proved: False if `bound` is only where a solver chose to stop, so that the gap is unknown.
    """

    weights: Array
    bound: float
    row_prices: Array
    weight_prices: Array
    slopes: dict[Piece, Array] = field(default_factory=dict)
    scenario_weights: dict[Piece, Array] = field(default_factory=dict)
    multipliers: dict[str, Multipliers] = field(default_factory=dict)
    tangents: dict[Piece, list[Tangent]] = field(default_factory=dict)
    trade_prices: dict[str, Array] = field(default_factory=dict)
    residual: float | None = None
    proved: bool = True

    @property
    def guess(self) -> Guess:
        return Guess(self.weights, self.multipliers, self.weight_prices)

    def for_originals(self, stand_ins: Mapping[Piece, Piece]) -> Candidate:
        """The answer with each stand-in's slope as that of the piece that it stood for."""
        originals = {stand_in: piece for piece, stand_in in stand_ins.items()}
        slopes = {originals.get(piece, piece): slope for piece, slope in self.slopes.items()}
        return replace(self, slopes=slopes, scenario_weights={})


@dataclass
class Budget:
    """Pivots that are left, each counted by the entries of its model, so that runs repeat."""

    left: float


@dataclass(frozen=True)
class Stopping:
    """When a route is to stop.

    Attributes:
        target: Any feasible point with an objective this low will do, optimal or not.
        suspicious: Whether a model whose limits cost far too much `SeemsInfeasible`. A proof
            takes many more pivots or iterations.
        work: What the simplex method may spend before another route is the better bet.
        incumbents: The latest feasible points, in case the time runs out.
        bounds: What a search over selections has proved the objective to be at least, likewise.
    """

    tolerance: float = 1e-6
    deadline: float = math.inf
    target: float = -math.inf
    suspicious: bool = False
    work: Budget | None = None
    incumbents: deque[Array] = field(default_factory=lambda: deque(maxlen=4))
    bounds: list[float] = field(default_factory=list)

    def seconds_left(self) -> float:
        """The time that remains, which is positive: otherwise this raises."""
        left = self.deadline - time.monotonic()
        if left <= 0:
            raise OutOfTime
        return left


#: What a route does: it answers a program, from a guess if there is one.
Method: TypeAlias = Callable[[Program, Stopping, Guess | None], Candidate]
