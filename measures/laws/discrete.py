"""The atoms of a discrete law."""

import numpy as np

from ...core.arrays import Array
from .frozen import Frozen, atoms


def cdf_and_jump(law: Frozen, losses: Array) -> tuple[Array, Array]:
    """The cdf at each loss, and the probability of that very loss, to within rounding."""
    if law.mass is None:
        return law.cdf(losses), np.zeros(np.shape(losses))
    steps = losses - law.location
    slack = 1e-14 * (np.abs(losses) + np.abs(law.location))
    if law.values is None:
        atom = np.floor(steps + slack)
    else:
        atom = np.append(-np.inf, law.values)[np.searchsorted(law.values, steps + slack, "right")]
    return law.cdf(atom), np.where(steps - atom <= slack, law.mass(atom), 0.0)


def largest_value(law: Frozen) -> float:
    """The end of the support, unless it has no probability. Its mass may well underflow."""
    high = law.support()[1]
    with np.errstate(all="ignore"):
        if np.isinf(high):
            reached = law.survival(law.quantile(0.5)) > 0
        else:
            reached = law.log_density(high) > -np.inf
    return float(high + law.location if reached else atoms(law, 0.0)[0].max())
