"""Volatility."""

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
from .variance import Variance

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, repr=False)
class Volatility(RiskMeasure):
    """The standard deviation per period, with no `n - 1` correction.

    >>> Volatility().value(losses=[1, 5])
    2.0
    """

    properties = Properties(degree=1)
    _is_volatility_power = True

    def risk(self, losses: Array, probabilities: Array) -> float:
        return root_mean_square(deviations(losses, probabilities), probabilities)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return self.curvature(losses, probabilities).gradient

    def curvature(self, losses: Array, probabilities: Array) -> Curvature:
        return deviation_curvature(deviations(losses, probabilities), probabilities, probabilities)

    def _of_law(self, law: Law) -> float:
        return math.sqrt(Variance()._of_law(law))

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        value = self.risk(losses, probabilities)
        if not value:
            return np.where(added == losses[0], 0.0, np.inf)
        return value * (((added - float(probabilities @ losses)) / value) ** 2 - 1) / 2

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        centred, constraints = centred_form(losses, probabilities)
        return cp.norm2(cp.multiply(np.sqrt(probabilities), centred)), constraints
