"""The steps of the local search: from one selection to others that are worth a convex solve."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ...problems.tally import Tally
from ..outcomes import Candidate
from .selections import Selection, Selections

# A step mends this share of what is wrong. A smaller one takes more solves to a better start.
_SHARE = 0.2
# If that step leads nowhere, this many single items are tried in its place.
_ALTERNATIVES = 3
# A price below this share of the objective's unit is the solver's rounding.
_LEAST_PRICE = 1e-7
# Prices leave out curvature, so every move is charged this share of the median price besides.
# Anything from a fifth to a half does about as well.
_CURVATURE = 0.2


class Move(NamedTuple):
    """Give the quantity at `place` this range."""

    place: int
    lower: float
    upper: float


def moved(selection: Selection, moves: list[Move]) -> Selection:
    lower, upper, decided = selection.lower.copy(), selection.upper.copy(), selection.decided.copy()
    for place, least, most in reversed(moves):
        lower[place], upper[place], decided[place] = least, most, True
    return dataclasses.replace(selection, lower=lower, upper=upper, decided=decided)


class Moves:
    """What can be done about a selection, given its answer."""

    def __init__(self, space: Selections, selection: Selection, found: Candidate) -> None:
        self._space, self._selection = space, selection
        self._weights = found.weights
        self._prices = space.prices(selection, found)
        self._least_price = _LEAST_PRICE * space.program.objective.unit
        decided = selection.decided
        self._room = dataclasses.replace(
            selection,
            lower=np.where(decided, selection.lower, space.open.lower),
            upper=np.where(decided, selection.upper, space.open.upper),
        )

    def mendings(self) -> Iterator[Selection]:
        """Narrower selections that mend the first fault of the answer, the likeliest first."""
        space, selection, weights = self._space, self._selection, self._weights
        for tally, cap in space.caps.items():
            surplus = tally.value(weights) - cap
            if surplus > tally.tolerance:
                yield from self._lighten(tally, surplus)
                return
        for tally in space.caps:
            if tally.strays(tally.amounts(weights)).any():
                yield from self._gather(tally)
                return
        for tally, assumed in zip(space.fees, space.assumed_fees(selection), strict=True):
            if tally.value(weights) > assumed * (1 + _LEAST_PRICE):
                yield space.around(weights, selection)
                yield from self._lighten(tally, tally.value(weights) - assumed)
                return
        if space.signs:
            yield space.around(weights, selection)

    def _lighten(self, tally: Tally, surplus: float) -> Iterator[Selection]:
        """Put in a lighter state the items that it costs least to, as by selling the smallest."""
        moves, savings, light = self._savings(tally)
        if moves:
            count = int(np.searchsorted(np.cumsum(savings), _SHARE * surplus)) + 1
            # Unless the light items are kept so, one takes the place of each that is dropped.
            yield moved(self._keep(tally, light), moves[:count])
        if tally.slopes.any():
            yield self._keep(tally, ~tally.strays(tally.amounts(self._weights)))
        # An item that no bound holds may be cheap to move however far, as others take its place.
        free = [move for move in moves if abs(self._prices[move.place]) <= self._least_price]
        for move in dict.fromkeys([*moves[:1], *free[:1], *moves[1:_ALTERNATIVES]]):
            yield moved(self._selection, [move])

    def _savings(self, tally: Tally) -> tuple[list[Move], Array, Mask]:
        """The moves that lighten a tally, cheapest first; what each saves; and the other items."""
        amounts = tally.amounts(self._weights)
        distances, loads = self._distances(tally), tally.loads(amounts)
        now = tally.chosen(loads, tally.states(amounts))
        savings = now - tally.loads(np.clip(amounts, *tally.ranges(amounts)))
        can_save = savings > tally.tolerance * tally.unit
        rates = self._rates(tally, np.asarray(can_save.any(axis=0)))
        costs = np.where(can_save, np.multiply(distances, rates), np.inf)
        costs /= np.maximum(np.abs(savings), tally.tolerance * tally.unit)
        states, can_save = costs.argmin(axis=0), np.isfinite(costs.min(axis=0))
        items = np.argsort(costs.min(axis=0), kind="stable")[: np.count_nonzero(can_save)]
        return self._into(tally, items, states[items]), savings[states[items], items], ~can_save

    def _rates(self, tally: Tally, movable: Mask) -> Array:
        """About what it costs to move each item by one unit. Only one at a bound has a price."""
        prices = np.abs(self._prices[self._space.places[tally]])
        is_held = movable & (prices > self._least_price)
        if not is_held.any():
            return np.ones(tally.count)
        return np.asarray(prices + _CURVATURE * np.median(prices[is_held]))

    def _gather(self, tally: Tally) -> Iterator[Selection]:
        """Put the strays that are nearest to a state in it. Failing that, try one in each."""
        distances = self._distances(tally)
        strays = np.flatnonzero(tally.strays(tally.amounts(self._weights)))
        nearest = distances[:, strays].min(axis=0)
        if np.isinf(nearest).any():
            return
        items = strays[np.argsort(nearest, kind="stable")][: math.ceil(_SHARE * len(strays))]
        yield moved(self._selection, self._into(tally, items, distances[:, items].argmin(axis=0)))
        own = distances[:, items[0]]
        states = np.argsort(own, kind="stable")[: np.count_nonzero(np.isfinite(own))]
        for move in self._into(tally, np.full(len(states), items[0]), states):
            yield moved(self._selection, [move])

    def _distances(self, tally: Tally) -> Array:
        """From each item to each state, and infinite where the state is ruled out."""
        amounts = tally.amounts(self._weights)
        (lower, upper), (least, most) = (
            tally.ranges(amounts),
            self._space.amounts(self._room, tally),
        )
        is_open = (lower <= most + tally.tolerance) & (least - tally.tolerance <= upper)
        return np.where(is_open, tally.distances(amounts), np.inf)

    def _into(self, tally: Tally, items: Indices, states: Indices) -> list[Move]:
        places, shifts = self._space.places[tally][items], self._space.shifts[tally][items]
        ends = [x[states, items] + shifts for x in tally.ranges(tally.amounts(self._weights))]
        lower, upper = np.clip(ends, self._room.lower[places], self._room.upper[places])
        return list(map(Move, places.tolist(), lower.tolist(), upper.tolist()))

    def _keep(self, tally: Tally, kept: Mask) -> Selection:
        """The selection with these items confined to the states that they are in."""
        space, amounts = self._space, tally.amounts(self._weights)
        kept = kept & ~tally.strays(amounts)
        states = space.states(tally, self._weights, self._selection)
        lower, upper = (
            tally.chosen(x, states) + space.shifts[tally] for x in tally.ranges(amounts)
        )
        return self._selection.confined(space.places[tally][kept], lower[kept], upper[kept])

    def crossings(self) -> tuple[list[Move], list[Move]]:
        """Moves of one quantity past an end of its range: those that the prices favour, best first,
        and those that change the slope of a load, nearest first.
        """
        space, selection, whole = self._space, self._selection, self._space.open
        prices, values = self._prices, space.quantities(self._weights)
        places = np.tile(np.arange(len(values)), 2)
        lower, upper = (
            np.append(selection.upper, whole.lower),
            np.append(whole.upper, selection.lower),
        )
        has_room = lower < upper
        widths = np.subtract(upper, lower, out=np.zeros(len(places)), where=has_room)
        gains = np.append(-prices, prices)
        distances = np.append(selection.upper - values, values - selection.lower)
        is_favoured = gains > self._least_price
        sloped = [space.places[tally] for tally in space.tallies if tally.slopes.any()]
        is_sloped = np.isin(places, np.concatenate([[], *sloped]))

        def ranked(chosen: Mask, keys: Array) -> list[Move]:
            order = np.argsort(keys, kind="stable")
            order = order[(chosen & has_room)[order]]
            return list(map(Move, *(each[order].tolist() for each in (places, lower, upper))))

        # A price is worth little where there is no room, as in selling a small holding.
        reach = max(np.abs(tally.amounts(self._weights)).max(initial=0) for tally in space.tallies)
        room = np.minimum(widths, reach or 1.0)
        return ranked(is_favoured, -gains * room), ranked(is_sloped, distances)

    def drops(self, tallies: list[Tally]) -> list[Move]:
        """Moves of one item to a lighter state."""
        return [move for tally in tallies for move in self._savings(tally)[0]]
