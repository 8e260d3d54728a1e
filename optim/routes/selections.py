"""Selections: a range for each weight, and for each issuer, within which a program is convex."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ...measures.pieces import Expression, Piece
from ...problems.tally import State, Tally, each_of
from ...problems.terms.polyhedral import Kinked
from ..outcomes import Candidate
from ..program import Program, Row

_BOX = "the selection"


@dataclass(frozen=True, eq=False)
class Selection:
    """A range for each quantity: the weights, and after them the sums of several.

    Attributes:
        decided: The ranges that a search may only narrow. It may set the others afresh.
        allowances: The most that each tally of fees is taken to come to. Less than is due makes
            the convex program hopeful: it counts on trades that have yet to be dropped.
    """

    lower: Array
    upper: Array
    decided: Mask
    allowances: Mapping[Tally, float]

    @property
    def key(self) -> tuple[bytes, bytes]:
        return self.lower.tobytes(), self.upper.tobytes()

    def confined(self, places: Indices, lower: Array, upper: Array) -> Selection:
        """These ranges narrowed to within `lower` and `upper`, or to their nearest end."""
        floors, caps = self.lower.copy(), self.upper.copy()
        floors[places], caps[places] = np.clip([lower, upper], floors[places], caps[places])
        return dataclasses.replace(self, lower=floors, upper=caps)


class Selections:
    """The tallies of a program, and the convex program that a selection leaves of it."""

    def __init__(self, program: Program) -> None:
        self.program = program
        #: For each size that has a floor, such as the gross exposure, the tally of its signs.
        self.signs = {p: _signs(p) for row in program.rows for p in row.floored}
        self.fees = program.fees
        self.caps = {rule.tally: rule.cap for rule in program.integers.values()}
        self.tallies = [*self.caps, *self.fees, *self.signs.values()]
        self._sums = np.zeros((0, len(program.assets)), dtype=bool)
        #: Each item's place among the quantities, and that quantity when its amount is zero.
        self.places = {tally: self._place(tally) for tally in self.tallies}
        self.shifts = {tally: tally.by_item(tally.origin) for tally in self.tallies}
        lower, upper = (self.quantities(ends) for ends in program.bounds)
        self._implied = lower, upper
        #: The selection that decides nothing.
        self.open = Selection(lower, upper, np.zeros(len(lower), bool), dict.fromkeys(self.fees, 0))
        for tally in self.tallies:
            if not tally.is_whole:
                ends = tally.lower.min(axis=0), tally.upper.max(axis=0)
                self.open = self._confine(self.open, tally, *ends)

    def _place(self, tally: Tally) -> Indices:
        places = np.zeros(tally.count, dtype=np.intp)
        places[tally.items[tally.items >= 0]] = np.flatnonzero(tally.items >= 0)
        several = np.flatnonzero(tally.by_item(np.ones(len(tally.items))) > 1)
        places[several] = len(tally.items) + len(self._sums) + np.arange(len(several))
        self._sums = np.vstack([self._sums, tally.items == several[:, None]])
        return places

    def quantities(self, weights: Array) -> Array:
        return np.append(weights, np.where(self._sums, weights, 0.0).sum(axis=1))

    def amounts(self, selection: Selection, tally: Tally) -> tuple[Array, Array]:
        """The least and the most that the selection lets each item's amount be."""
        places, shifts = self.places[tally], self.shifts[tally]
        return selection.lower[places] - shifts, selection.upper[places] - shifts

    def _confine(self, selection: Selection, tally: Tally, lower: Array, upper: Array) -> Selection:
        shifts = self.shifts[tally]
        return selection.confined(self.places[tally], lower + shifts, upper + shifts)

    def of_states(self, weights: Array, states: Sequence[Indices]) -> Selection:
        """Every item of every tally in the given state."""
        selection = dataclasses.replace(self.open, allowances={})
        for tally, own in zip(self.tallies, states, strict=True):
            lower, upper = (tally.chosen(x, own) for x in tally.ranges(tally.amounts(weights)))
            selection = self._confine(selection, tally, lower, upper)
        return selection

    def around(self, weights: Array, selection: Selection) -> Selection:
        """Every item in its state at these weights, which are the answer to `selection`."""
        return self.of_states(weights, [self.states(t, weights, selection) for t in self.tallies])

    def states(self, tally: Tally, weights: Array, selection: Selection) -> Indices:
        """The items' states. One that is at the edge of two keeps to its range.

        If that spans both, as when the weights are all zero or are the benchmark's, the half of
        the items that have the most room to fall, and then the least return, go down.
        """
        lower, upper = self.amounts(selection, tally)
        returns = -tally.by_item(self.program.objective.linear)
        by_room = np.lexsort((np.arange(tally.count) % 2, returns, lower))
        goes_down = np.argsort(by_room) < tally.count / 2
        leaning = np.where(goes_down, tally.lower, -tally.upper)
        return tally.states(tally.amounts(weights), ~tally.covers(lower, upper), leaning)

    def assumed_fees(self, selection: Selection) -> tuple[float, ...]:
        due = [tally.within(*self.amounts(selection, tally))[0].constant for tally in self.fees]
        allowed = [selection.allowances.get(tally, math.inf) for tally in self.fees]
        return tuple(map(min, due, allowed))

    def convex(self, selection: Selection) -> Program:
        """The program within the selection, less what that leaves open. Its own rows come first."""
        program, count = self.program, len(self.program.assets)
        linear: dict[Piece, Expression] = {
            tally: Expression(np.zeros(count), fees)
            for tally, fees in zip(self.fees, self.assumed_fees(selection), strict=True)
        }
        objective = program.objective.replaced(linear)
        for piece, tally in self.signs.items():
            load, settled = tally.within(*self.amounts(selection, tally))
            if settled.all():
                linear[piece] = load
        rows = [
            dataclasses.replace(row, expression=row.expression.replaced(linear)).convex_part()
            for row in program.rows
        ]
        for place in self._limited_sums(selection):
            total = Expression(1.0 * self._sums[place - count], unit=1.0)
            rows.append(Row(_BOX, total, selection.lower[place], selection.upper[place]))
        for tally, cap in self.caps.items():
            load, _ = tally.within(*self.amounts(selection, tally))
            if load.linear.any():
                rows.append(Row(_BOX, load, -math.inf, cap))
        convex = program.replace(objective=objective, rows=tuple(rows), integers={})
        return convex.with_box(_BOX, selection.lower[:count], selection.upper[:count])

    def _limited_sums(self, selection: Selection) -> Indices:
        is_limited = (selection.lower > self._implied[0]) | (selection.upper < self._implied[1])
        is_limited[: len(self.program.assets)] = False
        return np.flatnonzero(is_limited)

    def prices(self, selection: Selection, found: Candidate) -> Array:
        """The change in the objective per unit rise of each quantity's range."""
        prices, sums = np.zeros(len(selection.lower)), self._limited_sums(selection)
        prices[: len(found.weights)] = found.weight_prices
        prices[sums] = found.row_prices[len(self.program.rows) :][: len(sums)]
        return prices

    def answer(self, found: Candidate, bound: float) -> Candidate:
        """An answer to a selection, as one to the whole program."""
        prices = found.row_prices[: len(self.program.rows)]
        return dataclasses.replace(found, row_prices=prices, bound=bound)


def _signs(piece: Piece) -> Tally:
    """A kinked piece is linear once it is known on which side of its kink each weight is."""
    assert isinstance(piece, Kinked)
    counted = piece.above + piece.below > 0
    states = [
        State(0.0, np.inf, slope=piece.above[counted]),
        State(-np.inf, 0.0, slope=-piece.below[counted]),
    ]
    tally = Tally("A floor on a size", each_of(counted), piece.centre, states)
    tally.size = piece.size
    return tally
