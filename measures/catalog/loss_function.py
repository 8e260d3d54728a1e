"""What utility-based shortfall asks of a loss function, and how the capital is found."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ..laws.law import Law
from ..laws.roots import falling_root
from .families import Family

if TYPE_CHECKING:
    import cvxpy as cp


class LossFunction(Family):
    """A convex penalty on the `excess` of a loss over the capital held. It never falls."""

    @property
    def floor(self) -> float:
        """Its infimum. A threshold must lie above this."""
        return 0.0

    @property
    def smooth(self) -> bool:
        """Whether it has `second_derivative`."""
        return False

    def __call__(self, excess: Array) -> Array:
        raise NotImplementedError

    def slope(self, excess: Array) -> Array:
        raise NotImplementedError

    def second_derivative(self, excess: Array) -> Array:
        raise NotImplementedError

    def inverse(self, penalty: float) -> float:
        raise NotImplementedError

    def cap(
        self, excess: cp.Expression, probabilities: Array, threshold: float, unit: float
    ) -> list[cp.Constraint]:
        """The constraints that hold the mean penalty of `unit * excess` to the threshold."""
        raise NotImplementedError

    def two_slopes(self) -> tuple[float, float] | None:
        """The slopes below and above zero, if it is linear on each side."""
        return None

    def integral(self, excess: Array) -> Array:
        """Its integral from zero, here by Gauss's rule on a fine grid."""
        grid = np.linspace(np.min(excess, initial=0), np.max(excess, initial=0), 4097)
        knots = np.union1d(np.append(grid, 0.0), excess)
        nodes, weights = np.polynomial.legendre.leggauss(4)
        halves = np.diff(knots) / 2
        areas = weights @ self(knots[:-1] + np.outer(nodes + 1, halves)) * halves
        totals = np.append(0.0, np.cumsum(areas))
        return np.asarray(np.interp(excess, knots, totals - totals[knots == 0]))

    def capital(self, gaps: Array, probabilities: Array, threshold: float) -> float:
        """The amount to take from `gaps`, whose largest is zero, to meet the threshold."""
        # Both starts lie below the root, from where Newton's method rises to it. The second
        # keeps every penalty finite.
        level = float(probabilities @ gaps) - self.inverse(threshold)
        if self.floor > -math.inf:
            alone = (threshold - self.floor) / float(probabilities[np.argmax(gaps)])
            level = max(level, -self.inverse(min(self.floor + alone, 1e300)))
        while True:
            excess = gaps - level
            surplus = float(probabilities @ self(excess)) - threshold
            step = surplus / float(probabilities @ self.slope(excess)) if surplus > 0 else 0.0
            level += step
            if not step > 1e-15 * abs(level):
                return level

    def mean_penalty(self, law: Law, capital: float) -> float:
        return law.expect(lambda losses: self(losses - capital))

    def law_capital(self, law: Law, threshold: float) -> float:
        """The amount to take from a loss with this law to meet the threshold."""
        start = law.quantile(0.5)
        if self.mean_penalty(law, start) == math.inf:
            return math.inf
        return falling_root(lambda m: self.mean_penalty(law, m) - threshold, start, law.spread)
