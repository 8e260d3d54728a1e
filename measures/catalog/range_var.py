"""Range value at risk: a mean of VaRs, over an interval of confidences or a list of them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.labels import as_vector
from ...core.levels import check_confidence
from ..base import RiskMeasure
from ..capabilities import Confidences, Properties
from ..laws.law import Law
from ..quantiles import LEVEL_SLACK, lower_quantile, rank_average, rank_weights
from .var import VaR

_MEAN_OF_QUANTILES = Properties(
    convex=False, monotone=True, cash_additive=True, degree=1, comonotone_additive=True, robust=True
)


@dataclass(frozen=True, repr=False)
class RangeVaR(RiskMeasure):
    """The mean of VaR over the confidences from `lower` to `upper`.

    It is CVaR without the extreme tail, so outliers cannot move it far. It is not convex.

    >>> round(RangeVaR(0.7, 0.9).value(losses=[1, 2, 3, 4, 5, 6, 7, 8, 9, 1000]), 9)
    8.5
    """

    lower: float
    upper: float
    _: KW_ONLY
    allow_low: bool = False

    properties = dataclasses.replace(_MEAN_OF_QUANTILES, wasserstein_continuous=True)

    def __post_init__(self) -> None:
        lower = check_confidence(self.lower, "RangeVaR", allow_low=self.allow_low)
        if self.upper == 1:
            raise InputError(f"RangeVaR up to a confidence of 1 is CVaR({lower:g}): use that.")
        upper = check_confidence(self.upper, "RangeVaR", allow_low=self.allow_low)
        if upper - lower < 1e3 * LEVEL_SLACK:
            raise InputError(
                f"RangeVaR needs its lower confidence below its upper, not {lower:g} and "
                f"{upper:g}. For a single confidence, use VaR."
            )
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    @staticmethod
    def discrete(confidences: Iterable[float], *, allow_low: bool = False) -> DiscreteRangeVaR:
        """The plain mean of VaR at each of the `confidences`.

        >>> RangeVaR.discrete([0.6, 0.9]).value(losses=[1, 2, 3, 4, 5, 6, 7, 8, 9, 1000])
        7.5
        """
        listed = list(confidences) if isinstance(confidences, Iterable) else confidences
        levels = as_vector(listed, "the confidences of RangeVaR.discrete")
        return DiscreteRangeVaR(tuple(levels.tolist()), allow_low=allow_low)

    def risk(self, losses: Array, probabilities: Array) -> float:
        return rank_average(losses, probabilities, self._distortion)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return rank_weights(losses, probabilities, self._distortion)

    def _of_law(self, law: Law) -> float:
        low, high = law.quantile(self.lower), law.quantile(self.upper)
        return low + law.expect(lambda losses: losses - low, low, high) / (self.upper - self.lower)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        low, high = (lower_quantile(losses, probabilities, c) for c in (self.lower, self.upper))
        centre = float(probabilities @ np.clip(losses, low, high))
        return (np.clip(added, low, high) - centre) / (self.upper - self.lower)

    @property
    def _tail_mass(self) -> float:
        return 1 - self.lower

    @property
    def _confidences(self) -> Confidences:
        return Confidences(self.lower, self.upper, self.lower)

    def _distortion(self, tail: Array) -> Array:
        start, end = 1 - self.upper, 1 - self.lower
        # Rounding must not leak a sliver of weight to an outlier just outside the range.
        share = np.where(tail < start + LEVEL_SLACK, 0.0, (tail - start) / (end - start))
        return np.where(tail > end - LEVEL_SLACK, 1.0, share)

    def convex_alternative(self) -> str:
        return f"Use CVaR({self.lower:g}), which is convex and never below it."


@dataclass(frozen=True, repr=False)
class DiscreteRangeVaR(RiskMeasure):
    """What `RangeVaR.discrete` gives."""

    confidences: tuple[float, ...]
    _: KW_ONLY
    allow_low: bool = False

    properties = _MEAN_OF_QUANTILES

    def __post_init__(self) -> None:
        levels = (
            check_confidence(level, "RangeVaR.discrete", allow_low=self.allow_low)
            for level in self.confidences
        )
        object.__setattr__(self, "confidences", tuple(sorted(levels)))

    @property
    def _tail_mass(self) -> float:
        return 1 - self.confidences[0]

    @property
    def _parts(self) -> list[VaR]:
        return [VaR(level, allow_low=True) for level in self.confidences]

    def mixture_parts(self) -> tuple[tuple[float, VaR], ...]:
        return tuple((1 / len(self.confidences), part) for part in self._parts)

    def risk(self, losses: Array, probabilities: Array) -> float:
        return float(np.mean([part.risk(losses, probabilities) for part in self._parts]))

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        each = [part.gradient(losses, probabilities) for part in self._parts]
        return np.asarray(np.mean(each, axis=0))

    def _of_law(self, law: Law) -> float:
        return float(np.mean([law.quantile(level) for level in self.confidences]))

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        each = [part.influence(added, losses, probabilities) for part in self._parts]
        return np.asarray(np.mean(each, axis=0))

    def convex_alternative(self) -> str:
        parts = ", ".join(f"{level:g}" for level in self.confidences)
        return f"Use a Spectral.mixture of the CVaRs at {parts}, which is convex."

    def __str__(self) -> str:
        low = ", allow_low=True" if self.allow_low else ""
        return f"RangeVaR.discrete({list(self.confidences)}{low})"
