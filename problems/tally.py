"""`Tally`: the one form of all that turns on a yes or a no, such as whether an asset is held."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Indices, Mask
from ..measures.pieces import Expression, Piece

# An amount this close to a state is in it. In a book of less than one, it is this share of that.
_TOLERANCE = 1e-8


class State(NamedTuple):
    """An amount from `lower` to `upper`, whose load is then `charge + slope * amount`."""

    lower: float
    upper: float
    charge: float | Array = 0.0
    slope: float | Array = 0.0


class Tally(Piece):
    """A sum of loads over items, each of which must be in one of a few states.

    An item is an asset or an issuer, and its amount is the sum of its `weights - origin`. `items`
    has each asset's item, or -1 for none. Once every item's state is chosen, the tally is linear.
    Arrays by state and item have a row for each state.
    """

    degree = 0.0
    #: Whether the states are the whole numbers, of which `ranges` gives the nearest few.
    is_whole = False

    def __init__(self, label: str, items: Indices, origin: Array, states: Sequence[State]) -> None:
        self.label, self.items, self.origin = label, items, origin
        self.count = int(items.max()) + 1
        zeros = np.zeros(self.count)
        self.lower, self.upper, self.charges, self.slopes = (
            np.array([zeros + entry for entry in column]) for column in zip(*states, strict=True)
        )
        self.unit = float(max(np.abs(self.charges).max(), np.abs(self.slopes).max())) or 1.0

    @property
    def tolerance(self) -> float:
        return _TOLERANCE * min(self.size, 1.0)

    def by_item(self, by_asset: Array) -> Array:
        counted = self.items >= 0
        return np.bincount(self.items[counted], by_asset[counted], self.count).astype(float)

    def by_asset(self, by_item: Array, others: float = 0.0) -> Array:
        return np.where(self.items >= 0, by_item[self.items], others)

    def amounts(self, weights: Array) -> Array:
        return self.by_item(weights - self.origin)

    def ranges(self, amounts: Array) -> tuple[Array, Array]:
        """The ends of each state."""
        shift = np.round(amounts) if self.is_whole else 0.0
        return self.lower + shift, self.upper + shift

    def distances(self, amounts: Array) -> Array:
        """How far each amount is from each state."""
        distances = np.abs(np.clip(amounts, *self.ranges(amounts)) - amounts)
        return np.where(distances > self.tolerance, distances, 0.0)

    def loads(self, amounts: Array) -> Array:
        return np.asarray(self.charges + self.slopes * amounts)

    def states(self, amounts: Array, *preferences: Array | Mask) -> Indices:
        """Each item's nearest state, of least load. Ties go by the least of each preference."""
        loads = self.loads(np.where(np.abs(amounts) > self.tolerance, amounts, 0.0))
        return np.asarray(np.lexsort((*preferences[::-1], loads, self.distances(amounts)), 0)[0])

    def chosen(self, by_state: Array, states: Indices) -> Array:
        """Each item's entry for its own state."""
        return by_state[states, np.arange(self.count)]

    def strays(self, amounts: Array) -> Mask:
        """The items that are in no state."""
        return np.asarray(self.distances(amounts).min(axis=0) > 0)

    def value(self, weights: Array) -> float:
        amounts = self.amounts(weights)
        return float(self.chosen(self.loads(amounts), self.states(amounts)).sum())

    def tangent(self, weights: Array) -> tuple[float, Array]:
        states = self.states(self.amounts(weights))
        return self.value(weights), self.by_asset(self.chosen(self.slopes, states))

    def covers(self, lower: Array, upper: Array) -> Mask:
        """Which states hold the whole of each item's range of amounts."""
        return (self.lower <= lower + self.tolerance) & (upper - self.tolerance <= self.upper)

    def within(self, lower: Array, upper: Array) -> tuple[Expression, Mask]:
        """The load of the items that these ranges of amounts keep in one state, and those items."""
        covers = self.covers(lower, upper)
        states, settled = np.lexsort((self.charges, ~covers), 0)[0], np.asarray(covers.any(axis=0))
        slope = self.by_asset(np.where(settled, self.chosen(self.slopes, states), 0.0))
        charge = self.chosen(self.charges, states)[settled].sum()
        return Expression(slope, float(charge - slope @ self.origin), unit=self.unit), settled

    def box(self, weights: Array) -> tuple[Array, Array]:
        """Bounds that keep each item of one asset in its state at these weights."""
        amounts = self.amounts(weights)
        states, is_single = self.states(amounts), self.by_item(np.ones(len(weights))) == 1
        lower, upper = (self.chosen(ends, states) for ends in self.ranges(amounts))
        return (
            self.origin + self.by_asset(np.where(is_single, lower, -np.inf), -np.inf),
            self.origin + self.by_asset(np.where(is_single, upper, np.inf), np.inf),
        )


def each_of(counted: Array | Mask) -> Indices:
    """An item for each asset that is counted."""
    return np.where(counted, np.cumsum(counted != 0) - 1, -1)


def nothing_or_any(charge: float | Array) -> list[State]:
    """An amount is free while it is zero, and otherwise has a charge."""
    return [State(0.0, 0.0), State(-np.inf, np.inf, charge)]


def either_way(size: float, charge: float = 0.0) -> list[State]:
    """An amount is at least `size`, up or down."""
    return [State(size, np.inf, charge), State(-np.inf, -size, charge)]
