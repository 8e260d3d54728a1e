"""`Frontier`: the least risk at each level of the mean."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ...core.charts import Axis, Chart, Curve, Curves, Stack
from ...core.document import Depth, Figure, Heading, Part, Table, Title, View
from ...core.units import NUMBER, Unit
from ...core.wording import in_words, leaders
from ...measures.words import name_of, with_period
from ...optim.evaluation import risk_measures
from ...problems.units import return_unit, term_unit, weight_unit
from .tabled import Tabled, describe_outcomes


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Tabled):
    """The least risk at each level of the mean.

    Attributes:
        table: A row per point, from the least risk to the most mean: `mean`, `risk` (with the
            penalties of any soft limits), `assets_held`, `status` and `reason`.
        weights: A row per point.
        risk_label: The term in the column `risk`, as text.
        mean_label: The term in the column `mean`, as text.
    """

    risk_label: str
    mean_label: str

    def _describe(self, view: View) -> Iterator[Part]:
        problem, table = self._problem, self.table
        measures = [] if problem is None else risk_measures(problem)
        risk = term_unit(measures[0], problem) if measures else NUMBER
        mean = return_unit(problem)
        solved = table[table["status"] == "optimal"]
        names = [self.risk_label, self.mean_label]
        if self._terms:
            names = [with_period(name_of(term, view), term, view) for term in self._terms.values()]
        yield Title("Efficient frontier", " against ".join(names))
        yield Heading("Frontier")
        if view.is_report and len(solved):
            yield from self._ends(solved, risk, mean)
            yield from self._charts(solved, Axis(names[0], risk), Axis(names[1], mean))
        points = in_words(table.drop(columns="reason"))
        if not view.is_report:
            unit = weight_unit(problem)
            points["largest"] = [leaders(row, unit, 1) for _, row in self.weights.iterrows()]
        yield Table("Points", points, {"risk": risk, "mean": mean})
        yield from describe_outcomes(table, "Points", view)
        if not view.is_glance:
            yield self._weight_table(self._held(), Depth.TERMINAL)

    def _ends(self, solved: pd.DataFrame, risk: Unit, mean: Unit) -> Iterator[Part]:
        first, last = solved.iloc[0], solved.iloc[-1]
        yield Figure("Least risk", first["risk"], risk)
        yield Figure("Mean there", first["mean"], mean)
        yield Figure("Most mean", last["mean"], mean)
        yield Figure("Risk there", last["risk"], risk)
        for end, point in [("least risk", solved.index[0]), ("most mean", solved.index[-1])]:
            largest = leaders(self.weights.loc[point], weight_unit(self._problem))
            yield f"The {end} comes with {largest or 'nothing held'}."

    def _charts(self, solved: pd.DataFrame, risk: Axis, mean: Axis) -> Iterator[Chart]:
        curve = Curve("Frontier", solved.set_index("risk")["mean"], "line and dots")
        yield Curves("The least risk for each mean", [curve], risk, mean, 300)
        if len(solved) > 1:
            # The means are evenly spaced, where most of the risks crowd together at the low end.
            weights = self.weights.loc[solved.index].set_axis(pd.Index(solved["mean"]))
            yield Stack("Weights along the frontier", weights, mean, weight_unit(self._problem))
