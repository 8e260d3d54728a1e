"""Quantiles of a weighted sample, and the rule for ties."""

import numpy as np

from ..scenarios.matrix import Array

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
