"""Mean absolute deviation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ..base import RiskMeasure
from ..capabilities import Combination, Hinge, Properties
from ..laws.law import Law
from ..pieces import ConicForm
from .moments import centred_form, deviations

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, repr=False)
class MeanAbsoluteDeviation(RiskMeasure):
    """`E abs(loss - mean)`.

    >>> MeanAbsoluteDeviation().value(losses=[0, 0, 0, 4])
    1.5
    """

    properties = Properties(degree=1, wasserstein_continuous=True)

    def risk(self, losses: Array, probabilities: Array) -> float:
        return float(probabilities @ np.abs(deviations(losses, probabilities)))

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        sides = np.sign(deviations(losses, probabilities))
        return probabilities * (sides - float(probabilities @ sides))

    def _of_law(self, law: Law) -> float:
        return math.inf if math.isinf(law.mean) else 2 * law.stop_loss(law.mean)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        sides = np.sign(deviations(losses, probabilities))
        shift = added - float(probabilities @ losses)
        away = np.abs(shift) * (1 + float(probabilities @ (sides == 0)))
        return away - float(probabilities @ sides) * shift - self.risk(losses, probabilities)

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        centred, constraints = centred_form(losses, probabilities)
        return 2 * probabilities @ cp.pos(centred), constraints

    def hinge(self, probabilities: Array) -> Hinge:
        return Hinge(
            slopes=2 * probabilities,
            value=Combination(excess=1),
            locate=lambda losses: float(probabilities @ losses),
            condition=Combination(kink=1, mean=-1),
            lower=0.0,
        )
