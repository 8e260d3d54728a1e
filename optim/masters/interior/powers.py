"""A row with powers of slacks in it, which is how market impact is held."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, Indices

# A marginal cost is never truly this many times the slope, and beyond it a conjugate overflows.
_LARGEST_RATIO = 1e3


class PowerRow(NamedTuple):
    """The left side of `row` also has `coefficients @ slack[parts] ** exponent`."""

    row: int
    parts: Indices
    coefficients: Array
    exponent: float

    def value(self, slack: Array) -> float:
        return float(self.coefficients @ slack[self.parts] ** self.exponent)

    def slopes(self, slack: Array) -> Array:
        """The slope of that value in every slack."""
        slopes = np.zeros(len(slack))
        powers = slack[self.parts] ** (self.exponent - 1)
        slopes[self.parts] = self.exponent * self.coefficients * powers
        return slopes

    def fenchel_gap(self, slack: Array, ratios: Array) -> float:
        """How far below the value lies the best line whose slopes are `ratios` times the true."""
        exponent, ratios = self.exponent, np.clip(ratios[self.parts], 0, _LARGEST_RATIO)
        conjugate = (exponent - 1) * ratios ** min(exponent / (exponent - 1), 50)
        values = self.coefficients * slack[self.parts] ** exponent
        return float(values @ (1 - exponent * ratios + conjugate))
