"""Expectiles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ..base import TailMeasure
from ..capabilities import Combination, Hinge, Properties
from ..laws.law import Law
from ..laws.roots import falling_root
from ..pieces import ConicForm

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, repr=False)
class Expectile(TailMeasure):
    """The `e` at which `confidence * E max(loss - e, 0) == (1 - confidence) * E max(e - loss, 0)`.

    From 0.5 (the mean) upwards it is the only measure that is both coherent and elicitable.

    >>> round(Expectile(0.8).value(losses=[0, 0, 1]), 6)
    0.666667
    """

    _tail_mass = 1.0  # However high the confidence, every scenario counts.

    @property
    def properties(self) -> Properties:
        return Properties(
            convex=self.confidence >= 0.5,
            monotone=True,
            cash_additive=True,
            degree=1,
            comonotone_additive=self.confidence == 0.5,
            elicitable=True,
            wasserstein_continuous=True,
        )

    def risk(self, losses: Array, probabilities: Array) -> float:
        # Newton's method on a piecewise-linear equation: it moves one way, and ends exactly.
        level, direction = float(probabilities @ losses), np.sign(self.confidence - 0.5)
        while True:
            step = float(self._weights(losses, probabilities, level) @ (losses - level))
            if direction * step <= 0 or level + step == level:
                return level
            level += step

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return self._weights(losses, probabilities, self.risk(losses, probabilities))

    def _of_law(self, law: Law) -> float:
        if math.isinf(law.mean):
            return law.mean

        def surplus(level: float) -> float:
            return self._excess_slope * law.stop_loss(level) + law.mean - level

        return falling_root(surplus, law.mean, law.spread)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        level = self.risk(losses, probabilities)
        mean_slope = float(probabilities @ self._slopes(losses - level))
        return self._slopes(added - level) * (added - level) / mean_slope

    def score(self, forecasts: Array, losses: Array) -> Array:
        return self._slopes(losses - forecasts) * (losses - forecasts) ** 2

    def _slopes(self, excess: Array) -> Array:
        return np.where(excess > 0, self.confidence, 1 - self.confidence)

    def _weights(self, losses: Array, probabilities: Array, level: float) -> Array:
        weights = probabilities * self._slopes(losses - level)
        return np.asarray(weights / weights.sum())

    @property
    def _excess_slope(self) -> float:
        return (2 * self.confidence - 1) / (1 - self.confidence)

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        level = cp.Variable()
        excess = self._excess_slope * probabilities @ cp.pos(losses - level)
        return level, [probabilities @ losses + excess <= level]

    def hinge(self, probabilities: Array) -> Hinge:
        return Hinge(
            slopes=self._excess_slope * probabilities,
            value=Combination(kink=1),
            locate=lambda losses: self.risk(losses, probabilities),
            condition=Combination(kink=-1, mean=1, excess=1),
        )

    def convex_alternative(self) -> str:
        return "An expectile is convex from a confidence of 0.5 upwards."
