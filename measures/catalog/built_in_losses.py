"""The built-in loss functions of utility-based shortfall."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..laws.law import Law
from .loss_function import LossFunction

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True)
class PowerLoss(LossFunction):
    constructor = "power"
    exponent: float

    @property
    def smooth(self) -> bool:
        return self.exponent > 1

    def __call__(self, excess: Array) -> Array:
        return _positive_power(excess, self.exponent)

    def slope(self, excess: Array) -> Array:
        return self.exponent * _positive_power(excess, self.exponent - 1)

    def second_derivative(self, excess: Array) -> Array:
        return self.exponent * (self.exponent - 1) * _positive_power(excess, self.exponent - 2)

    def inverse(self, penalty: float) -> float:
        return math.pow(penalty, 1 / self.exponent)

    def integral(self, excess: Array) -> Array:
        return _positive_power(excess, self.exponent + 1) / (self.exponent + 1)

    def two_slopes(self) -> tuple[float, float] | None:
        return (0.0, 1.0) if self.exponent == 1 else None

    def mean_penalty(self, law: Law, capital: float) -> float:
        return law.expect(lambda losses: self(losses - capital), lower=capital)

    def cap(
        self, excess: cp.Expression, probabilities: Array, threshold: float, unit: float
    ) -> list[cp.Constraint]:
        import cvxpy as cp

        radius, count = self.inverse(threshold) / unit, len(probabilities)
        if self.exponent not in (1, 1.5, 2, 3, 4):
            # cvxpy's norm would round the exponent, to use the cones that more solvers take.
            beyond, penalties = cp.Variable(count), cp.Variable(count)
            cone = cp.PowCone3D(penalties, np.full(count, radius), beyond, 1 / self.exponent)
            return [cone, beyond >= excess, probabilities @ penalties <= radius]
        scaled = cp.multiply(probabilities ** (1 / self.exponent), cp.pos(excess))
        norm = cp.pnorm(scaled, self.exponent)  # type: ignore[arg-type]
        return [norm <= radius]


@dataclass(frozen=True)
class ExponentialLoss(LossFunction):
    constructor = "exponential"
    smooth = True
    aversion: float

    def __call__(self, excess: Array) -> Array:
        return np.exp(self.aversion * excess)

    def slope(self, excess: Array) -> Array:
        return self.aversion * self(excess)

    def second_derivative(self, excess: Array) -> Array:
        return self.aversion * self.slope(excess)

    def integral(self, excess: Array) -> Array:
        return self(excess) / self.aversion

    def capital(self, gaps: Array, probabilities: Array, threshold: float) -> float:
        mean = float(probabilities @ self(gaps))
        if mean < 0.5:
            return (math.log(mean) - math.log(threshold)) / self.aversion
        # At a small aversion the mean is near one, and its logarithm would lose the digits.
        logarithm = math.log1p(float(probabilities @ np.expm1(self.aversion * gaps)))
        return (logarithm - math.log(threshold)) / self.aversion

    def mean_penalty(self, law: Law, capital: float) -> float:
        return _exp(law.log_moment(self.aversion) - self.aversion * capital)

    def law_capital(self, law: Law, threshold: float) -> float:
        return (law.log_moment(self.aversion) - math.log(threshold)) / self.aversion

    def cap(
        self, excess: cp.Expression, probabilities: Array, threshold: float, unit: float
    ) -> list[cp.Constraint]:
        import cvxpy as cp

        exponents = self.aversion * unit * excess - math.log(threshold)
        return [probabilities @ cp.exp(exponents) <= 1]


@dataclass(frozen=True)
class OneSidedExponentialLoss(LossFunction):
    constructor = "one_sided_exponential"
    aversion: float

    def __call__(self, excess: Array) -> Array:
        return np.expm1(self.aversion * np.maximum(excess, 0))

    def slope(self, excess: Array) -> Array:
        return self.aversion * (self(excess) + (excess > 0))

    def inverse(self, penalty: float) -> float:
        return math.log1p(penalty) / self.aversion

    def integral(self, excess: Array) -> Array:
        return self(excess) / self.aversion - np.maximum(excess, 0)

    def mean_penalty(self, law: Law, capital: float) -> float:
        exponent = law.log_moment(self.aversion, lower=capital) - self.aversion * capital
        return _exp(exponent) - float(law.survival(capital))

    def cap(
        self, excess: cp.Expression, probabilities: Array, threshold: float, unit: float
    ) -> list[cp.Constraint]:
        import cvxpy as cp

        return [probabilities @ cp.exp(self.aversion * unit * cp.pos(excess)) <= 1 + threshold]


@dataclass(frozen=True)
class PiecewiseLinearLoss(LossFunction):
    constructor = "piecewise_linear"
    slopes: tuple[float, ...]
    intercepts: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.slopes) != len(self.intercepts):
            raise InputError(
                f"Shortfall.piecewise_linear needs an intercept for each slope, but has "
                f"{len(self.slopes)} slopes and {len(self.intercepts)} intercepts."
            )
        if min(self.slopes) < 0 or max(self.slopes) == 0:
            raise InputError(
                "The slopes of Shortfall.piecewise_linear cannot be negative, and one must be "
                f"positive, but they are {list(self.slopes)}."
            )

    @property
    def _lines(self) -> list[tuple[float, float]]:
        return sorted(zip(self.slopes, self.intercepts, strict=True))

    @property
    def floor(self) -> float:
        return max((height for slope, height in self._lines if not slope), default=-math.inf)

    def __call__(self, excess: Array) -> Array:
        return np.asarray(np.max([slope * excess + height for slope, height in self._lines], 0))

    def slope(self, excess: Array) -> Array:
        # At a kink the steeper line counts, so that some slope is positive at the root.
        through_zero = self._through_zero()
        slopes, highest = np.zeros(excess.shape), through_zero(excess)
        for slope, height in through_zero._lines:
            slopes[slope * excess + height == highest] = slope
        return slopes

    def capital(self, gaps: Array, probabilities: Array, threshold: float) -> float:
        allowance = threshold - max(self.intercepts)
        return LossFunction.capital(self._through_zero(), gaps, probabilities, allowance)

    def _through_zero(self) -> PiecewiseLinearLoss:
        """The function less its value at zero, which would swamp the digits of small losses."""
        offset = max(self.intercepts)
        return PiecewiseLinearLoss(self.slopes, tuple(b - offset for b in self.intercepts))

    def inverse(self, penalty: float) -> float:
        return min((penalty - height) / slope for slope, height in self._lines if slope)

    def two_slopes(self) -> tuple[float, float] | None:
        (low, first), (high, last) = self._lines[0], self._lines[-1]
        return (low, high) if first == last == max(self.intercepts) else None

    def cap(
        self, excess: cp.Expression, probabilities: Array, threshold: float, unit: float
    ) -> list[cp.Constraint]:
        import cvxpy as cp

        scale = unit * max(self.slopes)
        penalties = cp.Variable(len(probabilities))
        lines = [penalties >= (s * unit * excess + height) / scale for s, height in self._lines]
        return [*lines, probabilities @ penalties <= threshold / scale]


def _exp(exponent: float) -> float:
    """The exponential, held just short of overflow so that only a divergent mean is infinite."""
    return math.exp(min(exponent, 700)) if exponent < math.inf else math.inf


def _positive_power(excess: Array, exponent: float) -> Array:
    """`excess ** exponent` where the excess is positive, and zero elsewhere."""
    powers, positive = np.zeros(excess.shape), excess > 0
    powers[positive] = excess[positive] ** exponent
    return powers
