"""Risk forecasts for each period, from the weights that had drifted into it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Array, Labels
from ...core.errors import InputError
from ...core.labels import positions
from ...core.wording import by_text
from ...measures.base import RiskMeasure
from ...measures.catalog import CVaR, VaR
from ...scenarios.scenario_set import Scenarios, dense_values

Forecasts: TypeAlias = Mapping[str, RiskMeasure] | Iterable[RiskMeasure] | RiskMeasure | None


def named_measures(forecasts: Forecasts) -> dict[str, RiskMeasure]:
    """The measures by column name. Those that come without one are named by their text."""
    if forecasts is None:
        return {"var": VaR(0.95), "cvar": CVaR(0.95)}
    if isinstance(forecasts, Mapping):
        measures: dict[str, RiskMeasure] = dict(forecasts)
    elif isinstance(forecasts, Iterable) and not isinstance(forecasts, str):
        measures = by_text(forecasts)
    else:
        measures = by_text([forecasts])
    for measure in measures.values():
        if not isinstance(measure, RiskMeasure):
            raise InputError(
                f"forecasts takes risk measures, as in {{'var': VaR(0.99)}}, not {measure!r}."
            )
    return measures


def forecast(
    measures: Mapping[str, RiskMeasure], scenarios: Scenarios, weights: Array, assets: Labels
) -> Array:
    """A row for each row of `weights`, which are of `assets`, and a column for each measure."""
    if not (isinstance(scenarios.assets, pd.RangeIndex) or scenarios.assets.equals(assets)):
        weights = weights[:, positions(scenarios.assets, assets, "the strategy's scenarios")]
    possible = scenarios.probabilities > 0
    values = dense_values(scenarios, "walk_forward")
    values = values if possible.all() else values[possible]
    for measure in measures.values():
        measure.check_probabilities(scenarios.probabilities)
    probabilities, risks = scenarios.probabilities[possible], []
    for held in weights:
        losses = values @ -held
        risks.append([measure.risk(losses, probabilities) for measure in measures.values()])
    return np.array(risks, dtype=float).reshape(len(weights), len(measures))
