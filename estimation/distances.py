"""How far apart two samples' laws are."""

from __future__ import annotations

import bisect

import numpy as np
import scipy

from ..core.arrays import Array
from ..measures.series import ByRow
from .sample import Sample, read_sample

# The Levy distance is found to one part in this many, which is about the rounding of a cdf.
_STEPS = 2**44


def levy_distance(
    first: ByRow,
    second: ByRow,
    first_probabilities: ByRow | None = None,
    second_probabilities: ByRow | None = None,
) -> float:
    """The least `e` for which each cdf at `x` is within `e` of the other at some `x +/- e`.

    A share `e` of outliers moves it by at most `e`, however large they are. It is at most 1 and
    depends on the unit of loss, so standardise first.

    >>> round(levy_distance([0, 1], [0, 1, 1000], None, [0.495, 0.495, 0.01]), 9)
    0.01
    """
    one = _steps(read_sample(first, probabilities=first_probabilities))
    other = _steps(read_sample(second, probabilities=second_probabilities))

    def within(steps: int) -> bool:
        return _covers(one, other, steps / _STEPS) and _covers(other, one, steps / _STEPS)

    return 0.0 if within(0) else bisect.bisect_left(range(_STEPS), True, key=within) / _STEPS


def wasserstein_distance(
    first: ByRow,
    second: ByRow,
    first_probabilities: ByRow | None = None,
    second_probabilities: ByRow | None = None,
) -> float:
    """The area between the two cdfs, in the unit of loss. Outliers count by their size.

    >>> round(wasserstein_distance([0, 1], [0, 1, 1000], None, [0.495, 0.495, 0.01]), 9)
    9.995
    """
    one = read_sample(first, probabilities=first_probabilities)
    other = read_sample(second, probabilities=second_probabilities)
    weights = one.probabilities, other.probabilities
    return float(scipy.stats.wasserstein_distance(one.losses, other.losses, *weights))


def _steps(sample: Sample) -> tuple[Array, Array]:
    """The ascending losses, and the probability of the least 0, 1, 2, ... of them."""
    order = np.argsort(sample.losses)
    return sample.losses[order], np.append(0.0, np.cumsum(sample.probabilities[order]))


def _covers(one: tuple[Array, Array], other: tuple[Array, Array], distance: float) -> bool:
    reached = one[1][np.searchsorted(one[0], other[0] + distance, side="right")]
    return bool((other[1][1:] <= reached + distance + 1e-13).all())
