"""A user's spectrum: checked, and integrated once into a piecewise polynomial."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..arguments import UserFunction
from ..laws.quadrature import cell_points, fit_integral
from .families import elementwise
from .spectra import Spectrum

# Nearer to level 1 than this, floats are too coarse, and the spectrum is continued as a power.
_LEAST_TAIL = 2.0**-40


@dataclass(frozen=True)
class UserSpectrum(Spectrum):
    function: UserFunction

    def __post_init__(self) -> None:
        outer, inner = self._evaluate(np.array([_LEAST_TAIL / 2, _LEAST_TAIL]))
        edges = np.union1d(np.geomspace(_LEAST_TAIL, 1 / 64, 35), np.arange(2, 65) / 64)
        edges, integrals = fit_integral(self._evaluate, edges, magnitude=1.0)
        tails = cell_points(edges[:-1], edges[1:]).T.ravel()
        _require_rising(1 - tails, self._evaluate(tails))
        exponent = round(1 - math.log2(outer / inner), 6) if 0 < inner <= outer else 1.0
        first = inner * _LEAST_TAIL / exponent if exponent > 0 else math.inf
        totals = np.cumsum(np.append(first, integrals.sum(axis=0)))
        if not abs(totals[-1] - 1) <= 1e-6:
            raise InputError(
                f"The spectrum must integrate to 1 over the levels from 0 to 1, not "
                f"{totals[-1]:.7g}. Divide it by its integral."
            )
        integrals[0] += totals[:-1]
        self._edges: Array
        self._integrals: Array
        self._exponent: float
        object.__setattr__(self, "_edges", edges)
        object.__setattr__(self, "_integrals", integrals / totals[-1])
        object.__setattr__(self, "_exponent", exponent)

    @property
    def tail_exponent(self) -> float:
        return self._exponent

    def density(self, tail: Array) -> Array:
        near = self._evaluate(np.maximum(tail, _LEAST_TAIL))
        with np.errstate(divide="ignore"):
            return near * np.minimum(tail / _LEAST_TAIL, 1) ** (self._exponent - 1)

    def distortion(self, tail: Array) -> Array:
        inside = np.maximum(tail, _LEAST_TAIL)
        cell = np.searchsorted(self._edges[1:-1], inside)
        start, end = self._edges[cell], self._edges[cell + 1]
        place = 2 * (inside - start) / (end - start) - 1
        # Clenshaw's recurrence, gathering one coefficient at a time to spare memory.
        nearer, farther = np.zeros(tail.shape), np.zeros(tail.shape)
        for coefficients in self._integrals[:0:-1]:
            nearer, farther = coefficients[cell] + 2 * place * nearer - farther, nearer
        weight = self._integrals[0][cell] + place * nearer - farther
        return np.asarray(weight * (tail / inside) ** self._exponent)

    def _evaluate(self, tail: Array) -> Array:
        levels = np.maximum(1 - tail, 1e-300)
        values = elementwise(self.function, levels, "The spectrum")
        bad = (values < 0) | np.isinf(values)
        if bad.any():
            raise InputError(
                f"The spectrum must be finite and not negative, but is {values[bad][0]:g} at the "
                f"level {levels[bad][0]:.6g}."
            )
        return values


def _require_rising(levels: Array, values: Array) -> None:
    """Refuse a spectrum that falls anywhere. The `levels` run downwards."""
    falls = (np.diff(values) > 1e-9 * values[:-1] + 1e-12) & (np.diff(levels) < 0)
    if falls.any():
        raise InputError(
            f"The spectrum is decreasing near the level {levels[1:][falls][-1]:.4g}, so the "
            "measure would not be coherent. Level 1 is the worst loss, and must weigh the most; "
            "if yours has the worst at 0, pass lambda u: spectrum(1 - u)."
        )
