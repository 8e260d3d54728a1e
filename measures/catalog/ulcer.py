"""The Ulcer index."""

from dataclasses import dataclass

from .drawdown import DrawdownMeasure
from .lower_partial_moment import LowerPartialMoment


@dataclass(frozen=True, repr=False)
class Ulcer(DrawdownMeasure):
    """The Ulcer index: the root mean square of the drawdowns, so deep ones count for more.

    Rows are consecutive periods. Drawdowns are uncompounded, and start from a peak of zero.

    >>> round(Ulcer().value(returns=[1, -3, -1, 4]), 9)
    2.5
    """

    _inner = LowerPartialMoment(2)  # No drawdown is negative, so each counts in full.
    _is_drawdown_norm = True
