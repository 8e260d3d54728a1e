"""The mean drawdown."""

from dataclasses import dataclass

from .drawdown import DrawdownMeasure
from .lower_partial_moment import LowerPartialMoment


@dataclass(frozen=True, repr=False)
class AverageDrawdown(DrawdownMeasure):
    """The mean, over all periods, of the fall of the cumulative return from its earlier peak.

    Rows are consecutive periods. Drawdowns are uncompounded, and start from a peak of zero.

    >>> round(AverageDrawdown().value(returns=[1, -2, -1, 4]), 9)
    1.25
    """

    _inner = LowerPartialMoment(1)  # No drawdown is negative, so this is their mean.
