"""What the drawdown measures share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ..base import RiskMeasure
from ..capabilities import Properties
from ..pieces import ConicForm

if TYPE_CHECKING:
    import cvxpy as cp


class DrawdownMeasure(RiskMeasure):
    """A coherent measure of the drawdowns: the losses summed since the last peak."""

    properties = Properties(monotone=True, degree=1, path_dependent=True)

    @property
    def _inner(self) -> RiskMeasure:
        """What it takes of the drawdowns. A subclass with its own `risk` keeps this for `super`."""
        raise NotImplementedError

    @property
    def _of_drawdowns(self) -> RiskMeasure:
        return self._inner

    def risk(self, losses: Array, probabilities: Array) -> float:
        return self._inner.risk(_drawdowns(losses), probabilities)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        # A period's loss counts in every drawdown from then until the next peak.
        depths = _drawdowns(losses)
        weights = self._inner.gradient(depths, probabilities)
        from_here = np.append(np.cumsum(weights[::-1])[::-1], 0.0)
        peaks = np.where(depths == 0, np.arange(len(losses)), len(losses))
        next_peak = np.minimum.accumulate(peaks[::-1])[::-1]
        return np.asarray(from_here[:-1] - from_here[next_peak])

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        depths = cp.Variable(len(probabilities) + 1, nonneg=True)
        expression, constraints = self._inner.conic_form(depths[1:], probabilities, unit)
        return expression, [*constraints, depths[0] == 0, depths[1:] >= depths[:-1] + losses]


def _drawdowns(losses: Array) -> Array:
    total = np.cumsum(losses)
    return np.asarray(total - np.minimum(np.minimum.accumulate(total), 0))
