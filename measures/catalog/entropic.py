"""Entropic risk."""

from dataclasses import dataclass, field

from ...core.errors import positive_number
from .built_in_losses import ExponentialLoss
from .loss_function import LossFunction
from .shortfall import Shortfall


@dataclass(frozen=True, repr=False)
class Entropic(Shortfall):
    """Entropic risk: `log(E exp(aversion * loss)) / aversion`.

    It is the sure loss that an investor with exponential utility finds as bad, and is about
    `mean + aversion * variance / 2`. The aversion is per unit of loss.

    >>> round(Entropic(2).value(losses=[-1, 1]), 4)
    0.6625
    """

    loss_function: LossFunction = field(init=False, repr=False, compare=False)
    threshold: float = field(init=False, repr=False, compare=False)
    aversion: float

    def __post_init__(self) -> None:
        aversion = positive_number(self.aversion, "The aversion of Entropic")
        object.__setattr__(self, "aversion", aversion)
        super().__init__(ExponentialLoss(aversion), 1.0)

    def __str__(self) -> str:
        return f"Entropic({self.aversion:.12g})"
