"""Entropic drawdown at risk."""

from dataclasses import dataclass

from ..base import RiskMeasure, TailMeasure
from .drawdown import DrawdownMeasure
from .evar import EVaR


@dataclass(frozen=True, repr=False)
class EDaR(DrawdownMeasure, TailMeasure):
    """Entropic drawdown at risk: the EVaR of the drawdowns. It lies between CDaR and the largest.

    Rows are consecutive periods. Drawdowns are uncompounded, and start from a peak of zero.

    >>> EDaR(0.75).value(returns=[1, -2, -1, 4])
    3.0
    """

    @property
    def _inner(self) -> RiskMeasure:
        return EVaR(self.confidence, allow_low=True)
