"""Expected logarithmic growth: the Kelly objective."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ..base import RiskMeasure
from ..capabilities import Curvature, Properties
from ..laws.law import Law
from ..pieces import ConicForm

if TYPE_CHECKING:
    import cvxpy as cp

# A route may try weights that lose everything, where the logarithm has no tangent. It gets the one
# at this wealth, which is still a bound. Less scales a solver's rows badly; more leaves an optimum
# that comes nearer to ruin to the conic route.
_LEAST_WEALTH = 1e-6


@dataclass(frozen=True, repr=False)
class Growth(RiskMeasure):
    """`E log(1 + return)`: the rate at which wealth compounds, per period. More is better.

    It is concave, so it can be maximised or given a floor. It is `-inf` if any scenario loses
    everything, so a solve keeps wealth positive in them all, or says that it cannot.

    >>> round(Growth().value(returns=[1.0, -0.5]), 9)
    0.0
    """

    properties = Properties(convex=False, elicitable=True)
    shape = "concave"

    def convex_alternative(self) -> str:
        return "It is concave: maximise it, or give it a floor."

    def mixture_parts(self) -> tuple[tuple[float, RiskMeasure], ...]:
        return ((-1.0, _Decay()),)

    def risk(self, losses: Array, probabilities: Array) -> float:
        return -_Decay().risk(losses, probabilities)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return -_Decay().gradient(losses, probabilities)

    def _of_law(self, law: Law) -> float:
        if law.worst > 1:
            return -math.inf
        short_of_ruin = math.nextafter(1, 0)  # A law may reach ruin, with a probability of zero.
        return law.expect(lambda losses: _log_wealth(np.minimum(losses, short_of_ruin)))

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        return _log_wealth(added) - self.risk(losses, probabilities)

    def score(self, forecasts: Array, losses: Array) -> Array:
        return (forecasts - _log_wealth(losses)) ** 2


@dataclass(frozen=True, repr=False)
class _Decay(RiskMeasure):
    """Minus the growth: the convex function that the routes see."""

    properties = Properties(monotone=True)
    _ruinous_loss = 1.0

    def risk(self, losses: Array, probabilities: Array) -> float:
        return -float(probabilities @ _log_wealth(losses))

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return probabilities / np.maximum(1 - losses, _LEAST_WEALTH)

    def _tangent_height(self, losses: Array, probabilities: Array) -> float:
        touching = np.minimum(losses, 1 - _LEAST_WEALTH)
        rise = float(self.gradient(losses, probabilities) @ (losses - touching))
        return self.risk(touching, probabilities) + rise

    def curvature(self, losses: Array, probabilities: Array) -> Curvature:
        gradient = self.gradient(losses, probabilities)
        height = self._tangent_height(losses, probabilities)
        return Curvature(height, gradient, gradient**2 / probabilities, np.zeros(len(losses)))

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        return -(probabilities @ cp.log(1 - unit * losses)) / unit, []

    def __str__(self) -> str:
        return "Growth()"


def _log_wealth(losses: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log1p(-np.minimum(losses, 1))
