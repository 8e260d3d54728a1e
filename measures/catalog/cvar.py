"""Conditional value at risk."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ..base import TailMeasure
from ..capabilities import Combination, Hinge, Properties
from ..laws.law import Law
from ..pieces import ConicForm
from ..quantiles import lower_quantile, weights_at

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, repr=False)
class CVaR(TailMeasure):
    """Conditional value at risk, or expected shortfall: the mean of the worst `1 - confidence`.

    It is `VaR + E max(loss - VaR, 0) / (1 - confidence)`, so a scenario that straddles the edge of
    the tail counts in part.

    >>> round(CVaR(0.75).value(losses=[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]), 9)
    9.2
    """

    properties = Properties(
        monotone=True,
        cash_additive=True,
        degree=1,
        comonotone_additive=True,
        wasserstein_continuous=True,
    )

    def risk(self, losses: Array, probabilities: Array) -> float:
        edge = lower_quantile(losses, probabilities, self.confidence)
        return edge + float(probabilities @ np.maximum(losses - edge, 0)) / self.tail_probability()

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        edge = lower_quantile(losses, probabilities, self.confidence)
        beyond = np.where(losses > edge, probabilities / self.tail_probability(), 0.0)
        return beyond + max(1 - float(beyond.sum()), 0) * weights_at(losses, probabilities, edge)

    def _of_law(self, law: Law) -> float:
        edge = law.quantile(self.confidence)
        return edge + law.stop_loss(edge) / self.tail_probability()

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        edge = lower_quantile(losses, probabilities, self.confidence)
        excess = np.maximum(added - edge, 0) / self.tail_probability()
        return edge + excess - self.risk(losses, probabilities)

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        edge = cp.Variable()
        return edge + probabilities @ cp.pos(losses - edge) / self.tail_probability(), []

    def hinge(self, probabilities: Array) -> Hinge:
        return Hinge(
            # No scenario weighs more than the whole tail, so a steeper slope changes nothing.
            slopes=np.minimum(probabilities / self.tail_probability(), 2.0),
            value=Combination(kink=1, excess=1),
            locate=lambda losses: lower_quantile(losses, probabilities, self.confidence),
        )
