"""The probabilities nearest a prior, in relative entropy, under linear conditions.

They are `prior * exp(-multipliers @ rows)`, scaled to sum to 1, so Newton's method needs only one
unknown for each condition, however many scenarios there are.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from ..matrix import Array

_TOLERANCE = 1e-12
_MOST_STEPS = 150


class Tilt(NamedTuple):
    """The best attempt, and whether it meets the conditions."""

    probabilities: Array
    multipliers: Array
    feasible: bool


def nearest_probabilities(prior: Array, rows: Array, equal: Any, start: Array | None) -> Tilt:
    """Make `rows @ probabilities` zero where `equal`, and at most zero elsewhere.

    The rows should be of about unit size. `start` is a guess at the multipliers.
    """
    support = _support(prior, rows, equal)
    multipliers = np.zeros(len(rows))
    if not support.any():
        return Tilt(prior, multipliers, False)
    log_prior, rows = np.log(prior[support]), rows[:, support]
    if start is not None and _dual(log_prior, rows, start)[0] < 0:
        multipliers = start
    level, tilted = _dual(log_prior, rows, multipliers)
    for _ in range(_MOST_STEPS):
        means = rows @ tilted
        miss = float(np.abs(np.where(equal | (multipliers > 0), means, means.clip(0))).max())
        # No probabilities lie further from the prior than all on its least likely scenario, so a
        # dual value past that proves that none meet the conditions.
        if miss <= _TOLERANCE or level < log_prior.min() - 1:
            break
        step = _newton_step(rows, tilted, means, np.where(equal, -np.inf, -multipliers), miss)
        for _ in range(50):
            trial_level, trial = _dual(log_prior, rows, multipliers + step)
            if trial_level <= level - 1e-4 * means @ step + 1e-14 * (1 + np.abs(multipliers).sum()):
                break
            step /= 2
        else:
            break
        multipliers, level, tilted = multipliers + step, trial_level, trial
    probabilities = np.zeros(len(prior))
    probabilities[support] = tilted
    return Tilt(probabilities, multipliers, miss <= 1e-9)


def _support(prior: Array, rows: Array, equal: Any) -> Any:
    """The scenarios that stay possible. A tilt alone would only approach a probability of zero."""
    support, count = prior > 0, -1
    while support.any() and count != support.sum():
        count = support.sum()
        for row in (*rows, *-rows[equal]):
            if row.min(where=support, initial=np.inf) >= 0:
                support &= row <= _TOLERANCE
    return support


def _dual(log_prior: Array, rows: Array, multipliers: Array) -> tuple[float, Array]:
    exponents = log_prior - multipliers @ rows
    highest = exponents.max()
    weights = np.exp(exponents - highest)
    total = weights.sum()
    return float(highest + np.log(total)), weights / total


def _newton_step(rows: Array, tilted: Array, means: Array, least: Array, miss: float) -> Array:
    """The step, no less than `least`, that minimises the dual's quadratic model."""
    centred = (rows - means[:, None]) * np.sqrt(tilted)
    curvatures, axes = np.linalg.eigh(centred @ centred.T)
    # Views that repeat each other leave flat directions, which the damping keeps finite.
    roots = np.sqrt(curvatures.clip(0) + 1e-4 * miss + 1e-14)
    model, target = roots[:, None] * axes.T, axes.T @ means / roots
    step = scipy.optimize.lsq_linear(
        model, target / miss, (least / miss, np.inf), method="bvls", tol=1e-12
    )
    return np.where(step.active_mask < 0, least, np.maximum(step.x * miss, least))
