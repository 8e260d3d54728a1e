"""Median and quantile shortfall."""

from dataclasses import dataclass

from ...core.errors import InputError, finite_number
from .var import QuantileMeasure


@dataclass(frozen=True, repr=False)
class QuantileShortfall(QuantileMeasure):
    """A quantile of the tail beyond `confidence`; by default its median, the median shortfall.

    It is VaR at `confidence + quantile * (1 - confidence)`, so it is robust but not convex.

    >>> QuantileShortfall(0.8).value(losses=[1, 2, 3, 4, 5, 6, 7, 8, 9, 1000])
    9.0
    """

    quantile: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        quantile = finite_number(self.quantile, "The quantile of QuantileShortfall")
        if not 0 < quantile < 1:
            raise InputError(
                f"The quantile of QuantileShortfall must lie between 0 and 1, not {quantile:g}. "
                "The median of the tail is 0.5."
            )
        object.__setattr__(self, "quantile", quantile)

    @property
    def _level(self) -> float:
        return self.confidence + self.quantile * self.tail_probability()

    def convex_alternative(self) -> str:
        return f"Use CVaR({self.confidence:g}), the mean of the same tail, which is convex."
