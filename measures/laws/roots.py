"""The root of a falling function of one variable."""

import math
from collections.abc import Callable

import scipy


def falling_root(function: Callable[[float], float], start: float, step: float) -> float:
    """Where `function` falls through zero, searching outwards from `start` in growing steps.

    It is infinite if the sign never changes. The function may itself overflow to infinity.
    """

    def tamed(point: float) -> float:
        return math.asinh(min(max(function(point), -1e300), 1e300))

    tolerance = 1e-16 * step
    above = tamed(start) > 0
    step = step if above else -step
    while (tamed(start + step) > 0) == above:
        start, step = start + step, 4 * step
        if abs(step) > 1e290:
            return math.copysign(math.inf, step)
    return float(scipy.optimize.brentq(tamed, start, start + step, xtol=tolerance, maxiter=2000))
