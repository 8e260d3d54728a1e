"""Expectations under one continuous `scipy.stats` law, and the weight of its tail."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from .closed_forms import LOG_MOMENT, STOP_LOSS
from .density import DISTANCES, LOG_UNDERFLOW, LogDensity
from .frozen import Frozen, refuse_density
from .quadrature import cell_points, integrate_cells

# A tail whose density has not underflowed within this many cells is continued as that series.
_LONG_TAIL = 16
# A density that does not integrate to one within this is not to be trusted.
_MASS_TOLERANCE = 1e-5
# Below this, a survival function that is one less the cdf has lost half its digits.
_SMALL_TAIL = 1e-8


class _Side(NamedTuple):
    """Edges from the median outwards, and whether the tail goes on beyond the last."""

    edges: Array
    long: bool


class Component:
    """A frozen continuous law. Its methods mean what those of `Law` do."""

    def __init__(self, frozen: Frozen) -> None:
        self.frozen = frozen
        self.low, self.high = map(float, frozen.support())
        lower, self.median, upper = map(float, frozen.quantile(np.array([0.25, 0.5, 0.75])))
        self.spread = upper - lower

    def stop_loss(self, level: float) -> float:
        law = self.frozen
        if law.family in STOP_LOSS:
            location, scale = float(law.location), float(law.scale)
            standard = STOP_LOSS[law.family]((level - location) / scale, *map(float, law.shapes))
            if standard is not None:
                return scale * standard
        return self.expect(lambda losses: losses - level, level, math.inf)

    def expect(self, function: Callable[[Array], Array], lower: float, upper: float) -> float:
        left, right = self._sides
        above = self._expect_side(function, max(lower, self.median), upper, right)
        if above == math.inf:
            return above
        return above + self._expect_side(function, lower, min(upper, self.median), left)

    def survival(self, losses: ArrayLike) -> Array:
        """SciPy's, except in a far tail that it rounds away: there the density is summed."""
        tails = np.array(self.frozen.survival(losses), dtype=float)
        far = tails < _SMALL_TAIL
        if far.any() and self._rounds_tail_away:
            points = np.asarray(losses, dtype=float)[far]
            edges = np.union1d(points, self.median + self.spread * DISTANCES)
            edges = edges[(edges >= points.min()) & np.isfinite(edges)]
            cells = integrate_cells(lambda x: np.exp(self.log_density(x)), edges)
            # Of a power tail, this much lies beyond the last edge.
            rest = edges[-1] * np.exp(self.log_density(edges[-1:])) / self.tail_index
            beyond = np.cumsum(np.append(cells, rest)[::-1])[::-1]
            tails[far] = np.interp(points, edges, beyond)
        return tails

    @cached_property
    def _rounds_tail_away(self) -> bool:
        """Whether a power tail is said to be over where there is still a density."""
        _, right = self._sides
        return right.long and not self.frozen.survival(right.edges[-1]) > 0

    def log_moment(self, rate: float, lower: float) -> float:
        law = self.frozen
        if law.family in LOG_MOMENT and lower == -math.inf:
            return rate * float(law.location) + LOG_MOMENT[law.family](rate * float(law.scale))
        if rate >= self.decay_rate * (1 - 1e-9):
            return math.inf
        # Up to `top` the exponential cannot underflow where there is weight.
        top = self.high if rate * (self.high - self.median) < 300 else self.median
        near = self.expect(lambda losses: np.exp(rate * (losses - top)), lower, top)
        far = self._far_log_moment(rate, max(lower, top))
        return float(np.logaddexp(rate * top + math.log(near), far)) if near > 0 else far

    def _far_log_moment(self, rate: float, lower: float) -> float:
        """In logarithms throughout, as the weight can lie where the density underflows."""
        edges = np.append(lower, self.median + self.spread * DISTANCES[:60])
        edges = np.unique(np.clip(edges, lower, self.high))
        if len(edges) < 2:
            return -math.inf
        points = cell_points(edges[:-1], edges[1:]).ravel()
        heights = rate * points + self.log_density(points)
        peak = float(heights.max())
        if peak == -math.inf:
            return peak
        edges = np.union1d(edges, points[np.argmax(heights)])

        def scaled(losses: Array) -> Array:
            return np.exp(np.minimum(rate * losses + self.log_density(losses) - peak, 600))

        return peak + math.log(integrate_cells(scaled, edges).sum())

    @property
    def tail_index(self) -> float:
        if self.high < math.inf:
            return math.inf
        _, heights = self._far_tail
        return float((heights[1] - heights[2]) / math.log(2) - 1)

    @property
    def decay_rate(self) -> float:
        """The `rate` from which on `E exp(rate * loss)` is infinite."""
        if self.high < math.inf:
            return math.inf
        distances, heights = self._far_tail
        nearer, farther = -np.diff(heights) / np.diff(distances)
        # A factor that is a power of the loss bends the slope a little, and ever less.
        settled = 1e-6 + min(20 * self.spread / distances[2], 0.1)
        if farther > nearer * (1 + settled):
            return math.inf
        return float(farther) if farther > nearer * (1 - settled) else 0.0

    @cached_property
    def _far_tail(self) -> tuple[Array, Array]:
        """The three farthest distances at which the log density is reliable, and its values."""
        _ = self._sides  # A density that does not add up says nothing of the tail.
        distances = self.spread * DISTANCES
        heights = self.log_density(self.median + distances)
        denormal = (heights > -746) & (heights < LOG_UNDERFLOW)
        reliable = np.flatnonzero((heights > -1e200) & ~denormal)
        last = max(int(reliable.max(initial=0)), 2)
        return distances[last - 2 : last + 1], np.maximum(heights[last - 2 : last + 1], -1e200)

    @cached_property
    def log_density(self) -> LogDensity:
        return LogDensity(self.frozen.log_density, self.median, self.spread)

    @cached_property
    def _sides(self) -> tuple[_Side, _Side]:
        """The cells to the left and right, once the density has been seen to add up over them."""
        sides = self._side(-1, self.low), self._side(1, self.high)
        if self.frozen.family not in STOP_LOSS:
            mass = sum(self._expect_side(np.ones_like, -math.inf, math.inf, side) for side in sides)
            if not abs(mass - 1) < _MASS_TOLERANCE:
                refuse_density(self.frozen)
        return sides

    def _side(self, direction: int, end: float) -> _Side:
        edges = self.median + direction * self.spread * DISTANCES
        if math.isfinite(end):
            return _Side(np.array([self.median, *edges[direction * (end - edges) > 0], end]), False)
        alive = np.flatnonzero(self.log_density(edges) > LOG_UNDERFLOW).max(initial=0) + 1
        long = bool(alive > _LONG_TAIL)
        return _Side(np.append(self.median, edges[: alive if long else alive + 1]), long)

    def _expect_side(
        self, function: Callable[[Array], Array], lower: float, upper: float, side: _Side
    ) -> float:
        edges = np.unique(np.clip(side.edges, lower, upper))
        if lower >= upper or len(edges) < 2:
            return 0.0
        # Where the density is infinite at the end of the support, its mass is taken from the cdf.
        end, rightward = side.edges[-1:], side.edges[-1] > self.median
        with np.errstate(all="ignore"):
            singular = lower <= end[0] <= upper and self.frozen.log_density(end[0]) == math.inf
            anchor = float(function(end)[0]) if singular else 0.0
        mass = float(np.ptp(self.frozen.cdf(edges[[0, -1]]))) if singular else 0.0
        level = anchor * mass / float(np.ptp(edges))

        def weighted(losses: Array) -> Array:
            density = np.exp(self.log_density(losses))
            with np.errstate(all="ignore"):
                return level + np.where(density > 0, (function(losses) - anchor) * density, 0.0)

        cells = integrate_cells(weighted, edges)
        if not np.isfinite(cells).all():
            return math.inf if rightward else math.copysign(math.inf, function(edges[:1])[0])
        total = float(cells.sum())
        if side.long and lower < end[0] < upper and len(cells) > 10:
            total += _series_remainder(*(cells[-2:] if rightward else cells[1::-1]))
        return total


def _series_remainder(before: float, last: float) -> float:
    """The rest of a geometric series, which is infinite unless its terms shrink."""
    if abs(last) < 1e-290 or last / (before or -last) < 0:
        return 0.0
    ratio = last / before
    return float(last * ratio / (1 - ratio)) if ratio < 1 - 1e-6 else math.copysign(math.inf, last)
