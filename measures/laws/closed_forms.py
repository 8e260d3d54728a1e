"""Closed forms for standard laws, by their names in `scipy.stats`.

A stop loss is `E max(Z - x, 0)`. A form gives None where quadrature is the more accurate.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy


def _normal(x: float) -> float:
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi) - x * float(scipy.special.ndtr(-x))


def _laplace(x: float) -> float:
    return math.exp(-abs(x)) / 2 + max(-x, 0)


def _student(x: float, degrees: float) -> float:
    if degrees <= 1:
        return math.inf
    if degrees == math.inf:
        return _normal(x)
    law = scipy.stats.t
    return float(law.pdf(x, degrees) * (degrees + x * x) / (degrees - 1) - x * law.sf(x, degrees))


def _generalised_pareto(x: float, shape: float = 0.0) -> float:
    if shape >= 1:
        return math.inf
    inside = max(x, 0)
    survival = float(scipy.stats.genpareto.sf(inside, shape))
    return (1 + shape * inside) * survival / (1 - shape) + inside - x


def _extreme_value(x: float, minus_shape: float = 0.0) -> float | None:
    shape = -minus_shape
    if shape >= 1:
        return math.inf
    y = -float(scipy.stats.genextreme.logcdf(x, minus_shape))
    if 0 < abs(shape) < 1e-3 or not 1e-4 < y < math.inf:
        return None
    if shape == 0:
        return np.euler_gamma + float(scipy.special.exp1(y)) + math.log(y)
    survival = -math.expm1(-y)
    lower_gamma = float(scipy.special.gammainc(1 - shape, y) * scipy.special.gamma(1 - shape))
    return (lower_gamma - survival) / shape - x * survival


STOP_LOSS: dict[str, Callable[..., float | None]] = {
    "norm": _normal,
    "laplace": _laplace,
    "t": _student,
    "expon": _generalised_pareto,
    "genpareto": _generalised_pareto,
    "gumbel_r": _extreme_value,
    "genextreme": _extreme_value,
}

#: `log E exp(rate * Z)`, for a positive rate.
LOG_MOMENT: dict[str, Callable[[float], float]] = {
    "norm": lambda rate: rate * rate / 2,
    "laplace": lambda rate: -math.log1p(-rate * rate) if rate < 1 else math.inf,
    "expon": lambda rate: -math.log1p(-rate) if rate < 1 else math.inf,
    "gumbel_r": lambda rate: math.lgamma(1 - rate) if rate < 1 else math.inf,
}
