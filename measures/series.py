"""Reading one series of losses, or of returns, with its probabilities."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels
from ..core.errors import InputError, warn
from ..core.labels import as_probabilities, as_vector
from ..scenarios.scenario_set import Scenarios

#: A number for each row: matched by label if it has labels, and otherwise by position.
ByRow: TypeAlias = "pd.Series[float] | Mapping[Any, float] | Sequence[float] | Array"
#: A benchmark's returns: by row, or as the name of one of the scenarios' references.
Benchmark: TypeAlias = "ByRow | str | None"
Outcomes = TypeVar("Outcomes")


def one_of(losses: Outcomes | None, returns: Outcomes | None) -> tuple[Outcomes, float]:
    """Whichever was given, and the sign that makes it a loss."""
    if losses is not None and returns is None:
        return losses, 1.0
    if returns is not None and losses is None:
        return returns, -1.0
    raise InputError("Give either losses= (positive is bad) or returns=, but not both.")


def read_series(
    losses: ByRow | None, returns: ByRow | None, probabilities: ByRow | None
) -> tuple[Array, Array, Labels]:
    """A copy of the losses, their probabilities, which may be zero, and their labels."""
    given: object
    given, sign = one_of(losses, returns)
    if isinstance(given, Mapping):
        given = pd.Series(given)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if isinstance(given, Scenarios) or getattr(given, "ndim", 1) == 2:
        raise InputError(
            "This takes one series, not a table. For a portfolio, pass returns=table @ weights."
        )
    vector = as_vector(given, "the losses" if sign > 0 else "the returns")
    if sign < 0:
        _doubt_prices(vector)
    sample = sign * vector + 0.0
    if isinstance(given, pd.Series):
        return sample, as_probabilities(probabilities, given.index), given.index
    return sample, as_probabilities(probabilities, len(sample)), pd.RangeIndex(len(sample))


def _doubt_prices(returns: Array) -> None:
    """A price moves far less from row to row than it wanders. So do sorted profits."""
    if len(returns) < 20 or returns.min() < 1:
        return
    scaled = returns / returns.max()
    steps = np.diff(scaled)
    if steps.min() < 0 < steps.max() and steps.var() < 0.3 * scaled.var():
        warn(
            f"These returns look like prices: they are all positive, and drift around "
            f"{np.median(returns):.4g}. If so, pass prices.pct_change().dropna()."
        )
