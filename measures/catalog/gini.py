"""Gini's mean difference."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..base import RiskMeasure
from ..capabilities import Properties
from ..laws.law import Law
from ..pieces import ConicForm
from .moments import deviations
from .spectral import Spectral

if TYPE_CHECKING:
    import cvxpy as cp

# `abs(a - b)` is `2 * max(a, b) - a - b`, so the mean difference is twice the excess of this
# measure over the mean. It takes one sort, where the pairs would take the square of the count.
_WORSE_OF_TWO = Spectral.power(2)
# Only the cvxpy form has the pairs, and each costs a solver about a kilobyte.
_MOST_CONIC_SCENARIOS = 1_000


@dataclass(frozen=True, repr=False)
class Gini(RiskMeasure):
    """Gini's mean difference: `E abs(loss - other)`, for two independent draws of the loss.

    A scenario may be drawn twice, so there is no `n - 1` correction.

    >>> Gini().value(losses=[0, 4])
    2.0
    """

    properties = Properties(degree=1, comonotone_additive=True, wasserstein_continuous=True)
    _pair_weight = 2.0

    def risk(self, losses: Array, probabilities: Array) -> float:
        return 2 * _WORSE_OF_TWO.risk(deviations(losses, probabilities), probabilities)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return 2 * (_WORSE_OF_TWO.gradient(losses, probabilities) - probabilities)

    def _of_law(self, law: Law) -> float:
        return math.inf if math.isinf(law.mean) else 2 * (_WORSE_OF_TWO._of_law(law) - law.mean)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        on_mean = added - float(probabilities @ losses)
        return 2 * (_WORSE_OF_TWO.influence(added, losses, probabilities) - on_mean)

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        count = len(probabilities)
        if count > _MOST_CONIC_SCENARIOS:
            raise InputError(
                f"The cvxpy form of {self} has a term for each pair of scenarios, so it takes at "
                f"most {_MOST_CONIC_SCENARIOS:,}, not {count:,}. Solve with route='auto' and no "
                "solver."
            )
        copy = cp.Variable(count)  # It keeps the many rows sparse.
        first, second = np.triu_indices(count)
        chances = 2 * probabilities[first] * probabilities[second]
        return chances @ cp.abs(copy[first] - copy[second]), [copy == losses]
