"""Observed losses with their probabilities, and the checks that every estimator starts with."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels
from ..core.errors import InputError
from ..core.labels import equally_likely
from ..measures.base import RiskMeasure
from ..measures.series import ByRow, read_series


@dataclass(frozen=True, eq=False)
class Sample:
    """Finite losses in their given order, each with a positive probability and a label."""

    losses: Array
    probabilities: Array
    labels: Labels

    @property
    def size(self) -> float:
        """The number of equally likely losses that are worth as much."""
        return effective_size(self.probabilities)

    def adding(self, loss: float) -> Sample:
        """The sample with one more observation, last."""
        share = 1 / (self.size + 1)
        losses = np.append(self.losses, loss)
        if equally_likely(self.probabilities):
            return even_sample(losses)
        probabilities = np.append((1 - share) * self.probabilities, share)
        return Sample(losses, probabilities, pd.RangeIndex(len(losses)))


def effective_size(weights: Array) -> float:
    return round(float(weights.sum() ** 2 / (weights @ weights)), 6)


def even_sample(losses: Array) -> Sample:
    return Sample(losses, np.full(len(losses), 1 / len(losses)), pd.RangeIndex(len(losses)))


def read_sample(
    losses: ByRow | None, returns: ByRow | None = None, probabilities: ByRow | None = None
) -> Sample:
    """A copy of one series of losses or of returns, without the scenarios that cannot happen."""
    vector, weights, labels = read_series(losses, returns, probabilities)
    possible = weights > 0
    return Sample(
        vector[possible], weights[possible], labels if possible.all() else labels[possible]
    )


def check_measure(measure: object) -> RiskMeasure:
    if not isinstance(measure, RiskMeasure):
        raise InputError(
            f"Expected one risk measure, such as CVaR(0.95), but got a {type(measure).__name__}. "
            "For a sum of measures or a benchmark, work on each measure or on the excess losses."
        )
    return measure
