"""A log density that can be trusted far out, where some of SciPy's turn to noise or overflow."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array

#: Cells double in width away from the median, so a power tail gives a geometric series.
DISTANCES = 2.0 ** np.arange(-2, 200)
LOG_UNDERFLOW = -700
# From one doubling to the next, the slope of a power tail changes by less than the first.
# Rounding alone changes it by less than the second.
_SETTLED, _ROUNDING = 1e-5, 1e-9


class _PowerTail(NamedTuple):
    """From the signed distance `start` on, the log density falls in line with the log distance."""

    start: float
    height: float
    slope: float


class LogDensity:
    """SciPy's log density, but a power tail that ends in noise is continued from its best point."""

    def __init__(self, given: Callable[[Array], Array], median: float, spread: float) -> None:
        self._given, self._median = given, median
        tails = (self._noisy_tail(direction * spread * DISTANCES) for direction in (-1, 1))
        self._tails = [tail for tail in tails if tail is not None]

    def __call__(self, losses: Array) -> Array:
        heights, near = np.empty(losses.shape), np.ones(losses.shape, dtype=bool)
        for tail in self._tails:
            ratios = (losses - self._median) / tail.start
            far = ratios > 1
            heights[far] = tail.height + tail.slope * np.log(ratios[far])
            near &= ~far
        with np.errstate(all="ignore"):
            heights[near] = self._given(losses[near])
        return np.where(np.isfinite(heights), heights, -np.inf)

    def _noisy_tail(self, distances: Array) -> _PowerTail | None:
        heights, overflows = self._probe(distances)
        slopes = np.diff(heights) / math.log(2)
        bends = np.diff(slopes)
        if len(bends) < 2:
            return None
        unrest = np.maximum(np.abs(bends[1:]), np.abs(bends[:-1]))
        best = int(np.argmin(unrest))
        if unrest[best] > _SETTLED or slopes[best] > -1:
            return None
        # A tail that truly thins out bends one way only.
        later = bends[best:]
        if overflows or (later.max() > _ROUNDING and later.min() < -_ROUNDING):
            return _PowerTail(distances[best + 2], heights[best + 2], slopes[best + 1])
        return None

    def _probe(self, distances: Array) -> tuple[Array, bool]:
        """The heights until the density underflows, and whether SciPy overflowed on the way."""
        try:
            with np.errstate(all="ignore"):
                heights = np.asarray(self._given(self._median + distances), dtype=float)
        except OverflowError:
            return self._probe(distances[: len(distances) // 2])[0], True
        alive = np.isfinite(heights) & (heights > LOG_UNDERFLOW)
        return heights[np.logical_and.accumulate(alive)], False
