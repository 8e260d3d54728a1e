"""`Study`: cases set against a base problem."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ...core.charts import MOST_BARS, Axis, Bars, Chart, Curve, Curves, Heatmap
from ...core.document import Caution, Depth, Figure, Heading, Part, Table, Title, View
from ...core.units import NUMBER, Unit
from ...core.wording import by_asset, by_size, listing
from ...measures.words import name_of
from ...problems.units import objective_unit, rule_unit, term_unit, weight_unit
from .tabled import Tabled, describe_outcomes

Kind: TypeAlias = Literal["what_if", "limit_costs", "sweep"]

FIGURES = ("objective", "objective_at_base_weights", "turnover_from_base")
_TITLES = {"what_if": "What if", "limit_costs": "What each limit costs", "sweep": "Sweep of limits"}
# A change below this share of the objective is rounding error.
_NOISE = 1e-9
_MOST_CASES_DRAWN = 60


@dataclass(frozen=True, eq=False, repr=False)
class Study(Tabled):
    """Cases set against a base problem, by `what_if`, `limit_costs` or `sweep`.

    Attributes:
        table: A row per case, "base" first. `status` is "optimal", "infeasible", "unbounded" or
            "failed", and `reason` says why if it is not the first. `objective_at_base_weights` is
            the case's own objective if nothing is traded. `turnover_from_base` is the total
            bought plus sold.
        weights: A row per case, which is NaN where there is no solution.
        kind: Which study this is.
        goal: The base problem's objective, as text.
        axes: The columns of `table` that hold a sweep's limits.
    """

    kind: Kind
    goal: str
    axes: tuple[str, ...] = ()

    def _describe(self, view: View) -> Iterator[Part]:
        table, unit = self.table, objective_unit(self._problem)
        base = table["objective"].iloc[0]
        change = table["objective"] - base
        change = change.mask(change.abs() <= _NOISE * abs(base), 0.0)
        yield Title(_TITLES[self.kind], self._aim(self.goal, view))
        yield Figure("Base objective", base, unit)
        yield Heading("Cases")
        if view.is_report:
            yield from self._effects(change, unit)
        yield Caution(self._caution())
        yield self._cases(change, unit, view)
        yield from describe_outcomes(table, "Cases", view)
        if not view.is_glance:
            yield from self._weights(view)

    def _cases(self, change: pd.Series[float], unit: Unit, view: View) -> Table:
        cases = self.table.drop(columns="reason")
        if not view.is_report:
            cases = cases.drop(columns="objective_at_base_weights")
        if view.depth is Depth.TERMINAL and self.kind == "limit_costs":  # To fit 80 columns.
            cases = cases.drop(columns=["limit", "binding"])
        names = {name: name.replace("_", " ") for name in [*FIGURES, "shadow_price"]}
        units: dict[Hashable, Unit | list[Unit]] = {
            "turnover from base": weight_unit(self._problem),
            "objective": unit,
            "objective at base weights": unit,
        }
        if view.is_report:
            units |= {axis: self._limit_unit(axis) for axis in self.axes}
        if self.kind == "limit_costs":
            units["cost"], units["limit"] = unit, list(map(self._limit_unit, cases.index))
        elif "change" not in cases:
            cases.insert(list(cases).index("objective") + 1, "change", change)
            units["change"] = unit
        for name, term in self._terms.items():
            words = name_of(term, view)
            names[name] = (
                words if name == str(term) and words not in [*cases, *names.values()] else name
            )
            units[names[name]] = term_unit(term, self._problem)
        return Table("Cases", cases.rename(columns=names), units)

    def _limit_unit(self, rule: str) -> Unit:
        problem = self._problem
        if problem is None or rule not in problem.constraints:
            return NUMBER
        return rule_unit(problem.constraints[rule], problem)

    def _effects(self, change: pd.Series[float], unit: Unit) -> Iterator[Part]:
        change, title = change.iloc[1:], "Change in the objective from the base"
        if self.kind == "limit_costs":
            change = by_size(self.table["cost"].iloc[1:])
            title = "Gain in the objective without each limit"
        yield from self._findings(change, unit)
        if chart := self._sweep_chart(unit):
            yield chart
        elif change.notna().any():
            yield Bars(title, change.dropna().to_frame("objective"), unit)
        elif self.table["objective"].notna().any():
            yield Bars("Objective", self.table[["objective"]].dropna(), unit)

    def _findings(self, change: pd.Series[float], unit: Unit) -> Iterator[str]:
        """The cases that move the objective most, and those that leave it alone."""
        objective = self.table["objective"]
        if np.isfinite(objective.iloc[0]):
            yield f"As the mandate stands, the objective is {unit.text(objective.iloc[0])}."
        moved = by_size(change[np.isfinite(change) & (change != 0)])
        opening = "Without the limit" if self.kind == "limit_costs" else "In the case"
        for case in moved.index[: 1 if self.kind == "sweep" else 3]:
            way = "rises" if objective[case] > objective.iloc[0] else "falls"
            size, level = unit.change(abs(moved[case])), unit.text(objective[case])
            yield f'{opening} "{case}" it {way} by {size}, to {level}.'
        if same := [str(case) for case in change.index[change == 0]]:
            what = "These cost nothing" if self.kind == "limit_costs" else "It is unchanged in"
            yield f"{what}: {listing(same)}."

    def _caution(self) -> str:
        """Names the cases whose objective moves even if no weight does."""
        table = self.table
        still = table["objective_at_base_weights"][table["status"] == "optimal"].dropna()
        unlike = still.index[~np.isclose(still, table["objective"].iloc[0], rtol=1e-6, atol=1e-15)]
        if unlike.empty:
            return ""
        return (
            f"Not like for like: {listing(list(map(str, unlike)))}. There the objective differs "
            "from the base's even at the same weights, as with another measure, data or penalty."
        )

    def _sweep_chart(self, unit: Unit) -> Chart | None:
        """A curve along one numeric limit, or a grid over two limits of any kind."""
        cases = self.table.iloc[1:]
        if len(self.axes) not in (1, 2) or cases["objective"].isna().all():
            return None
        if len(self.axes) == 2:
            limits = [cases[name].map(_limit_text) for name in self.axes]
            grid = cases["objective"].groupby(limits).first().unstack()
            grid = grid.reindex(index=limits[0].unique(), columns=limits[1].unique())
            return Heatmap("Objective (blank where there is no solution)", grid, unit)
        [axis] = self.axes
        if cases[axis].dtype.kind not in "iuf" or not np.isfinite(cases[axis]).all():
            return None
        objective = self.table.set_index(axis)["objective"]
        curves = [Curve("Sweep", objective.iloc[1:].sort_index(), "line and dots")]
        if np.isfinite(self.table.iloc[:1][[axis, "objective"]]).all(axis=None):
            curves.append(Curve("Base", objective.iloc[:1], "highlight"))
        x = Axis(axis, self._limit_unit(axis))
        return Curves("Objective at each limit", curves, x, Axis("", unit))

    def _weights(self, view: View) -> Iterator[Part]:
        held, depth = self._held(), Depth.TERMINAL
        if self.kind == "limit_costs":
            held = held.rename(index={name: f"without {name}" for name in self.weights.index[1:]})
        totals = view.totals(held.T) if view.is_report else None
        if totals is not None:
            yield Heading("Groups")
            yield Table("Groups", totals, unit=weight_unit(self._problem), summed=list(totals))
        yield Heading("Weights")
        if view.is_report and not held.empty and len(held) <= _MOST_CASES_DRAWN:
            title, grid = "Weights in each case", by_asset(held.T).head(MOST_BARS)
            is_whole = len(grid) == held.shape[1]
            if not is_whole:
                title += f" (the largest {len(grid)} of {held.shape[1]:,})"
            grid = grid.rename_axis(index=None, columns=None)
            chart = Heatmap(title, grid, weight_unit(self._problem))
            yield chart
            if is_whole and chart.is_legible:  # On a page, the table would only repeat it.
                depth = Depth.WORKBOOK
        yield self._weight_table(held, depth)


def _limit_text(limit: object) -> str:
    """With enough digits that two limits of a sweep do not share a cell."""
    if pd.isna([limit]).all():
        return "none"
    return f"{limit:.12g}" if isinstance(limit, float) else str(limit)
