"""Quantiles of a weighted sample, means of them, and the rule for ties."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy

from ..core.arrays import Array, Indices

Distortion: TypeAlias = Callable[[Array], Array]

# Rounded sums of probabilities fall just short of a level that they reach exactly.
LEVEL_SLACK = 1e-12


def lower_quantile(losses: Array, probabilities: Array, level: float) -> float:
    """The least loss whose cumulative probability reaches `level`. It is never interpolated."""
    count = len(losses)
    if probabilities.min() == probabilities.max():
        rank = int(np.clip(np.ceil(count * (level - LEVEL_SLACK)), 1, count)) - 1
        return float(np.partition(losses, rank)[rank])
    descending = np.argsort(-losses)
    # Summing from the top keeps the rounding error small where the tail is.
    beyond = np.cumsum(probabilities[descending])
    place = int(np.searchsorted(beyond, 1 - level + LEVEL_SLACK, side="right"))
    return float(losses[descending[min(place, count - 1)]])


def weights_at(losses: Array, probabilities: Array, loss: float) -> Array:
    """The probabilities given that the loss is exactly `loss`."""
    weights = np.where(losses == loss, probabilities, 0.0)
    return np.asarray(weights / weights.sum())


def rank_average(losses: Array, probabilities: Array, distortion: Distortion) -> float:
    """A mean of the quantiles, in which the worst share `s` of outcomes weighs `distortion(s)`."""
    if probabilities.min() == probabilities.max():
        ascending = np.sort(losses)
        weights = np.diff(distortion(np.arange(len(losses) + 1) / len(losses)))
        return float(weights[::-1].copy() @ ascending)
    order, beyond = rank(losses, probabilities)
    return float(np.diff(distortion(beyond)) @ losses[order])


def rank_weights(losses: Array, probabilities: Array, distortion: Distortion) -> Array:
    """The weight of each scenario in `rank_average`. Ties share in proportion to probability."""
    order, beyond = rank(losses, probabilities)
    ranked = np.maximum(np.diff(distortion(beyond)), 0)
    changes = np.diff(losses[order], prepend=np.inf) != 0
    if not changes.all():
        tie, shares = np.cumsum(changes) - 1, probabilities[order]
        ranked = shares / np.bincount(tie, shares)[tie] * np.bincount(tie, ranked)[tie]
    weights = np.empty(len(losses))
    weights[order] = ranked
    return weights


def weights_around(losses: Array, probabilities: Array, level: float) -> Array:
    """Weights on the scenarios near a quantile, under which the mean loss is that quantile.

    They are Epanechnikov's kernel on the ranks. Its reach is the tail's probability, over the
    fifth root of the number of scenarios in the tail: the rate that balances noise and bias.
    """
    tail = min(level, 1 - level)
    in_tail = tail / float(probabilities @ probabilities)
    reach = tail / max(in_tail, 1) ** 0.2

    def kernel_integral(beyond: Array) -> Array:
        distance = np.clip((beyond - (1 - level)) / reach, -1, 1)
        return np.asarray(0.5 + distance * (0.75 - 0.25 * distance * distance))

    weights = rank_weights(losses, probabilities, kernel_integral)
    # The heavier side is scaled down until the two balance. Scaling the contributions instead
    # would fail at a quantile near zero, and would misstate a sure gain.
    gaps = losses - lower_quantile(losses, probabilities, level)
    above, below = weights @ np.maximum(gaps, 0), weights @ np.maximum(-gaps, 0)
    if above > below:
        weights[gaps > 0] *= below / above
    elif below > above:
        weights[gaps < 0] *= above / below
    return np.asarray(weights / weights.sum())


def rank(losses: Array, probabilities: Array) -> tuple[Indices, Array]:
    """The scenarios from worst to best, and the probability of the worst 0, 1, 2, ... of them."""
    order = np.argsort(-losses)
    if probabilities.min() == probabilities.max():
        return order, np.arange(len(losses) + 1) / len(losses)
    beyond = np.concatenate([[0.0], np.cumsum(probabilities[order])])
    return order, beyond / beyond[-1]


def quantile_slope(losses: Array, probabilities: Array, level: float) -> float:
    """An estimate of one over the density at a quantile.

    It is a difference quotient over Hall and Sheather's bandwidth, taken on a normal quantile
    plot, where a tail is far straighter than it is against the level.
    """
    order, beyond = rank(losses, probabilities)
    scores = scipy.special.ndtri(np.clip((beyond[1:] + beyond[:-1]) / 2, 1e-300, 1 - 1e-16))
    score = float(scipy.special.ndtri(1 - level))
    density = math.exp(-score * score / 2) / math.sqrt(2 * math.pi)
    cube = 1.96**2 * 1.5 * density**2 / (2 * score**2 + 1) * float(probabilities @ probabilities)
    reach = cube ** (1 / 3) / density
    centre = np.clip(score, scores[0], scores[-1])
    low, high = np.clip([centre - reach, centre + reach], scores[0], scores[-1])
    if low == high:
        return 0.0
    worse, better = np.interp([low, high], scores, losses[order])
    return float((worse - better) / (high - low) / density)
