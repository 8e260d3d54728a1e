"""Variance."""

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
from .moments import centred_form, deviations

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, repr=False)
class Variance(RiskMeasure):
    """`E (loss - mean) ** 2`, with no `n - 1` correction.

    >>> Variance().value(losses=[1, 5])
    4.0
    """

    properties = Properties(degree=2)
    _is_volatility_power = True

    def risk(self, losses: Array, probabilities: Array) -> float:
        centred = deviations(losses, probabilities)
        return float((probabilities * centred) @ centred)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return 2 * probabilities * deviations(losses, probabilities)

    def curvature(self, losses: Array, probabilities: Array) -> Curvature:
        value, gradient = self.risk(losses, probabilities), self.gradient(losses, probabilities)
        return Curvature(value, gradient, 2 * probabilities, centre=probabilities)

    def _of_law(self, law: Law) -> float:
        return math.inf if math.isinf(law.mean) else law.expect(lambda x: (x - law.mean) ** 2)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        return (added - float(probabilities @ losses)) ** 2 - self.risk(losses, probabilities)

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        centred, constraints = centred_form(losses, probabilities)
        return unit * cp.sum_squares(cp.multiply(np.sqrt(probabilities), centred)), constraints
