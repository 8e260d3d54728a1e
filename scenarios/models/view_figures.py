"""The figures that a view can be about, each as a condition that is linear in the probabilities.

A figure that is not linear becomes so once its anchor is fixed: the mean for a volatility, the
VaR for a CVaR. The condition is exact where the anchor is that of the probabilities themselves.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Mask
from ...core.errors import InputError, warn


@dataclass(frozen=True, eq=False)
class Expectation:
    """The mean of a series; for an indicator, a probability. The base of the other figures."""

    series: Array

    def value(self, probabilities: Array) -> float:
        return float(probabilities @ self.series)

    def unit(self) -> float:
        """The size against which a miss is judged."""
        return float(np.abs(self.series).max()) or 1.0

    def reach(self, possible: Mask) -> tuple[float, float]:
        """Bounds on the figure, whatever the probabilities of the possible scenarios."""
        return float(self.series[possible].min()), float(self.series[possible].max())

    def limits(self, lower: float, upper: float) -> tuple[float, float]:
        """The limits to impose, for those asked."""
        return lower, upper

    def anchor(self, probabilities: Array, upper: float) -> Array:
        return np.empty(0)

    def excess(self, limit: float, side: int, anchor: Array) -> Array:
        """A series whose mean has the sign of `value - limit`. `side` is 1 for an upper limit."""
        return self.series - limit


class StandardDeviation(Expectation):
    def value(self, probabilities: Array) -> float:
        return _moments(self.series, probabilities)[1]

    def reach(self, possible: Mask) -> tuple[float, float]:
        return 0.0, float(np.ptp(self.series[possible])) / 2

    def anchor(self, probabilities: Array, upper: float) -> Array:
        return np.array([probabilities @ self.series])

    def excess(self, limit: float, side: int, anchor: Array) -> Array:
        return np.asarray((self.series - anchor[0]) ** 2 - limit**2)


@dataclass(frozen=True, eq=False)
class Correlation(Expectation):
    other: Array

    def __post_init__(self) -> None:
        if np.ptp(self.series) == 0 or np.ptp(self.other) == 0:
            raise InputError("An asset or portfolio that never changes has no correlation.")

    def value(self, probabilities: Array) -> float:
        first, second = self._standardised(self.anchor(probabilities, math.inf))
        return float(probabilities @ (first * second))

    def unit(self) -> float:
        return 1.0

    def reach(self, possible: Mask) -> tuple[float, float]:
        return -1.0, 1.0

    def anchor(self, probabilities: Array, upper: float) -> Array:
        return np.array(
            [*_moments(self.series, probabilities), *_moments(self.other, probabilities)]
        )

    def excess(self, limit: float, side: int, anchor: Array) -> Array:
        first, second = self._standardised(anchor)
        return first * second - limit * (first**2 + second**2) / 2

    def _standardised(self, anchor: Array) -> tuple[Array, Array]:
        first = (self.series - anchor[0]) / max(anchor[1], 1e-9 * np.ptp(self.series))
        return first, (self.other - anchor[2]) / max(anchor[3], 1e-9 * np.ptp(self.other))


@dataclass(frozen=True, eq=False)
class Quantile(Expectation):
    """The VaR of a series of losses."""

    confidence: float

    def value(self, probabilities: Array) -> float:
        return _quantile(self.series, probabilities, self.confidence)

    def limits(self, lower: float, upper: float) -> tuple[float, float]:
        if lower < upper or not self.series.min() <= lower <= self.series.max():
            return lower, upper
        nearest = float(self.series[np.abs(self.series - lower).argmin()])
        if abs(nearest - lower) > 0.01 * abs(lower):
            warn(
                f"A VaR is always some scenario's loss, and the nearest to {lower:g} is "
                f"{nearest:g}, so that is used. More scenarios would come closer."
            )
        return nearest, nearest

    def excess(self, limit: float, side: int, anchor: Array) -> Array:
        beyond = self.series > limit if side > 0 else self.series >= limit
        # At the tail's exact probability, rounding would decide which loss is the VaR.
        return np.asarray(beyond - (1 - self.confidence) * (1 - side * 1e-6))


@dataclass(frozen=True, eq=False)
class TailMean(Expectation):
    """The CVaR of a series of losses."""

    confidence: float

    def value(self, probabilities: Array) -> float:
        return float(probabilities @ self.excess(0, 0, self.anchor(probabilities, math.inf)))

    def anchor(self, probabilities: Array, upper: float) -> Array:
        # No probabilities meet a cap on the CVaR with the VaR above it.
        return np.array([min(_quantile(self.series, probabilities, self.confidence), upper)])

    def excess(self, limit: float, side: int, anchor: Array) -> Array:
        beyond = np.maximum(self.series - anchor[0], 0)
        return np.asarray(anchor[0] - limit + beyond / (1 - self.confidence))


def _moments(series: Array, probabilities: Array) -> tuple[float, float]:
    mean = float(probabilities @ series)
    return mean, math.sqrt(probabilities @ (series - mean) ** 2)


def _quantile(series: Array, probabilities: Array, level: float) -> float:
    return float(np.quantile(series, level - 1e-12, weights=probabilities, method="inverted_cdf"))
