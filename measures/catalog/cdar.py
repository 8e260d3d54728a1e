"""Conditional drawdown at risk."""

from dataclasses import dataclass

from ..base import RiskMeasure, TailMeasure
from .cvar import CVaR
from .drawdown import DrawdownMeasure


@dataclass(frozen=True, repr=False)
class CDaR(DrawdownMeasure, TailMeasure):
    """Conditional drawdown at risk: the mean of the worst `1 - confidence` of the drawdowns.

    Rows are consecutive periods. Drawdowns are uncompounded, and start from a peak of zero.

    >>> CDaR(0.5).value(returns=[1, -2, -1, 4])
    2.5
    """

    @property
    def _inner(self) -> RiskMeasure:
        return CVaR(self.confidence, allow_low=True)
