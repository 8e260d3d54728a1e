"""The usual figures of a series of losses, for a report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.charts import Bars, LossHistogram
from ..core.display import Described
from ..core.document import Heading, Part, Table, View
from ..core.periods import period_of
from ..core.wording import by_asset, leaders
from ..scenarios.matrix import matrix_of
from ..scenarios.scenario_set import Scenarios, dense_values, loss_unit
from .base import RiskMeasure
from .catalog import CVaR, EVaR, VaR, Volatility, WorstLoss
from .words import words_of

USUAL_CONFIDENCE = 0.95


def usual_figures(losses: Array, scenarios: Scenarios, confidence: float) -> dict[str, float]:
    """VaR, CVaR and EVaR, then the worst loss, the volatility and the mean."""
    possible = scenarios.probabilities > 0
    losses, probabilities = np.asarray(losses, float)[possible], scenarios.probabilities[possible]
    measures: list[RiskMeasure] = [VaR(confidence), CVaR(confidence), EVaR(confidence)]
    measures += [WorstLoss(), Volatility()]
    figures = {words_of(measure): measure.risk(losses, probabilities) for measure in measures}
    return figures | {"mean return": 0.0 - float(probabilities @ losses)}


def loss_histogram(
    title: str, losses: Array, scenarios: Scenarios, figures: dict[str, float]
) -> LossHistogram:
    """The losses that can happen, with the first three of the `usual_figures` marked."""
    possible, marks = scenarios.probabilities > 0, dict(list(figures.items())[:3])
    probabilities = scenarios.probabilities[possible]
    return LossHistogram(title, losses[possible], probabilities, marks, loss_unit(scenarios))


@dataclass(frozen=True, eq=False, repr=False)
class AssetRisks(Described):
    """A report on scenarios, which adds what they cannot say without the measures."""

    scenarios: Scenarios

    @property
    def _period(self) -> str:
        return period_of(self.scenarios.index)

    def _describe(self, view: View) -> Iterator[Part]:
        scenarios, unit = self.scenarios, loss_unit(self.scenarios)
        yield from scenarios._describe(view)
        ranked = words_of(CVaR(USUAL_CONFIDENCE))
        columns = dense_values(scenarios, "A report on each asset").T
        rows = [usual_figures(0.0 - x, scenarios, USUAL_CONFIDENCE) for x in columns]
        table = by_asset(pd.DataFrame(rows, scenarios.assets)).sort_values(ranked, ascending=False)
        yield f"The riskiest by {ranked}: {leaders(table[ranked], unit) or 'none'}."
        yield Heading("Assets")
        yield Bars("Risk of each asset", table[[ranked]], unit)
        weights, book = np.ones(len(table)), "one unit of each"
        if scenarios.kind == "returns":
            weights, book = weights / len(table), "equal weights"
        losses = 0.0 - matrix_of(scenarios.values).times(weights)
        figures = usual_figures(losses, scenarios, USUAL_CONFIDENCE)
        yield loss_histogram(f"Loss on {book}", losses, scenarios, figures)
        yield Table("Assets", table, unit=unit)
