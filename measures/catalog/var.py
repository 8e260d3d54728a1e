"""Value at risk."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ..base import TailMeasure
from ..capabilities import Confidences, Properties
from ..laws.law import Law
from ..quantiles import lower_quantile, quantile_slope, weights_at


class QuantileMeasure(TailMeasure):
    """A single quantile of the loss."""

    properties = Properties(
        convex=False,
        monotone=True,
        cash_additive=True,
        degree=1,
        comonotone_additive=True,
        elicitable=True,
        robust=True,
    )

    @property
    def _level(self) -> float:
        return self.confidence

    @property
    def _tail_mass(self) -> float:
        return 1 - self._level

    @property
    def _confidences(self) -> Confidences:
        return Confidences(self._level, self._level, self.confidence)

    def risk(self, losses: Array, probabilities: Array) -> float:
        return lower_quantile(losses, probabilities, self._level)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return weights_at(losses, probabilities, self.risk(losses, probabilities))

    def _of_law(self, law: Law) -> float:
        return law.quantile(self._level)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        edge = self.risk(losses, probabilities)
        side = np.where(added == edge, 0.0, self._level - (added < edge))
        return side * quantile_slope(losses, probabilities, self._level)

    def score(self, forecasts: Array, losses: Array) -> Array:
        return (self._level - (losses < forecasts)) * (losses - forecasts)


@dataclass(frozen=True, repr=False)
class VaR(QuantileMeasure):
    """Value at risk: the least loss `x` with `P(loss <= x) >= confidence`, never interpolated.

    It is not convex, so only `solve(problem, route="local")` can minimise or cap it.

    >>> VaR(0.8).value(losses=[1, 2, 3, 4, 5, 6, 7, 8, 9, 10])
    8.0
    """

    def convex_alternative(self) -> str:
        return f"Use CVaR({self.confidence:g}), which is convex and never below it."
