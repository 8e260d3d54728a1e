"""The probabilities nearest a prior, in relative entropy, under linear conditions.

They are `prior * exp(-multipliers @ rows)`, scaled to sum to 1, so Newton's method needs only one
unknown for each condition, however many scenarios there are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ...core.arrays import Array, Mask

_TOLERANCE = 1e-12
_MOST_STEPS = 150


class Tilt(NamedTuple):
    """The best attempt, and whether it meets the conditions."""

    probabilities: Array
    multipliers: Array
    feasible: bool


def nearest_probabilities(
    prior: Array, rows: Array, equal: Mask, start: Array | None = None, softness: float = 0.0
) -> Tilt:
    """Make `rows @ probabilities` zero where `equal`, and at most zero elsewhere.

    The rows should be of about unit size. `start` is a guess at the multipliers. With `softness`,
    a condition may be missed at a cost of `miss ** 2 / (2 * softness)`, so none clash.
    """
    support = prior > 0 if softness else _support(prior, rows, equal)
    multipliers = np.zeros(len(rows))
    if not support.any():
        return Tilt(prior, multipliers, False)
    log_prior, rows = np.log(prior[support]), rows[:, support]

    def dual(multipliers: Array) -> tuple[float, Array]:
        exponents = log_prior - multipliers @ rows
        weights = np.exp(exponents - exponents.max())
        level = exponents.max() + np.log(weights.sum()) + softness / 2 * multipliers @ multipliers
        return float(level), weights / weights.sum()

    if start is not None and dual(start)[0] < 0:
        multipliers = start
    level, tilted = dual(multipliers)
    for _ in range(_MOST_STEPS):
        misses = rows @ tilted - softness * multipliers
        active = equal | (multipliers > 0) | (misses > 0)
        worst = float(np.abs(misses[active]).max(initial=0))
        # No probabilities lie further from the prior than all on its least likely scenario, so a
        # dual value past that proves that none meet the conditions.
        if worst <= _TOLERANCE or (not softness and level < log_prior.min() - 1):
            break
        # Views that repeat each other leave flat directions, which the damping keeps finite.
        damping = softness + 1e-4 * worst + 1e-14
        least, step = np.where(equal, -np.inf, -multipliers), np.zeros(len(rows))
        step[active] = _newton_step(rows[active], tilted, misses[active], least[active], damping)
        rounding = 1e-14 * (1 + np.abs(multipliers).sum())
        while (trial := dual(multipliers + step))[0] > level - 1e-4 * misses @ step + rounding:
            step /= 2
        multipliers, (level, tilted) = multipliers + step, trial
    probabilities = np.zeros(len(prior))
    probabilities[support] = tilted
    return Tilt(probabilities, multipliers, worst <= 1e-9)


def _support(prior: Array, rows: Array, equal: Mask) -> Mask:
    """The scenarios that stay possible. A tilt alone would only approach a probability of zero."""
    support, count = prior > 0, -1
    while support.any() and count != support.sum():
        count = int(support.sum())
        for row in (*rows, *-rows[equal]):
            if row.min(where=support, initial=np.inf) >= 0:
                support &= row <= _TOLERANCE
    return support


def _newton_step(rows: Array, tilted: Array, misses: Array, least: Array, damping: float) -> Array:
    """The step, no less than `least`, that minimises the dual's quadratic model."""
    size = np.abs(misses).max()  # The least-squares solver's tolerance is absolute.
    centred = (rows - (rows @ tilted)[:, None]) * np.sqrt(tilted)
    curvatures, axes = np.linalg.eigh(centred @ centred.T)
    roots = np.sqrt(curvatures.clip(0) + damping)
    model, target = roots[:, None] * axes.T, axes.T @ misses / roots
    step = scipy.optimize.lsq_linear(
        model, target / size, (least / size, np.inf), method="bvls", tol=1e-12
    )
    return np.where(step.active_mask < 0, least, np.maximum(step.x * size, least))
