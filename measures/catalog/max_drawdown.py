"""The largest drawdown."""

from dataclasses import dataclass

from .drawdown import DrawdownMeasure
from .worst_loss import WorstLoss


@dataclass(frozen=True, repr=False)
class MaxDrawdown(DrawdownMeasure):
    """The largest fall of the cumulative return from an earlier peak.

    Rows are consecutive periods. Drawdowns are uncompounded, and start from a peak of zero.

    >>> MaxDrawdown().value(returns=[1, -2, -1, 4])
    3.0
    """

    _inner = WorstLoss()
