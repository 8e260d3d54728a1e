"""Semi-deviation."""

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
from .moments import centred_form, deviation_curvature, deviations, root_mean_square

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, repr=False)
class SemiDeviation(RiskMeasure):
    """`sqrt(E max(loss - mean, 0) ** 2)`: volatility that counts only outcomes worse than the mean.

    >>> SemiDeviation().value(losses=[0, 0, 0, 4])
    1.5
    """

    properties = Properties(degree=1)

    def risk(self, losses: Array, probabilities: Array) -> float:
        return root_mean_square(np.maximum(deviations(losses, probabilities), 0), probabilities)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return self.curvature(losses, probabilities).gradient

    def curvature(self, losses: Array, probabilities: Array) -> Curvature:
        excess = np.maximum(deviations(losses, probabilities), 0)
        return deviation_curvature(excess, probabilities, probabilities * (excess > 0))

    def _of_law(self, law: Law) -> float:
        if math.isinf(law.mean):
            return math.inf
        return math.sqrt(law.expect(lambda losses: (losses - law.mean) ** 2, lower=law.mean))

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        value = self.risk(losses, probabilities)
        if not value:
            return np.where(added > losses[0], np.inf, float(losses[0]) - added)
        shift = (added - float(probabilities @ losses)) / value
        mean_excess = float(probabilities @ np.maximum(deviations(losses, probabilities), 0))
        return np.asarray(value * (np.maximum(shift, 0) ** 2 - 1) / 2 - mean_excess * shift)

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        centred, constraints = centred_form(losses, probabilities)
        return cp.norm2(cp.multiply(np.sqrt(probabilities), cp.pos(centred))), constraints
