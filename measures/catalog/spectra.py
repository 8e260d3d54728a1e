"""The built-in spectra: how a spectral measure weighs the quantiles.

Each is written in terms of `tail`, one minus the level, which keeps its precision where it matters.
"""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, finite_number
from ...core.levels import check_confidence
from ..quantiles import LEVEL_SLACK
from .families import Family


class Spectrum(Family):
    """A weight on the levels from 0 to 1 that never falls, and integrates to one."""

    def density(self, tail: Array) -> Array:
        """The spectrum at the level `1 - tail`."""
        raise NotImplementedError

    def distortion(self, tail: Array) -> Array:
        """The total weight of the levels above `1 - tail`."""
        raise NotImplementedError

    @property
    def tail_exponent(self) -> float:
        """The power of `tail` at which the distortion leaves zero: 1 if the spectrum is bounded."""
        return 1.0


@dataclass(frozen=True)
class ExponentialSpectrum(Spectrum):
    constructor = "exponential"
    aversion: float

    def density(self, tail: Array) -> Array:
        return np.exp(-self.aversion * tail) * (self.aversion / -math.expm1(-self.aversion))

    def distortion(self, tail: Array) -> Array:
        return np.expm1(-self.aversion * tail) / math.expm1(-self.aversion)


@dataclass(frozen=True)
class PowerSpectrum(Spectrum):
    constructor = "power"
    exponent: float

    def density(self, tail: Array) -> Array:
        return self.exponent * (1 - tail) ** (self.exponent - 1)

    def distortion(self, tail: Array) -> Array:
        with np.errstate(divide="ignore"):
            return -np.expm1(self.exponent * np.log1p(-tail))


@dataclass(frozen=True)
class TailPowerSpectrum(Spectrum):
    constructor = "tail_power"
    exponent: float

    def density(self, tail: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.exponent * tail ** (self.exponent - 1)

    def distortion(self, tail: Array) -> Array:
        return tail**self.exponent

    @property
    def tail_exponent(self) -> float:
        return self.exponent


@dataclass(frozen=True)
class StepSpectrum(Spectrum):
    """A mixture of CVaRs, as pairs of a confidence and its weight."""

    constructor = "mixture"
    weights: tuple[tuple[float, float], ...]
    _: KW_ONLY
    allow_low: bool = False

    def __post_init__(self) -> None:
        name, pairs = "Spectral.mixture", []
        for given, weight in self.weights:
            level = 0.0 if given == 0 else check_confidence(given, name, allow_low=self.allow_low)
            what = f"The weight of confidence {level:g} in {name}"
            pairs.append((level, finite_number(weight, what, at_least=0)))
        total = math.fsum(weight for _, weight in pairs)
        if abs(total - 1) > 1e-8:
            raise InputError(
                f"The weights of {name} sum to {total:.10g}, not 1. Divide them by their sum."
            )
        total = 1.0 if abs(total - 1) < 1e-15 else total  # Saved weights then load unchanged.
        shares = sorted((level, weight / total) for level, weight in pairs if weight)
        object.__setattr__(self, "weights", tuple(shares))

    def density(self, tail: Array) -> Array:
        steps = (w / (1 - level) * (tail <= 1 - level + LEVEL_SLACK) for level, w in self.weights)
        return np.asarray(sum(steps))

    def distortion(self, tail: Array) -> Array:
        return np.asarray(sum(w * np.minimum(tail / (1 - level), 1) for level, w in self.weights))
