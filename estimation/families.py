"""The Gaussian, Laplace and Student t procedures: a location and a scale by maximum likelihood."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np
import scipy

from ..core.arrays import Array, Mask
from ..core.errors import InputError, positive_number
from ..measures.base import RiskMeasure
from ..measures.catalog import VaR
from ..measures.laws.frozen import ScipyLaw
from ..measures.quantiles import lower_quantile
from ..scenarios.models.likelihood import Likelihood
from .fit import LikelihoodFit, observed_information
from .sample import Sample

_DEGREES = (0.5, 1000.0)
_LEAST_LOG_SCALE = -12.0


class LocationScale(LikelihoodFit):
    """The parameters are a shift in scales, the log of a stretch, and a shape."""

    least_shape = -math.inf

    def __init__(self, sample: Sample, *, zero_mean: bool = False) -> None:
        if np.ptp(sample.losses) == 0:
            raise InputError(
                "A law cannot be fitted to losses that are all equal. Use method='historical'."
            )
        self.sample = sample
        self.free = np.array([not zero_mean, True, False])
        self.location, self.scale, shape = self._fit()
        self.best = np.array([0.0, 0.0, shape])

    @abstractmethod
    def _fit(self) -> tuple[float, float, float]:
        """The location, the scale and the shape."""

    @abstractmethod
    def _family(self, shape: float) -> tuple[ScipyLaw, tuple[float, ...]]:
        """The `scipy.stats` family and its shape arguments."""

    @abstractmethod
    def _log_density(self, shocks: Array, shape: float) -> Array:
        """Up to a constant. SciPy's own is too slow per call for a search."""

    @abstractmethod
    def _information(self) -> Array:
        """Fisher's, of one observation."""

    def risk(self, measure: RiskMeasure, location: float, scale: float) -> float:
        shift = (location - self.location) / self.scale
        return self.value_at(measure, np.array([shift, math.log(scale / self.scale), self.best[2]]))

    def value_at(self, measure: RiskMeasure, parameters: Array) -> float:
        shift, log_stretch, shape = parameters
        family, arguments = self._family(shape)
        location, scale = self.location + shift * self.scale, self.scale * math.exp(log_stretch)
        return measure.of_distribution(family(*arguments, loc=location, scale=scale))

    def likelihood(self) -> Likelihood:
        shocks, size = self._shocks(self.sample.losses), self.sample.size
        least = self._misfit(shocks, self.best)
        return Likelihood(
            self.best,
            _inverse(self._information(), self.free) / size,
            lambda parameters: 2 * size * (self._misfit(shocks, parameters) - least),
            self.least_shape,
        )

    def _misfit(self, shocks: Array, parameters: Array) -> float:
        """Minus the mean log likelihood."""
        shift, log_stretch, shape = parameters
        heights = self._log_density((shocks - shift) / math.exp(log_stretch), shape)
        return float(log_stretch - self.sample.probabilities @ heights)

    def transform(self, shocks: Array, random: np.random.Generator) -> Array:
        family, arguments = self._family(self.best[2])
        return np.asarray(family.cdf(shocks, *arguments))

    def parameters(self) -> dict[str, float]:
        return {"location": self.location, "scale": self.scale}

    def _shocks(self, losses: Array) -> Array:
        return (losses - self.location) / self.scale


class Gaussian(LocationScale):
    fixed_shock = True

    def _fit(self) -> tuple[float, float, float]:
        losses, probabilities = self.sample.losses, self.sample.probabilities
        mean = float(probabilities @ losses) if self.free[0] else 0.0
        return mean, math.sqrt(probabilities @ (losses - mean) ** 2), 0.0

    def _family(self, shape: float) -> tuple[ScipyLaw, tuple[float, ...]]:
        return scipy.stats.norm, ()

    def _log_density(self, shocks: Array, shape: float) -> Array:
        return -(shocks**2) / 2

    def _information(self) -> Array:
        return np.diag([1.0, 2.0, 0.0])

    def parameter_influence(self, added: Array) -> Array:
        shocks = self._shocks(added)
        return np.array([shocks, (shocks**2 - 1) / 2, np.zeros_like(shocks)])


class Laplace(LocationScale):
    fixed_shock = True

    def _fit(self) -> tuple[float, float, float]:
        losses, probabilities = self.sample.losses, self.sample.probabilities
        lower = lower_quantile(losses, probabilities, 0.5)
        upper = -lower_quantile(-losses, probabilities, 0.5)
        median = (lower + upper) / 2 if self.free[0] else 0.0
        return median, float(probabilities @ np.abs(losses - median)), 0.0

    def _family(self, shape: float) -> tuple[ScipyLaw, tuple[float, ...]]:
        return scipy.stats.laplace, ()

    def _log_density(self, shocks: Array, shape: float) -> Array:
        return -np.abs(shocks)

    def _information(self) -> Array:
        return np.diag([1.0, 1.0, 0.0])

    def parameter_influence(self, added: Array) -> Array:
        of_median = VaR(0.5).influence(added, self.sample.losses, self.sample.probabilities)
        of_scale = np.abs(self._shocks(added)) - 1
        return np.array([of_median / self.scale, of_scale, np.zeros_like(added)])


class Student(LocationScale):
    """Its shape is one over the degrees of freedom, which are fitted unless they are given."""

    refit = 20

    def __init__(
        self, sample: Sample, *, zero_mean: bool = False, degrees_of_freedom: float | None = None
    ) -> None:
        given = degrees_of_freedom
        self._degrees = None if given is None else positive_number(given, "degrees_of_freedom")
        self.least_shape = 1 / _DEGREES[1] if given is None else -math.inf
        super().__init__(sample, zero_mean=zero_mean)

    def _fit(self) -> tuple[float, float, float]:
        self.free[2] = self._degrees is None
        weights, start = self.sample.probabilities, Laplace(self.sample, zero_mean=not self.free[0])
        # Outliers inflate a mean deviation without limit, which would mislead the search.
        distances = np.abs(self.sample.losses - start.location)
        unit = lower_quantile(distances, weights, 0.5) or start.scale
        shocks = (self.sample.losses - start.location) / unit

        def misfit(parameters: Array) -> tuple[float, Array]:
            return self._misfit(shocks, parameters), -_student_scores(shocks, parameters) @ weights

        shapes = (1 / self._degrees,) * 2 if self._degrees else (1 / _DEGREES[1], 1 / _DEGREES[0])
        found = scipy.optimize.minimize(
            misfit,
            [0.0, 0.0, float(np.clip(0.25, *shapes))],
            jac=True,
            method="L-BFGS-B",
            bounds=[(None, None) if self.free[0] else (0, 0), (_LEAST_LOG_SCALE, 30), shapes],
            options={"ftol": 1e-15, "gtol": 1e-9},
        )
        shift, log_stretch, shape = map(float, found.x)
        if log_stretch < _LEAST_LOG_SCALE + 3 or abs(found.jac[1]) > 1e-4:
            raise InputError(
                "The Student t fit collapses onto one value, as it does when many losses are "
                "equal. Look for stale prices, or use method='historical'."
            )
        return start.location + shift * unit, unit * math.exp(log_stretch), shape

    def _family(self, shape: float) -> tuple[ScipyLaw, tuple[float, ...]]:
        return scipy.stats.t, (1 / shape,)

    def _log_density(self, shocks: Array, shape: float) -> Array:
        peak = math.log(shape) / 2 - float(scipy.special.betaln(0.5, 0.5 / shape))
        return peak - (1 + 1 / shape) / 2 * np.log1p(shape * shocks**2)

    def _information(self) -> Array:
        degrees = 1 / self.best[2]
        one, three = degrees + 1, degrees + 3
        bend = -float(np.diff(scipy.special.polygamma(1, [degrees / 2, one / 2]))[0]) / 4
        of_shape = degrees**4 * (bend - (degrees + 5) / (2 * degrees * one * three))
        joint = 2 * degrees**2 / (one * three)
        return np.array(
            [[one / three, 0, 0], [0, 2 * degrees / three, joint], [0, joint, of_shape]]
        )

    def parameter_influence(self, added: Array) -> Array:
        shocks, weights = self._shocks(self.sample.losses), self.sample.probabilities
        information = observed_information(lambda p: _student_scores(shocks, p), self.best, weights)
        inside = _DEGREES[0] * 1.001 < 1 / self.best[2] < _DEGREES[1] / 1.001
        free = self.free & np.array([True, True, inside])
        return _inverse(information, free) @ _student_scores(self._shocks(added), self.best)

    def parameters(self) -> dict[str, float]:
        return super().parameters() | {"degrees_of_freedom": 1 / float(self.best[2])}


def _student_scores(shocks: Array, parameters: Array) -> Array:
    """The slopes of the log density in the shift, the log stretch and the shape."""
    shift, log_stretch, shape = parameters
    degrees, stretch = 1 / shape, math.exp(log_stretch)
    standard = (shocks - shift) / stretch
    pull = (degrees + 1) * standard / (degrees + standard**2)
    gap = scipy.special.digamma((degrees + 1) / 2) - scipy.special.digamma(degrees / 2)
    by_degrees = (gap - np.log1p(standard**2 / degrees) + (pull * standard - 1) / degrees) / 2
    return np.array([pull / stretch, pull * standard - 1, -(degrees**2) * by_degrees])


def _inverse(information: Array, free: Mask) -> Array:
    inverse, among = np.zeros_like(information), np.ix_(free, free)
    inverse[among] = np.linalg.inv(information[among])
    return inverse
