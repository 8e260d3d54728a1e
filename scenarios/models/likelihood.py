"""The interval of any figure that is a function of parameters fitted by maximum likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ...core.arrays import Array

_STEP = 1e-4
_TURNS = (-0.6, -0.3, 0.0, 0.3, 0.6)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The parameters have no unit. The last is the shape, and a larger one is a heavier tail.

    Attributes:
        covariance: A parameter that is held fixed has a row and a column of zeros.
        deviance: Twice the log likelihood that is lost by moving from `best`.
    """

    best: Array
    covariance: Array
    deviance: Callable[[Array], float]
    least_shape: float

    def bounds(
        self, figure: Callable[[Array], float], size: float, level: float
    ) -> tuple[float, float]:
        """The least and the greatest value that the likelihood-ratio test does not reject.

        That is the profile likelihood, searched along a few directions that hold its extremes.
        """
        directions = self._directions(self.slopes(figure))
        radius = float(scipy.special.stdtrit(size - 1, (1 + level) / 2))
        edges = [self._edge(side * each, radius) for each in directions for side in (-1, 1)]
        values = [figure(point) for point in (self.best, *edges)]
        return min(values), max(values)

    def _directions(self, slopes: Array) -> list[Array]:
        """Steps of about a standard error: the steepest, and turns of it that alter the shape."""
        if not np.isfinite(slopes).all():
            # Only the last free parameter, a shape or a scale, can make the value finite.
            slopes = np.eye(len(slopes))[np.flatnonzero(self.covariance.diagonal())[-1]]
        steepest = self.covariance @ slopes
        if not slopes @ steepest > 0:
            return []
        steepest /= math.sqrt(slopes @ steepest)
        across = self.covariance[-1] - steepest[-1] * steepest
        if across[-1] <= 1e-9 * self.covariance[-1, -1]:
            return [steepest]
        return [steepest + turn * across / math.sqrt(across[-1]) for turn in _TURNS]

    def slopes(self, figure: Callable[[Array], float]) -> Array:
        """Of a figure in each parameter, at `best`."""
        slopes = np.zeros(len(self.best))
        for place in np.flatnonzero(self.covariance.diagonal()):
            step = _STEP * np.eye(len(self.best))[place]
            rise = figure(self.best + step)
            slopes[place] = (rise - figure(self.best - step)) / (2 * _STEP)
        return slopes

    def _edge(self, direction: Array, radius: float) -> Array:
        def point(distance: float) -> Array:
            moved = self.best + distance * direction
            if moved[-1] < self.least_shape:
                # The other parameters take their likeliest values, given the shape at its limit.
                moved += (self.least_shape - moved[-1]) * self.covariance[-1] / variance
            return moved

        def surplus(distance: float) -> float:
            with np.errstate(all="ignore"):
                return float(np.fmin(self.deviance(point(distance)), 1e6)) - radius**2

        variance, far = self.covariance[-1, -1], 8 * radius
        return point(far if surplus(far) < 0 else scipy.optimize.brentq(surplus, 0, far, xtol=1e-4))
