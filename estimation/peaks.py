"""The peaks-over-threshold procedure."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import scipy

from ..core.arrays import Array, Mask
from ..core.errors import InputError
from ..core.labels import equally_likely
from ..measures.base import RiskMeasure
from ..scenarios.models import pareto
from ..scenarios.models.likelihood import Likelihood
from ..scenarios.models.tail_fit import choose_threshold, fit_sorted
from .fit import LikelihoodFit, observed_information
from .sample import Sample
from .spliced import SplicedLaw


class Peaks(LikelihoodFit):
    """The parameters are the log odds of an exceedance, the log of a stretch, and the shape."""

    refit = 20

    def __init__(
        self, sample: Sample, *, threshold: float | None = None, exceedances: int | None = None
    ) -> None:
        self.sample = sample
        self._shocks = (sample.losses - self.location) / self.scale
        ascending = np.sort(self._shocks)
        tail = fit_sorted(ascending, choose_threshold(ascending, threshold, exceedances))
        self._threshold, self._in_tail = tail.threshold, self._shocks > tail.threshold
        if self._in_tail.all():
            raise InputError(f"Every loss lies above the threshold {tail.threshold:g}. Raise it.")
        weights = sample.probabilities[self._in_tail]
        self._rate = float(weights.sum())
        self._weights, self._unit = weights / self._rate, tail.scale
        self._excesses = (self._shocks[self._in_tail] - tail.threshold) / tail.scale
        self.best = np.array([scipy.special.logit(self._rate), 0.0, tail.shape])
        if not equally_likely(sample.probabilities):
            self.best[1:] = self._weighted_fit(tail.shape)
        if self.best[2] <= pareto.IRREGULAR:
            self.obstacle = (
                f"The fitted tail ends abruptly (shape {self.best[2]:.2f}), so it gives no "
                "interval or sensitivity. Use more data or exceedances, or method='historical'."
            )
        self._width = 1e-10 * max(abs(ascending[0]), abs(tail.threshold), tail.scale)
        steps = np.round((self._shocks[~self._in_tail] - tail.threshold) / self._width)
        distinct, place = np.unique(steps, return_inverse=True)
        masses = np.bincount(place, sample.probabilities[~self._in_tail])
        self._body = (tail.threshold + distinct * self._width, masses / masses.sum())

    def risk(self, measure: RiskMeasure, location: float, scale: float) -> float:
        return float(measure._of_law(self._law(self.best, location, scale)))

    def value_at(self, measure: RiskMeasure, parameters: Array) -> float:
        return float(measure._of_law(self._law(parameters, self.location, self.scale)))

    def transform(self, shocks: Array, random: np.random.Generator) -> Array:
        law = self._law(self.best, 0.0, 1.0)
        below, up_to = law.cdf(shocks - 2 * self._width), law.cdf(shocks + self._width)
        return np.clip(below + random.random(len(shocks)) * (up_to - below), 0, 1)

    def likelihood(self) -> Likelihood:
        errors = self.sample.probabilities * self._rate_influence(self._in_tail)
        variance = float(errors @ errors)
        return pareto.tail_likelihood(self._excesses, self._weights, self.best, variance)

    def parameter_influence(self, added: Array) -> Array:
        """With the threshold held where it is. NaN beyond the end of a bounded tail."""
        excesses = ((added - self.location) / self.scale - self._threshold) / self._unit
        in_tail, best = excesses > 1e-12, self.best[1:]
        information = observed_information(
            lambda p: _scores(self._excesses, p), best, self._weights
        )
        scores = _scores(np.maximum(excesses, 0), best) * in_tail / self._rate
        return np.vstack([self._rate_influence(in_tail), np.linalg.solve(information, scores)])

    def influence(self, measure: RiskMeasure, added: Array) -> Array:
        total = super().influence(measure, added) + self._body_influence(measure, added)
        return np.where(np.isnan(total), np.inf, total)

    def bounds(self, measure: RiskMeasure, level: float, seed: int | None) -> tuple[float, float]:
        value, (low, high) = self.value(measure), super().bounds(measure, level, seed)
        if math.isinf(value):
            return low, high
        margin = float(scipy.special.ndtri((1 + level) / 2)) * self._other_error(measure)
        return value - math.hypot(value - low, margin), value + math.hypot(high - value, margin)

    def parameters(self) -> dict[str, float]:
        return {
            "threshold": self._threshold,
            "exceedances": len(self._excesses),
            "shape": float(self.best[2]),
            "scale": self._unit * math.exp(self.best[1]),
        }

    def _other_error(self, measure: RiskMeasure) -> float:
        """The standard error from all but the tail's parameters."""
        errors = self.sample.probabilities * self._body_influence(measure, self.sample.losses)
        return float(np.linalg.norm(errors))

    def _body_influence(self, measure: RiskMeasure, added: Array) -> Array:
        """From where a loss lies below the threshold, given that it does."""
        law = self._law(self.best, self.location, self.scale)
        body, edge = self.location + self.scale * self._body[0], len(self._body[0])
        inside = (added - self.location) / self.scale <= self._threshold + 1e-12 * self._unit
        slopes = measure.influence(np.append(body, added[inside]), *law.grid(1e-9))
        result = np.zeros(len(added))
        result[inside] = slopes[edge:] - self._body[1] @ slopes[:edge]
        return result

    def _rate_influence(self, in_tail: Mask) -> Array:
        return np.where(in_tail, 1 / self._rate, -1 / (1 - self._rate))

    def _law(self, parameters: Array, location: float, scale: float) -> SplicedLaw:
        log_odds, log_stretch, shape = map(float, parameters)
        return SplicedLaw(
            (location + scale * self._body[0], self._body[1]),
            scale * self._width,
            threshold=location + scale * self._threshold,
            rate=float(scipy.special.expit(log_odds)),
            shape=shape,
            scale=scale * self._unit * math.exp(log_stretch),
        )

    def _weighted_fit(self, shape: float) -> Array:
        start = np.array([0.0, max(shape, 0.0)])
        options = {"initial_simplex": start + 0.2 * np.eye(3, 2), "xatol": 1e-9, "fatol": 1e-14}
        misfit = partial(pareto.mean_misfit, self._excesses, self._weights)
        found = scipy.optimize.minimize(misfit, start, method="Nelder-Mead", options=options)  # type: ignore[call-overload]
        return np.asarray(found.x)


def _scores(excesses: Array, parameters: Array) -> Array:
    """The slopes of the log density in the log stretch and the shape."""
    log_stretch, shape = parameters[0], parameters[1] or 1e-8
    scaled = excesses / math.exp(log_stretch)
    with np.errstate(all="ignore"):
        damped = scaled / (1 + shape * scaled)
        by_shape = (np.log1p(shape * scaled) / shape - damped) / shape - damped
    return np.array([(1 + shape) * damped - 1, by_shape])
