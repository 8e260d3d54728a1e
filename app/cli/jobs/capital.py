"""What `risk` adds for capital: a hierarchy, standard errors, and the change since last period."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import pandas as pd

from ... import api as tf
from ...core.charts import Bars
from ...core.document import Depth, Heading, Note, Part, Table, View
from ...core.errors import naming
from ...core.labels import list_labels
from ...core.units import Unit
from ...core.wording import by_asset, by_size
from ...measures.attribution.books import ScenarioBook
from ...measures.attribution.tables import tree_table
from ...scenarios.scenario_set import unchecked
from ..flags import Capital, Count, Data, Text
from ..inputs import hierarchy_of, weights_of
from ..source import Source, open_source
from ..terminal import note

# A fixed seed, so that a report can be made again to the last digit.
_DRAWS, _SEED = 200, 0
_ERROR = "standard_error"
Dated: TypeAlias = "tuple[tf.Scenarios, pd.Series[float]]"
_ERRORS_NOTE = (
    f"From {_DRAWS} resamples of the scenarios. About 19 in 20 contributions lie within two "
    "standard errors of the one that endless scenarios would give."
)


@dataclass(frozen=True, eq=False)
class Allocated:
    """One measure's contributions, and what else was asked of them.

    Attributes:
        totals: The groups and the hierarchy, which cover last period's assets too.
        tree: The figures by node of that hierarchy.
        errors: The standard errors by asset. Those by node are a column of `tree`.
    """

    risk: tf.Attribution
    totals: View
    tree: pd.DataFrame | None
    errors: pd.Series[float] | None
    change: tf.RiskChange | None

    def facts(self) -> dict[str, object]:
        risk, change, levels = self.risk, self.change, self.totals.levels
        facts: dict[str, object] = {"method": risk.method, "marginal": risk.marginal}
        if groups := self.totals.partition(risk.contributions.index):
            facts["groups"] = risk.by(groups)
        if self.tree is not None:
            facts["tree"] = _listed(self.tree)
        if self.errors is not None:
            facts["standard_errors"] = self.errors
        if change is not None:
            figures = ("before", "after", "total", "positions", "market")
            moved = {name: getattr(change, name) for name in figures} | {"assets": change.table}
            if levels is not None:
                moved["tree"] = _listed(change.tree(levels))
            facts["change"] = moved
        return facts

    def parts(self, view: View) -> Iterator[Part]:
        view = replace(self.totals, depth=view.depth, period=view.period)
        risk = self.risk._named(self.risk._words) if view.is_report else self.risk
        if self.tree is not None:
            yield from risk._capital(view, self.tree.drop(columns=_ERROR, errors="ignore"))
        if self.change is not None:
            yield from replace(self.change, measure=self.risk.measure)._explanation(view)
        if self.errors is not None:
            yield from self._errors(risk, self.errors, view)
        yield self.risk._method_note
        if self.risk.method == "at the quantile":
            yield Note("For smoothed contributions, add --smooth.")

    def _errors(self, risk: tf.Attribution, errors: pd.Series[float], view: View) -> Iterator[Part]:
        unit = risk._unit
        table = pd.DataFrame({"contribution": risk.contributions, "standard error": errors})
        yield Heading(f"Sampling error of {risk.measure}")
        if view.levels is not None and self.tree is not None:
            tree = self.tree[["contribution", _ERROR]]
            units: dict[Hashable, Unit] = dict.fromkeys(tree, unit)
            yield tree_table("Errors by node", tree, view.levels, units, view.depth)
        table = table.loc[by_size(table["contribution"]).index]
        table = by_asset(table[table.ne(0).any(axis="columns")])
        if not table.empty:
            yield Bars("Contributions beside their standard errors", table, unit)
        method = f"Contributions are to {risk.measure}. {_ERRORS_NOTE}"
        if not isinstance(risk._book, ScenarioBook) and not errors.any():
            method = f"{risk.measure} reads no scenarios. Its model's own error is not counted."
        yield Table("Errors by asset", table, note=method, unit=unit, summed=["contribution"])


def totals_of(source: Source, groups: Text, hierarchy: Text, before: Dated | None) -> View:
    """The groups and the hierarchy, for the assets of both periods."""
    assets = source.problem.assets
    if before is not None:
        assets = assets.union(before[0].assets, sort=False)
    levels = None if hierarchy is None else hierarchy_of(hierarchy, assets)
    return View(Depth.TERMINAL, source.universe(groups, assets).members, levels)


def allocate(
    evaluation: tf.Evaluation,
    measures: list[tf.Term],
    before: Dated | None,
    totals: View,
    capital: Capital,
    block: Count,
) -> list[Allocated]:
    now, found = (evaluation.problem.scenarios, evaluation.weights), []
    for measure, risk in zip(measures, evaluation._attributions(measures), strict=True):
        change, tree, errors = None, None, None
        if before is not None:
            change = tf.explain_change(measure, before, now, smooth=capital.smooth)
        if totals.levels is not None:
            with naming("--hierarchy"):
                tree = risk._full_tree(totals.levels)
                if change is not None:
                    change.tree(totals.levels)  # What was held last period needs its place too.
        if capital.standard_errors:
            draws = risk._resampled(_DRAWS, _SEED, block)
            errors = risk._sets(None).spread(draws)
            if tree is not None:
                tree[_ERROR] = risk._sets(totals.levels).spread(draws).to_numpy()
        found.append(Allocated(risk, totals, tree, errors, change))
    return found


def open_book(data: Data, capital: Capital) -> Source:
    """FILE. A return is the profit on one unit of money, so amounts are units held of P&L."""
    source = open_source(data)
    if not capital.money or source.problem.scenarios.kind == "pnl":
        return source
    if source.is_mandate:
        raise tf.InputError(
            "--money is for a data file, since a problem file's limits on returns are in weights."
        )
    given = source.problem.scenarios
    labelled = given.values, given.index, given.assets, given.probabilities
    profits = unchecked(*labelled, "pnl", given.description, given._references)
    return replace(source, problem=tf.Problem(profits, overlays=source.problem.overlays))


def last_period(
    data: Data, capital: Capital, problem: tf.Problem, weights: pd.Series[float]
) -> Dated | None:
    """The earlier scenarios and weights, if either is given. The other is then today's."""
    if not (capital.previous or capital.previous_end or capital.previous_weights):
        return None
    holdings = None
    if capital.previous or capital.previous_end:
        end = capital.previous_end or data.end
        with naming("--previous" if capital.previous else "--previous-end"):
            earlier = replace(data, file=capital.previous or data.file, end=end)
            problem = open_book(earlier, capital).problem
        holdings = problem.holdings if capital.previous else None
    scenarios = problem.scenarios
    if capital.previous_weights:
        return scenarios, weights_of(capital.previous_weights, "--previous-weights", problem)
    if holdings is not None:
        return scenarios, holdings
    held = weights[weights != 0]
    if len(new := held.index.difference(scenarios.assets)):
        raise tf.InputError(
            f"Last period's data lacks {list_labels(new)}, so today's weights cannot stand for "
            "last period's. Give --previous-weights."
        )
    note("Last period's weights are taken to be today's. To see trading, give --previous-weights.")
    return scenarios, held


def _listed(tree: pd.DataFrame) -> list[dict[Hashable, object]]:
    """A path is a list, since no separator is safe from users' names."""
    rows = zip(tree.index, tree.to_dict("records"), strict=True)
    return [{"path": path, **figures} for path, figures in rows]
