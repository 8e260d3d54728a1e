"""`Stability`: the answer on scenarios that are drawn again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ...core.charts import Ranges
from ...core.document import Depth, Figure, Heading, Part, Table, Title, View
from ...core.units import SHARE
from ...core.wording import by_asset, in_words, leaders
from ...problems.units import objective_unit, weight_unit
from .tabled import Tabled, describe_outcomes


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Tabled):
    """How far the answer moves when the scenarios are drawn again.

    Attributes:
        table: By asset: `base` (the weight on the original scenarios), and over the draws that
            have a solution, the `mean`, an interval from `lower` to `upper`, and `share_held`.
        weights: A row per draw, which is NaN where there is no solution.
        draws: A row per draw: `status`, `objective`, `objective_on_original` (the draw's weights
            on the original scenarios), `feasible_on_original`, `turnover_from_base` and `reason`.
        objective: The best objective on the original scenarios.
        optimism: How much better a draw's weights look on that draw than on the original
            scenarios, on average. It estimates how much `objective` flatters the weights.
        regret: How far a draw's weights fall short of `objective` on the original scenarios, on
            average. It can be negative if they break a limit there.
        confidence: The share of the draws that each interval covers.
        goal: The problem's objective, as text.
    """

    draws: pd.DataFrame
    objective: float
    optimism: float
    regret: float
    confidence: float
    goal: str

    def _describe(self, view: View) -> Iterator[Part]:
        objective, unit = objective_unit(self._problem), weight_unit(self._problem)
        table = self.table[self.table["base"].ne(0) | self.table["share_held"].gt(0)]
        table = table.sort_values(["base", "mean"], key=abs, ascending=False)
        interval = f"{100 * self.confidence:g}% of the draws"
        yield Title("Stability of the weights", self._aim(self.goal, view))
        yield Figure("Objective", self.objective, objective)
        yield Figure("Optimism", self.optimism, objective)
        yield Figure("Regret", self.regret, objective)
        widest = leaders(table["upper"] - table["lower"], unit)
        yield f"The weights with the widest range over {interval}: {widest or 'none moves'}."
        yield Heading("Weights")
        yield Table("Weights", by_asset(in_words(table)), {"share held": SHARE}, unit=unit)
        if view.is_report:
            yield (
                "Optimism is how much the objective flatters weights fitted to the same scenarios. "
                "Regret is how far a draw's weights fall short on the original ones."
            )
            names = {"mean": "Mean of the draws", "base": "Original scenarios"}
            ranges = table[["lower", "upper", *names]].rename(columns=names)
            yield Ranges("Weights on resampled scenarios", ranges, unit, interval)
            yield Table("Draws", in_words(self.draws), depth=Depth.WORKBOOK)
        yield from describe_outcomes(self.draws.rename(index="draw {}".format), "Draws", view)
