"""Reading what a user gives as a `scipy.stats` law."""

from typing import Any

import numpy as np
import scipy

from ...core.errors import InputError
from ...core.arrays import Array

_MOST_ATOMS = 2_000_000


def freeze(law: Any) -> Any:
    """A single frozen law with valid parameters."""
    families = (scipy.stats.rv_continuous, scipy.stats.rv_discrete)
    if isinstance(law, families):
        if law.shapes:
            raise InputError(f"The law needs its parameters: scipy.stats.{law.name}({law.shapes}).")
        law = law()
    if not isinstance(getattr(law, "dist", None), families):
        raise InputError(
            "A law must be a frozen scipy.stats distribution of the loss, such as "
            f"scipy.stats.t(4, scale=0.01), or a Mixture, but this is a {type(law).__name__}. "
            "For a sample, use value(losses=...)."
        )
    with np.errstate(invalid="ignore"):
        middle = law.ppf(0.5)
    if np.ndim(middle) or not np.isfinite(middle):
        raise InputError(
            f"{describe(law)} is not one valid law. Each parameter must be a single number within "
            "its range, and the scale positive."
        )
    return law


def describe(frozen: Any) -> str:
    """The call that builds a frozen law."""
    given = [*map(str, frozen.args), *(f"{name}={value}" for name, value in frozen.kwds.items())]
    return f"{frozen.dist.name}({', '.join(given)})"


def is_discrete(frozen: Any) -> bool:
    return isinstance(frozen.dist, scipy.stats.rv_discrete)


def atoms(frozen: Any, least: float) -> tuple[Array, Array]:
    """The values of a discrete law and their probabilities, as far as those exceed `least`."""
    low, high = frozen.support()
    if hasattr(frozen.dist, "xk"):
        values, masses = frozen.dist.xk + (low - frozen.dist.xk[0]), frozen.dist.pk
    else:
        middle, reach = float(frozen.ppf(0.5)), 16
        while frozen.pmf([middle - reach, middle + reach]).max() > least:
            reach *= 2
            if reach > _MOST_ATOMS:
                raise InputError(
                    f"{describe(frozen)} has too many values to list. Use a continuous law, or "
                    "value(losses=..., probabilities=...)."
                )
        values = np.arange(max(low, middle - reach), min(high, middle + reach) + 1)
        masses = frozen.pmf(values)
    kept = masses > (0 if np.isfinite(high - low) else least)
    return values[kept].astype(float), masses[kept] / masses[kept].sum()
