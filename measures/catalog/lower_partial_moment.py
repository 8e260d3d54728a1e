"""Lower partial moments: the risk in the Omega and Sortino ratios."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ...core.errors import finite_number
from ..base import RiskMeasure
from ..capabilities import Combination, Curvature, Hinge, Properties
from ..laws.law import Law
from ..pieces import ConicForm

if TYPE_CHECKING:
    import cvxpy as cp

# Below order 2 the curvature is infinite at the threshold. A shortfall counts there as at least
# this share of the moment: less makes Newton steps timid, and more makes them overshoot.
_LEAST_SHORTFALL = 1e-6
# A tail index is read from a density, so one this close to the order is taken to equal it.
_INDEX_ERROR = 1e-6


@dataclass(frozen=True, repr=False)
class LowerPartialMoment(RiskMeasure):
    """`(E max(threshold - return, 0) ** order) ** (1 / order)`, for an order of at least 1.

    `threshold` is a return per period. `Mean() - threshold` over the moment is the Omega ratio
    less one at order 1, and the Sortino ratio at order 2.

    >>> LowerPartialMoment().value(returns=[-4, 0, 1, 5])
    1.0
    >>> LowerPartialMoment(2).value(returns=[-4, 0, 1, 5])
    2.0
    """

    order: float = 1
    threshold: float = 0

    def __post_init__(self) -> None:
        order = finite_number(self.order, "The order of LowerPartialMoment", at_least=1)
        threshold = finite_number(self.threshold, "The threshold of LowerPartialMoment")
        object.__setattr__(self, "order", order)
        object.__setattr__(self, "threshold", threshold)

    @property
    def properties(self) -> Properties:
        return Properties(
            monotone=True,
            degree=1 if self.threshold == 0 else None,
            elicitable=True,
            wasserstein_continuous=self.order == 1,
        )

    def risk(self, losses: Array, probabilities: Array) -> float:
        shortfalls = self._shortfalls(losses)
        largest = float(shortfalls.max())
        if not largest:
            return 0.0
        # Powers of shares of the largest cannot overflow.
        moment = float(probabilities @ (shortfalls / largest) ** self.order)
        return largest * math.pow(moment, 1 / self.order)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return self.curvature(losses, probabilities).gradient

    @property
    def _has_curvature(self) -> bool:
        return self.order > 1

    def curvature(self, losses: Array, probabilities: Array) -> Curvature:
        value, order, zeros = self.risk(losses, probabilities), self.order, np.zeros(len(losses))
        if not value:
            return Curvature(0.0, zeros, zeros, centre=zeros)
        shares = self._shortfalls(losses) / value
        counted = np.where(shares > 0, probabilities, 0.0)
        gradient = counted * shares ** (order - 1)
        weights = counted * np.maximum(shares, _LEAST_SHORTFALL) ** (order - 2)
        # A norm does not curve along its own argument.
        return Curvature(value, gradient, (order - 1) / value * weights, centre=zeros, flat=shares)

    def hinge(self, probabilities: Array) -> Hinge | None:
        if self.order > 1:
            return None
        kink = -self.threshold
        return Hinge(
            slopes=probabilities,
            value=Combination(excess=1),
            locate=lambda losses: kink,
            condition=Combination(kink=1),
            lower=kink,
            upper=kink,
        )

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        shortfalls = cp.pos(losses + self.threshold / unit)
        if self.order == 1:
            return probabilities @ shortfalls, []
        weighted = cp.multiply(probabilities ** (1 / self.order), shortfalls)
        return cp.pnorm(weighted, self.order), []  # type: ignore[arg-type]

    def _of_law(self, law: Law) -> float:
        if law.tail_index <= self.order + _INDEX_ERROR:
            return math.inf
        moment = law.expect(lambda losses: self._shortfalls(losses) ** self.order, -self.threshold)
        return math.pow(moment, 1 / self.order)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        value, shortfalls = self.risk(losses, probabilities), self._shortfalls(added)
        if self.order == 1:
            return shortfalls - value
        if not value:
            return np.where(shortfalls > 0, np.inf, 0.0)
        return np.asarray(value * ((shortfalls / value) ** self.order - 1) / self.order)

    def score(self, forecasts: Array, losses: Array) -> Array:
        # Its power is a mean, which the squared error ranks.
        powers = np.sign(forecasts) * np.abs(forecasts) ** self.order
        return np.asarray((powers - self._shortfalls(losses) ** self.order) ** 2)

    def _shortfalls(self, losses: Array) -> Array:
        return np.maximum(losses + self.threshold, 0)
