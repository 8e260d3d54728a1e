"""Observed losses with their probabilities, and the checks that every estimator starts with."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...scenarios.errors import InputError, finite_number
from ...scenarios.matrix import Array
from ..base import RiskMeasure
from ..series import read_series


@dataclass(frozen=True, eq=False)
class Sample:
    """Finite losses in their given order, each with a positive probability and a label."""

    losses: Array
    probabilities: Array
    labels: pd.Index[Any]

    @property
    def size(self) -> float:
        """The number of equally likely losses that are worth as much."""
        return effective_size(self.probabilities)

    @property
    def is_even(self) -> bool:
        return bool(np.ptp(self.probabilities) <= 1e-9 / len(self.losses))

    def adding(self, loss: float) -> Sample:
        """The sample with one more observation, last."""
        share = 1 / (self.size + 1)
        losses = np.append(self.losses, loss)
        if self.is_even:
            return even_sample(losses)
        probabilities = np.append((1 - share) * self.probabilities, share)
        return Sample(losses, probabilities, pd.RangeIndex(len(losses)))


def effective_size(weights: Array) -> float:
    return round(float(weights.sum() ** 2 / (weights @ weights)), 6)


def even_sample(losses: Array) -> Sample:
    return Sample(losses, np.full(len(losses), 1 / len(losses)), pd.RangeIndex(len(losses)))


def read_sample(losses: Any, returns: Any = None, probabilities: Any = None) -> Sample:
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


def check_share(value: object, name: str, example: float) -> float:
    """A number strictly between 0 and 1."""
    share = finite_number(value, name)
    if not 0 < share < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as {example:g}, not {share:g}.")
    return share


def check_level(level: object) -> float:
    """The probability with which an interval is to hold the true figure."""
    share = check_share(level, "The level of an interval", 0.95)
    if share < 0.5:
        raise InputError(
            f"The level of an interval is its coverage, not {share:g}. Did you mean {1 - share:g}?"
        )
    return share
