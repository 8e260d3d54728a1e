"""The largest loss."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ..base import RiskMeasure
from ..capabilities import Combination, Hinge, Properties
from ..laws.discrete import largest_value
from ..laws.frozen import Frozen
from ..laws.law import Law
from ..pieces import ConicForm
from ..quantiles import weights_at

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, repr=False)
class WorstLoss(RiskMeasure):
    """The largest loss among the scenarios that have a positive probability.

    >>> WorstLoss().value(losses=[1, 2, 1000], probabilities=[0.5, 0.5, 0])
    2.0
    """

    properties = Properties(monotone=True, cash_additive=True, degree=1, comonotone_additive=True)

    def risk(self, losses: Array, probabilities: Array) -> float:
        return float(losses.max())

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return weights_at(losses, probabilities, losses.max())

    def _of_discrete_law(self, law: Frozen) -> float:
        return largest_value(law)  # However rare it is.

    def _of_law(self, law: Law) -> float:
        return law.worst

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        return np.where(added > losses.max(), np.inf, 0.0)

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        return cp.max(losses), []

    def hinge(self, probabilities: Array) -> Hinge:
        # With slopes above one, it never pays to leave a loss beyond the kink.
        slopes = np.full(len(probabilities), 2.0)
        return Hinge(slopes, Combination(kink=1, excess=1), lambda losses: float(losses.max()))
