"""One asset's law on its own, as a quantile function fitted to outcomes and their probabilities."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy

from ...core.arrays import Array
from ...core.errors import InputError, warn
from .pareto import excess_quantile
from .tail_fit import TailFit, fit_sorted

Quantiles: TypeAlias = Callable[[Array], Array]

_TAIL_SHARE = 0.1
_FEWEST_FOR_TAILS = 100
# Above 2, so that the variance is finite.
DEGREES_OF_FREEDOM = (2.1, 200.0)


def empirical_margin(outcomes: Array, probabilities: Array, name: str) -> Quantiles:
    """The outcomes themselves."""
    order = np.argsort(outcomes)
    ascending, cumulative = outcomes[order], np.cumsum(probabilities[order])[:-1]
    return lambda levels: ascending[np.searchsorted(cumulative, levels)]


def student_margin(outcomes: Array, probabilities: Array, name: str) -> Quantiles:
    """The likeliest Student t that has the outcomes' mean."""
    if probabilities[outcomes == np.median(outcomes)].sum() > 0.5:
        raise InputError(
            f"A Student t does not fit {name}, which mostly has one value. Use margins='empirical'."
        )
    mean = float(probabilities @ outcomes)
    spread = float(probabilities @ np.abs(outcomes - mean))
    squares = ((outcomes - mean) / spread) ** 2

    def misfit(logs: Array) -> float:
        freedom, scale = np.exp(logs)
        return float(logs[1] - probabilities @ student_log_density(squares / scale**2, freedom))

    bounds = [tuple(np.log(DEGREES_OF_FREEDOM)), (-10, 3)]
    best = scipy.optimize.minimize(misfit, [1.5, 0.0], method="L-BFGS-B", bounds=bounds)
    freedom, scale = np.exp(best.x)
    return lambda levels: mean + spread * scale * scipy.special.stdtrit(freedom, levels)


def student_log_density(squares: Array, freedom: float, dimension: int = 1) -> Array:
    """Of a standard Student t, at points with these squared distances from the centre."""
    power = (freedom + dimension) / 2
    constant = math.lgamma(power) - math.lgamma(freedom / 2)
    constant -= dimension / 2 * math.log(freedom * math.pi)
    return np.asarray(constant - power * np.log1p(squares / freedom))


def pareto_margin(outcomes: Array, probabilities: Array, name: str) -> Quantiles:
    """The outcomes, with a generalised Pareto law in place of the tenth at each end."""
    count = len(outcomes)
    if count < _FEWEST_FOR_TAILS:
        raise InputError(
            f"Pareto tails need at least {_FEWEST_FOR_TAILS} rows, but there are {count}."
        )
    # Evenly spaced quantiles are an equally likely sample, whatever the probabilities.
    ascending = empirical_margin(outcomes, probabilities, name)((np.arange(count) + 0.5) / count)
    lower = _fit_end(-ascending[::-1], f"the lower tail of {name}")
    upper = _fit_end(ascending, f"the upper tail of {name}")

    def quantiles(levels: Array) -> Array:
        values: Array = ascending[np.minimum((levels * count).astype(int), count - 1)]
        for sign, tail, beyond in ((-1, lower, levels), (1, upper, 1 - levels)):
            if tail is not None:
                rarity = tail.exceedances / count / np.maximum(beyond, 1e-16)
                inside = rarity > 1
                excess = excess_quantile(tail.shape, tail.scale, rarity[inside])
                values[inside] = sign * (tail.threshold + excess)
        return values

    return quantiles


def _fit_end(ascending: Array, what: str) -> TailFit | None:
    try:
        tail = fit_sorted(ascending, ascending[-int(_TAIL_SHARE * len(ascending)) - 1])
    except InputError:
        warn(f"There are too few distinct values in {what} for a Pareto law; it stays as observed.")
        return None
    if tail.shape >= 1:
        warn(
            f"The Pareto law for {what} has no mean (shape {tail.shape:.2f}), so a few draws will "
            "be enormous. Look for a wrong value in the history."
        )
    return tail
