"""Rounding orders to lots: to the nearest, then mended by single moves and by swaps.

The search sees the limits as linear rows. A curved limit is checked exactly after each search, and
gains a row if it is broken, so the scenarios are read a few times and not once for every move.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Indices, Mask
from .book import CostRates
from .limits import NOISE, Cut, Limits
from .lots import Lots

# More of each mends more limits and takes longer: exact checks of the curved limits, restarts with
# higher penalties, and the moves of each kind that are tried in pairs.
_CHECKS, _ESCAPES, _SWAP_CANDIDATES = 12, 8, 60
# Moves that would mend the breaches in fewer than this many are preferred to any smaller.
_MOVES_TO_MEND = 100
# A limit that stays broken counts for so many times more at each restart.
_PENALTY_GROWTH = 4.0
# Just under 1, so that spare cash rounds an order up but never buys a lot beyond that.
_PULL_OF_CASH = 0.999


@dataclass(frozen=True, eq=False)
class Rounding:
    """Orders to round. Money is in fractions of the book's value before trading.

    Attributes:
        ideal: The fractional orders, in shares. The cash covers them.
        spare: The cash that may be spent.
        funded: False for an overlay, an order in which takes only its cost from the cash.
    """

    ideal: Array
    lots: Lots
    prices: Array
    rates: CostRates
    spare: float
    funded: Mask

    @cached_property
    def neighbours(self) -> tuple[Array, Array]:
        """The allowed orders on either side of the ideal."""
        return self.lots.at_most(self.ideal), self.lots.at_least(self.ideal)

    @property
    def cheapest(self) -> Array:
        """The neighbours that the cash is sure to cover. Selling more of an overlay raises none."""
        below, above = self.neighbours
        return np.where(self.funded | (self.ideal > 0), below, above)

    @cached_property
    def steps(self) -> Array:
        """How coarse each order is, in money."""
        below, above = self.neighbours
        return np.maximum(above - below, self.lots.size) * self.prices

    @property
    def slack(self) -> Array:
        """How far rounding alone can move each weight."""
        return np.where(self.lots.side == 0, 0.0, self.steps)

    def left(self, orders: Array) -> float:
        """The book's value after the costs."""
        return 1 - self.rates.paid(self.prices * orders)

    def weights(self, orders: Array) -> Array:
        return (self.lots.held + orders) * self.prices / self.left(orders)

    def affordable(self, orders: Array) -> bool:
        paid = float(self.prices[self.funded] @ orders[self.funded])
        return paid + 1 - self.left(orders) <= self.spare + NOISE

    def distances(self, orders: Array) -> Array:
        """Squared misses over steps, as in Webster's apportionment.

        Per unit of money, rounding the other way then costs under 1 and going further over 1.
        """
        return ((orders - self.ideal) * self.prices) ** 2 / self.steps


def whole_lots(rounding: Rounding, limits: Limits) -> Array:
    """Affordable orders that break the fewest limits, and then lie nearest to the ideal."""
    limits.confine_equalities(rounding.slack)
    search, found = _Search(rounding, limits), []
    search.cuts += [cut for cut, _ in limits.tangents(rounding.weights(rounding.ideal))]
    for check in range(_CHECKS):
        orders, kept_rows = search.mend(search.nearest())
        weights = rounding.weights(orders)
        if rounding.affordable(orders):
            if not limits.breaches(weights).size:
                return orders
            found.append(orders)
        if not kept_rows:
            break
        # Aiming ever further inside ends the zigzag along a curved limit.
        broken = [(cut, excess) for cut, excess in limits.tangents(weights) if excess > NOISE]
        search.cuts += [cut._replace(level=cut.level - check / 4 * by) for cut, by in broken]

    def harm(orders: Array) -> tuple[int, float]:
        breaches = limits.breaches(rounding.weights(orders))
        return len(breaches), round(float(breaches.sum()), 12)

    return min([*found, rounding.cheapest], key=harm)


class _Moves(NamedTuple):
    """New orders in single assets, and the change that each makes; a line for each move."""

    assets: Indices
    orders: Array
    rows: Array
    outside: Array
    distance: Array
    money: Array
    #: Whether the move leads away from the two orders that are next to the ideal.
    strays: Mask


class _Search:
    """A local search. Its rows are the equalities, then the cash, then the cuts."""

    def __init__(self, rounding: Rounding, limits: Limits) -> None:
        self.rounding, self.limits = rounding, limits
        paid = rounding.weights(rounding.ideal)[rounding.funded]
        invested = Cut(rounding.funded.astype(float), float(paid.sum()))
        self.equalities = [invested, *limits.equalities]
        self.cuts: list[Cut] = []
        self.moves_left = 1000 + 10 * len(rounding.ideal)
        self.left = rounding.left(rounding.ideal)

    def nearest(self) -> Array:
        below, above = self.rounding.neighbours
        worse = self._outside(above) - self._outside(below)
        nearer = self.rounding.distances(above) < self.rounding.distances(below)
        return np.where(np.where(np.abs(worse) > NOISE, worse < 0, nearer), above, below)

    def mend(self, orders: Array) -> tuple[Array, bool]:
        """The best orders met, and whether they keep every row.

        Where no move helps, higher penalties on the broken rows lead out of most dead ends.
        """
        self._build_rows()
        met = []
        for _ in range(_ESCAPES):
            orders = self._descend(orders)
            self.left = self.rounding.left(orders)
            excess = np.maximum(self._rows(orders)[len(self.equalities) :], 0)
            outside = float(self._outside(orders).sum())
            if excess.sum() + outside <= NOISE:
                return orders, True
            met.append((excess[0] > NOISE, excess.sum() + outside, orders))
            self.penalties[excess > NOISE] *= _PENALTY_GROWTH
            if outside > NOISE and excess[0] <= NOISE:
                self.bound_penalty *= _PENALTY_GROWTH
        return min(met, key=lambda each: each[:2])[2], False

    def _build_rows(self) -> None:
        """Times the value after costs, a row in the weights is a sum over the orders."""
        book = self.rounding
        cuts = [*self.equalities, Cut(book.funded.astype(float), 1.0), *self.cuts]
        slopes, levels = np.array([c.slope for c in cuts]), np.array([c.level for c in cuts])
        self.per_share = (slopes * book.prices).T
        self.per_price = np.outer(book.prices, levels)
        self.kinks = [(row, *kink) for row, cut in enumerate(cuts) for kink in cut.kinks]
        self.room = levels - book.lots.held @ self.per_share
        self.room[len(self.equalities)] = book.spare
        self.penalties, self.bound_penalty = np.ones(1 + len(self.cuts)), _PENALTY_GROWTH

    def _parts(self, orders: Array) -> Array:
        """What each order adds to each row."""
        book, column = self.rounding, orders[..., None]
        paid = book.rates.on(orders) * np.abs(orders)
        parts = column * self.per_share + paid[..., None] * self.per_price
        for row, multiple, kink in self.kinks:
            move = (book.lots.held + orders) * book.prices - self.left * kink.centre
            parts[..., row] += multiple * np.where(move > 0, kink.above, -kink.below) * move
        return np.asarray(parts)

    def _rows(self, orders: Array) -> Array:
        return np.asarray(self._parts(orders).sum(axis=0) - self.room)

    def _outside(self, orders: Array) -> Array:
        book = self.rounding
        return self.limits.outside((book.lots.held + orders) * book.prices / self.left)

    def _descend(self, orders: Array) -> Array:
        while self.moves_left > 0 and (moved := self._step(orders)) is not None:
            orders, self.moves_left = moved, self.moves_left - 1
        return orders

    def _step(self, orders: Array) -> Array | None:
        """Better orders, a move or a swap away. Only a limit justifies straying from the ideal."""
        rows = self._rows(orders)
        cash, cuts = rows[len(self.equalities)], rows[len(self.equalities) + 1 :]
        breach = max(cuts.max(initial=0), self._outside(orders).max(initial=0))
        moves = self._moves(orders, max(cash, breach))
        near = _Moves._make(part[~moves.strays] for part in moves)
        if breach > NOISE:
            tiers = [moves]
        elif cash > NOISE:
            tiers = [near, moves]
        else:
            tiers = [near]
        for tier in tiers:
            chosen = self._best(rows, tier, np.arange(len(tier.assets))[:, None])
            if chosen is None:
                chosen = self._best(rows, tier, self._swaps(rows, tier))
            if chosen is not None:
                orders = orders.copy()
                orders[tier.assets[chosen]] = tier.orders[chosen]
                return orders
        return None

    def _moves(self, orders: Array, worst: float) -> _Moves:
        """A lot up and a lot down; and longer strides, lest a large breach take very many."""
        book, lots = self.rounding, self.rounding.lots
        least, finest = 1e-3 * lots.size, (lots.size * book.prices).min(initial=np.inf)
        longer = [money for money in (worst / 16, 2 * worst) if money > finest]
        strides = [least, *(np.maximum(money / book.prices, least) for money in longer)]
        ups = [lots.at_least(orders + stride) for stride in strides]
        new = np.array(ups + [lots.at_most(orders - stride) for stride in strides])
        below, above = book.neighbours
        strays = (new < np.minimum(below, orders)) | (new > np.maximum(above, orders))
        moved = np.nonzero((new != orders) & ~(strays & self.limits.fixed))
        return _Moves(
            moved[1],
            new[moved],
            (self._parts(new) - self._parts(orders))[moved],
            (self._outside(new) - self._outside(orders))[moved],
            (book.distances(new) - book.distances(orders))[moved],
            (np.abs(new - orders) * book.prices)[moved],
            strays[moved],
        )

    def _swaps(self, rows: Array, moves: _Moves) -> Indices:
        """Pairs among the moves that cost least and those that do most for the broken rows."""
        broken = (rows > NOISE) & (np.arange(len(rows)) >= len(self.equalities))
        blocked = moves.outside > NOISE
        costs = [moves.distance / moves.money]
        if broken.any():
            costs.append(moves.rows[:, broken].sum(axis=1) / moves.money)
        best = [np.lexsort((cost, blocked))[:_SWAP_CANDIDATES] for cost in costs]
        short = np.unique(np.concatenate(best))
        pairs = short[np.column_stack(np.triu_indices(len(short), 1))]
        return np.asarray(pairs[moves.assets[pairs[:, 0]] != moves.assets[pairs[:, 1]]])

    def _best(self, rows: Array, moves: _Moves, sets: Indices) -> Indices | None:
        """The set of moves that mends most cheaply; or else that comes nearest at no harm."""
        count = len(self.equalities)
        after = rows + moves.rows[sets].sum(axis=1)
        harm = (np.maximum(after[:, count:], 0) - np.maximum(rows[count:], 0)) @ self.penalties
        harm += self.bound_penalty * moves.outside[sets].sum(axis=1)
        drift = (np.abs(after[:, :count]) - np.abs(rows[:count])).sum(axis=1)
        distance = moves.distance[sets].sum(axis=1) + _PULL_OF_CASH * drift
        worthwhile = float(np.maximum(rows[count:], 0) @ self.penalties) / _MOVES_TO_MEND
        for least in (max(worthwhile, NOISE), NOISE):
            if (mends := harm < -least).any():
                return np.asarray(sets[mends][np.argmin(distance[mends] / -harm[mends])])
        harmless = (harm <= NOISE / 100) & ~moves.strays[sets].any(axis=1)
        if (nears := harmless & (distance < -NOISE)).any():
            gains = distance[nears] / moves.money[sets[nears]].sum(axis=1)
            return np.asarray(sets[nears][np.argmin(gains)])
        return None
