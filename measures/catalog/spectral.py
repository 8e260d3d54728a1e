"""Spectral measures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, positive_number
from ...core.labels import equally_likely
from ..arguments import UserFunction
from ..base import RiskMeasure
from ..capabilities import Properties
from ..laws.law import Law
from ..pieces import ConicForm
from ..quantiles import rank, rank_average, rank_weights
from .cvar import CVaR
from .expectile import Expectile
from .families import NumberFunction
from .spectra import ExponentialSpectrum, PowerSpectrum, Spectrum, StepSpectrum, TailPowerSpectrum
from .user_spectrum import UserSpectrum

if TYPE_CHECKING:
    import cvxpy as cp

# The cvxpy form has a row for each pair of scenarios, and a row costs a solver about a kilobyte.
_MOST_CONIC_SCENARIOS = 1_000


@dataclass(frozen=True, repr=False, init=False)
class Spectral(RiskMeasure):
    """The mean of VaR over all levels `u` from 0 to 1, weighted by `spectrum(u)`.

    The spectrum must not be negative, must never fall, and must integrate to one. The measure is
    then coherent. It is exact with unequal probabilities.

    >>> round(Spectral(lambda u: 2 * u).value(losses=[0, 1]), 9)
    0.75
    >>> Spectral.exponential(25)
    Spectral.exponential(25)
    """

    spectrum: Spectrum

    _is_spectral = True

    def __init__(self, spectrum: NumberFunction | Spectrum) -> None:
        if not isinstance(spectrum, Spectrum):
            if not callable(spectrum):
                raise InputError(
                    f"Spectral takes a function of the level, not {spectrum!r}. For a built-in "
                    "one, use Spectral.exponential, .power, .tail_power or .mixture."
                )
            spectrum = UserSpectrum(UserFunction(spectrum))
        object.__setattr__(self, "spectrum", spectrum)

    @staticmethod
    def exponential(aversion: float) -> Spectral:
        """A spectrum proportional to `exp(aversion * u)`. It looks at the worst `1 / aversion`."""
        aversion = positive_number(aversion, "The aversion of Spectral.exponential")
        return Spectral(ExponentialSpectrum(aversion))

    @staticmethod
    def power(exponent: float) -> Spectral:
        """The spectrum `exponent * u ** (exponent - 1)`: the mean worst of `exponent` draws."""
        exponent = positive_number(exponent, "The exponent of Spectral.power")
        if exponent < 1:
            raise InputError(
                f"The exponent of Spectral.power must be at least 1, not {exponent:g}, or worse "
                f"losses would weigh less. Did you mean Spectral.tail_power({exponent:g})?"
            )
        return Spectral(PowerSpectrum(exponent))

    @staticmethod
    def tail_power(exponent: float) -> Spectral:
        """The spectrum `exponent * (1 - u) ** (exponent - 1)`, for an exponent of at most 1."""
        exponent = positive_number(exponent, "The exponent of Spectral.tail_power")
        if exponent > 1:
            raise InputError(
                f"The exponent of Spectral.tail_power must be at most 1, not {exponent:g}, or "
                f"worse losses would weigh less. Did you mean Spectral.power({exponent:g})?"
            )
        return Spectral(TailPowerSpectrum(exponent))

    @staticmethod
    def mixture(weights: Mapping[float, float], *, allow_low: bool = False) -> Spectral:
        """A weighted mean of CVaRs, as `{confidence: weight}`. A confidence of 0 is the mean."""
        try:
            pairs = tuple(dict(weights).items())
        except (TypeError, ValueError):
            raise InputError(
                f"Spectral.mixture takes {{confidence: weight}}, not {weights!r}."
            ) from None
        return Spectral(StepSpectrum(pairs, allow_low=allow_low))

    @property
    def properties(self) -> Properties:
        return Properties(
            monotone=True,
            cash_additive=True,
            degree=1,
            comonotone_additive=True,
            wasserstein_continuous=self.spectrum.tail_exponent == 1,
        )

    def risk(self, losses: Array, probabilities: Array) -> float:
        return rank_average(losses, probabilities, self.spectrum.distortion)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return rank_weights(losses, probabilities, self.spectrum.distortion)

    def _of_law(self, law: Law) -> float:
        if isinstance(self.spectrum, StepSpectrum):
            return sum(weight * part._of_law(law) for weight, part in self.mixture_parts())
        if law.tail_index * self.spectrum.tail_exponent <= 1 + 1e-6:
            return math.inf
        # Measured from the worst loss, the integrand is finite even where the spectrum is not.
        origin = law.worst if law.worst < math.inf else law.quantile(0.5)

        def weighted(losses: Array) -> Array:
            tail = np.minimum(law.survival(losses), 1)
            return np.where(tail > 0, (losses - origin) * self.spectrum.density(tail), 0.0)

        return origin + law.expect(weighted)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        # It has mean zero, and its slope at a loss is the spectrum at that loss's level.
        order, beyond = rank(losses, probabilities)
        ascending, slopes = losses[order[::-1]], self.spectrum.density(beyond[::-1])
        heights = np.append(0.0, np.cumsum(slopes[1:-1] * np.diff(ascending)))
        heights -= probabilities[order[::-1]] @ heights
        below = np.searchsorted(ascending, added)
        nearest = np.maximum(below - 1, 0)
        return np.asarray(heights[nearest] + slopes[below] * (added - ascending[nearest]))

    @property
    def _tail_mass(self) -> float:
        return 1 - self.spectrum.weights[0][0] if isinstance(self.spectrum, StepSpectrum) else 1.0

    def mixture_parts(self) -> tuple[tuple[float, RiskMeasure], ...]:
        if not isinstance(self.spectrum, StepSpectrum):
            return ((1.0, self),)
        mean = Expectile(0.5)
        return tuple(
            (weight, CVaR(level, allow_low=level < 0.5) if level else mean)
            for level, weight in self.spectrum.weights
        )

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        if isinstance(self.spectrum, StepSpectrum):
            total, constraints = cp.Constant(0.0), []
            for weight, part in self.mixture_parts():
                expression, needed = part.conic_form(losses, probabilities, unit)
                total += weight * expression
                constraints += needed
            return total, constraints
        count = len(probabilities)
        advice = "Solve with route='auto' and no solver, or use a Spectral.mixture of CVaRs."
        if not equally_likely(probabilities):
            raise InputError(f"{self} has no exact cvxpy form with unequal probabilities. {advice}")
        if count > _MOST_CONIC_SCENARIOS:
            raise InputError(
                f"The cvxpy form of {self} on {count:,} scenarios would have {count**2:,} rows; "
                f"it takes at most {_MOST_CONIC_SCENARIOS:,} scenarios. {advice}"
            )
        heights = count * np.diff(self.spectrum.distortion(np.arange(count + 1) / count))
        # The dual of assigning scenarios to ranks. The copy keeps its many rows sparse.
        copy, by_scenario, by_rank = (cp.Variable((count, 1)) for _ in range(3))
        ones = np.ones((1, count))
        pairs = by_scenario @ ones + (by_rank @ ones).T >= copy @ heights[None, :]
        return cp.sum(by_scenario + by_rank) / count, [pairs, copy[:, 0] >= losses]

    def __str__(self) -> str:
        return self.spectrum.call("Spectral")
