"""`Fit`: a law estimated from a sample, and what can be asked of it for any measure."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
import scipy

from ...scenarios.matrix import Array
from ..base import RiskMeasure
from .sample import Sample

_STEP = 1e-4
_TURNS = (-0.6, -0.3, 0.0, 0.3, 0.6)


class Fit(ABC):
    """The loss is `location + scale * shock`, where the procedure gives the shock's law."""

    #: Rows between refits in a rolling forecast, unless the user says.
    refit: ClassVar[int] = 1
    #: Whether the shock has the same law whatever the sample.
    fixed_shock: ClassVar[bool] = False

    #: The observations that the law was fitted to, in the unit of the next loss.
    sample: Sample
    location = 0.0
    scale = 1.0
    #: Why there is no interval or influence function, if there is none.
    obstacle = ""

    @abstractmethod
    def risk(self, measure: RiskMeasure, location: float, scale: float) -> float:
        """The measure of `location + scale * shock`."""

    @abstractmethod
    def transform(self, shocks: Array, random: np.random.Generator) -> Array:
        """The cdf, which is drawn uniformly from within a jump."""

    @abstractmethod
    def influence(self, measure: RiskMeasure, added: Array) -> Array:
        """The slope of `value` in `e`, as each added loss is given a small probability `e`."""

    @abstractmethod
    def bounds(self, measure: RiskMeasure, level: float, seed: int | None) -> tuple[float, float]:
        """A confidence interval. An end is infinite where the data do not bound the figure."""

    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """What was fitted, by name."""

    def value(self, measure: RiskMeasure) -> float:
        return self.risk(measure, self.location, self.scale)

    def path(self, later: Array) -> tuple[Array, Array]:
        """The location and scale of each later loss, given those before it."""
        return np.full(len(later), self.location), np.full(len(later), self.scale)


class LikelihoodFit(Fit):
    """A fit by maximum likelihood, whose interval and influence follow from its parameters.

    The parameters have no unit. The last is the shape, and a larger one is a heavier tail.
    """

    best: Array
    #: A parameter that is held fixed has a row and a column of zeros.
    covariance: Array
    least_shape = -math.inf

    @abstractmethod
    def value_at(self, measure: RiskMeasure, parameters: Array) -> float:
        """The measure under other parameters."""

    @abstractmethod
    def deviance(self, parameters: Array) -> float:
        """Twice the log likelihood that is lost by moving from `best`."""

    @abstractmethod
    def parameter_influence(self, added: Array) -> Array:
        """A row for each parameter, and a column for each added loss."""

    def influence(self, measure: RiskMeasure, added: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self._slopes(measure) @ self.parameter_influence(added))

    def bounds(self, measure: RiskMeasure, level: float, seed: int | None) -> tuple[float, float]:
        """The least and the greatest value that the likelihood-ratio test does not reject.

        That is the profile likelihood, searched along a few directions that hold its extremes.
        """
        value, directions = self.value(measure), self._directions(self._slopes(measure))
        radius = float(scipy.special.stdtrit(self.sample.size - 1, (1 + level) / 2))
        edges = [self._edge(side * each, radius) for each in directions for side in (-1, 1)]
        values = [value, *(self.value_at(measure, edge) for edge in edges)]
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

    def _slopes(self, measure: RiskMeasure) -> Array:
        slopes = np.zeros(len(self.best))
        for place in np.flatnonzero(self.covariance.diagonal()):
            step = _STEP * np.eye(len(self.best))[place]
            rise = self.value_at(measure, self.best + step)
            slopes[place] = (rise - self.value_at(measure, self.best - step)) / (2 * _STEP)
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


def scales_and_shifts(measure: RiskMeasure) -> bool:
    """Whether `risk(m + s * L) == m + s * risk(L)`."""
    return measure.properties.cash_additive and measure.properties.degree == 1


def observed_information(
    scores: Callable[[Array], Array], parameters: Array, weights: Array
) -> Array:
    """Minus the mean slope of the scores, which have a row per parameter and a column per loss."""
    steps = 1e-6 * np.eye(len(parameters))
    rows = [(scores(parameters - step) - scores(parameters + step)) @ weights for step in steps]
    return np.array(rows) / 2e-6
