"""A user's loss function for utility-based shortfall."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..arguments import UserFunction
from ..laws.roots import falling_root
from .families import elementwise
from .loss_function import LossFunction

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True)
class UserLoss(LossFunction):
    function: UserFunction
    _: KW_ONLY
    derivative: UserFunction | None = None
    conic: UserFunction | None = None

    def __post_init__(self) -> None:
        sizes = np.geomspace(1e-6, 1e6, 241)
        points = np.concatenate([-sizes[::-1], [0.0], sizes])
        points = points[np.abs(self(points)) < 1e250]
        values, widths = self(points), np.diff(points)
        slopes = np.diff(values) / widths
        noise = 1e-12 * (np.abs(values[1:]) + np.abs(values[:-1]) + 1e-3) / widths
        noise += 1e-9 * np.abs(slopes)
        _refuse(slopes < -noise, points, "must never fall, but does")
        _refuse(np.diff(slopes) < -noise[1:] - noise[:-1], points[1:], "must be convex, but is not")
        if not (slopes > 0).any():
            raise InputError("The loss function must rise somewhere, but it is constant.")
        if self.derivative is not None:
            # The slope of a convex function lies between those of the chords on either side.
            given = self.slope(points[1:-1])
            wrong = (given < (slopes - noise)[:-1]) | (given > (slopes + noise)[1:])
            _refuse(wrong, points[1:], "does not have the derivative that was given,")

    @property
    def floor(self) -> float:
        return float(self(np.array([-1e12]))[0])

    def __call__(self, excess: Array) -> Array:
        return elementwise(self.function, excess, "The loss function")

    def slope(self, excess: Array) -> Array:
        if self.derivative is not None:
            return elementwise(self.derivative, excess, "The derivative of the loss function")
        sizes = np.abs(excess)
        steps = 1e-6 * (sizes + (0.01 * float(np.median(sizes)) or 1e-3))
        return np.maximum(self(excess + steps) - self(excess - steps), 0) / (2 * steps)

    def capital(self, gaps: Array, probabilities: Array, threshold: float) -> float:
        def surplus(level: float) -> float:
            return float(probabilities @ self(gaps - level)) - threshold

        return falling_root(surplus, 0.0, -float(probabilities @ gaps) or 1e-3)

    def cap(
        self, excess: cp.Expression, probabilities: Array, threshold: float, unit: float
    ) -> list[cp.Constraint]:
        if self.conic is None:
            raise InputError(
                "A shortfall with your own loss function has no cvxpy form unless you pass "
                "conic=, the same function of a cvxpy expression. Or solve with route='auto'."
            )
        scale = abs(threshold) or unit
        return [probabilities @ self.conic(unit * excess) / scale <= threshold / scale]


def _refuse(faults: np.typing.NDArray[np.bool_], points: Array, complaint: str) -> None:
    if faults.any():
        where = min(points[: len(faults)][faults], key=abs)
        raise InputError(
            f"The loss function {complaint} near {where:.3g}. Its argument is the loss in excess "
            "of the capital, so positive is bad; an example is lambda x: np.maximum(x, 0) ** 2."
        )
