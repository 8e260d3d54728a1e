"""Expectations under one continuous `scipy.stats` law, and the weight of its tail."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Array
from .closed_forms import LOG_MOMENT, STOP_LOSS
from .quadrature import cell_points, integrate_cells

# Cells double in width away from the median, so a power tail gives a geometric series.
_DISTANCES = 2.0 ** np.arange(-2, 200)
# A tail whose density has not underflowed within this many cells is continued as that series.
_LONG_TAIL = 16
_LOG_UNDERFLOW = -700


class Component:
    """A frozen continuous law. Its methods mean what those of `Law` do."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.low, self.high = map(float, frozen.support())
        lower, self.median, upper = map(float, frozen.ppf([0.25, 0.5, 0.75]))
        self.spread = upper - lower
        names = (frozen.dist.shapes or "").replace(",", " ").split()
        given = dict(zip([*names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
        self._shapes = [float(given[name]) for name in names]
        self._location, self._scale = float(given.get("loc", 0)), float(given.get("scale", 1))
        built_in = type(frozen.dist).__module__.startswith("scipy.")
        self._name = frozen.dist.name if built_in else ""
        self._left, self._right = self._side(-1, self.low), self._side(1, self.high)

    def stop_loss(self, level: float) -> float:
        if self._name in STOP_LOSS:
            standard = STOP_LOSS[self._name]((level - self._location) / self._scale, *self._shapes)
            if standard is not None:
                return self._scale * standard
        return self.expect(lambda losses: losses - level, level, math.inf)

    def expect(self, function: Callable[[Array], Array], lower: float, upper: float) -> float:
        right = self._expect_side(function, max(lower, self.median), upper, *self._right)
        if right == math.inf:
            return right
        return right + self._expect_side(function, lower, min(upper, self.median), *self._left)

    def log_moment(self, rate: float, lower: float) -> float:
        if self._name in LOG_MOMENT and lower == -math.inf:
            return rate * self._location + LOG_MOMENT[self._name](rate * self._scale)
        if rate >= self.decay_rate * (1 - 1e-9):
            return math.inf
        # Up to `top` the exponential cannot underflow where there is weight.
        top = self.high if rate * (self.high - self.median) < 300 else self.median
        near = self.expect(lambda losses: np.exp(rate * (losses - top)), lower, top)
        far = self._far_log_moment(rate, max(lower, top))
        return float(np.logaddexp(rate * top + math.log(near), far)) if near > 0 else far

    def _far_log_moment(self, rate: float, lower: float) -> float:
        """In logarithms throughout, as the weight can lie where the density underflows."""
        edges = np.append(lower, self.median + self.spread * _DISTANCES[:60])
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
        distances = self.spread * _DISTANCES
        heights = self.log_density(self.median + distances)
        denormal = (heights > -746) & (heights < _LOG_UNDERFLOW)
        reliable = np.flatnonzero((heights > -1e200) & ~denormal)
        last = max(int(reliable.max(initial=0)), 2)
        return distances[last - 2 : last + 1], np.maximum(heights[last - 2 : last + 1], -1e200)

    def log_density(self, losses: Array) -> Array:
        with np.errstate(all="ignore"):
            heights = self.frozen.logpdf(losses)
        return np.where(np.isfinite(heights), heights, -np.inf)

    def _side(self, direction: int, end: float) -> tuple[Array, bool]:
        """Edges from the median outwards, and whether the tail goes on beyond the last."""
        edges = self.median + direction * self.spread * _DISTANCES
        if math.isfinite(end):
            return np.array([self.median, *edges[direction * (end - edges) > 0], end]), False
        alive = np.flatnonzero(self.log_density(edges) > _LOG_UNDERFLOW).max(initial=0) + 1
        long = bool(alive > _LONG_TAIL)
        return np.append(self.median, edges[: alive if long else alive + 1]), long

    def _expect_side(
        self,
        function: Callable[[Array], Array],
        lower: float,
        upper: float,
        side: Array,
        long: bool,
    ) -> float:
        edges = np.unique(np.clip(side, lower, upper))
        if lower >= upper or len(edges) < 2:
            return 0.0
        # Where the density is infinite at the end of the support, its mass is taken from the cdf.
        end, rightward = side[-1:], side[-1] > side[0]
        with np.errstate(all="ignore"):
            singular = lower <= end[0] <= upper and bool(np.isinf(self.frozen.pdf(end[0])))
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
        if long and lower < end[0] < upper and len(cells) > 10:
            total += _series_remainder(*(cells[-2:] if rightward else cells[1::-1]))
        return total


def _series_remainder(before: float, last: float) -> float:
    """The rest of a geometric series, which is infinite unless its terms shrink."""
    if abs(last) < 1e-290 or last / (before or -last) < 0:
        return 0.0
    ratio = last / before
    return float(last * ratio / (1 - ratio)) if ratio < 1 - 1e-6 else math.copysign(math.inf, last)
