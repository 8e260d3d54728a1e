"""Tukey's lambda law, whose density in SciPy stops falling where the tail is down to 1e-14."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...core.arrays import Array

# The search is for asinh of the log odds: enough halvings of this range to reach rounding.
_RANGE, _HALVINGS = 32.0, 58


@dataclass(frozen=True)
class TukeyLambda:
    """The law whose quantile at `p` is `(p ** shape - (1 - p) ** shape) / shape`, scaled."""

    shape: float
    location: float
    scale: float

    def cdf(self, losses: ArrayLike) -> Array:
        return np.asarray(scipy.special.expit(self._log_odds(losses)))

    def survival(self, losses: ArrayLike) -> Array:
        return np.asarray(scipy.special.expit(-self._log_odds(losses)))

    def log_density(self, losses: ArrayLike) -> Array:
        """The density is one over the slope of the quantile."""
        below, above = _log_tails(self._log_odds(losses))
        log_slope = np.logaddexp((self.shape - 1) * below, (self.shape - 1) * above)
        inside = self.shape * np.abs(np.subtract(losses, self.location)) <= self.scale * (1 + 1e-12)
        return np.where(inside, -log_slope - np.log(self.scale), -np.inf)

    def _log_odds(self, losses: ArrayLike) -> Array:
        """By bisection on the quantile, in a form that keeps the digits of both tails."""
        standard = np.subtract(losses, self.location) / self.scale
        guess, step = np.zeros(np.shape(standard)), _RANGE
        with np.errstate(over="ignore"):
            for _ in range(_HALVINGS):
                below, above = _log_tails(np.sinh(guess))
                quantile = (
                    np.expm1(self.shape * below) - np.expm1(self.shape * above)
                ) / self.shape
                step /= 2
                guess += np.where(quantile < standard, step, -step)
        return np.sinh(guess)


def _log_tails(log_odds: Array) -> tuple[Array, Array]:
    return scipy.special.log_expit(log_odds), scipy.special.log_expit(-log_odds)
