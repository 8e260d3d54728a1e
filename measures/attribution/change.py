"""Why a risk figure moved between two dates: trading, or the market."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

from ...core.arrays import Labels
from ...core.charts import Bars
from ...core.display import Described
from ...core.document import Audit, Figure, Heading, Note, Part, Table, Title, View
from ...core.errors import InputError, naming, warn
from ...core.labels import ByAsset, align, list_labels
from ...core.units import NUMBER, Unit
from ...core.wording import by_asset, by_size, leaders
from ...scenarios.scenario_set import Scenarios, ScenariosLike, as_scenarios, extent
from ..terms import Term
from .books import KnowsStandalone
from .euler import attribute
from .groups import Groups, grouped, nodes
from .result import METHOD_NOTES, Attribution
from .tables import tree_charts, tree_table

Dated: TypeAlias = "tuple[ScenariosLike, ByAsset]"

_COLUMNS = {
    "total": "change",
    "positions": "from trading",
    "market": "from the market",
    "before": "before",
    "after": "after",
}


@dataclass(frozen=True, eq=False, repr=False)
class RiskChange(Described):
    """A move in risk, split into what trading did and what the market did.

    Attributes:
        measure: The measure's name.
        before: The risk at the earlier date.
        after: The risk at the later date.
        table: By asset: the contribution `before` and `after`, the parts of the change that came
            from `positions` and from the `market`, and their `total`.
        method: How each risk is split, as in `Attribution`.
    """

    measure: str
    before: float
    after: float
    table: pd.DataFrame
    method: str
    _assets: Labels = field(kw_only=True)
    _came_or_went: Labels = field(kw_only=True)
    _extents: tuple[str, str] = field(kw_only=True)
    _unit: Unit = field(default=NUMBER, kw_only=True)
    _words: str = field(default="", kw_only=True)
    _subject: str = field(default="risk", kw_only=True)
    _period: str = field(default="", kw_only=True)

    @property
    def total(self) -> float:
        """`after - before`, which is `positions + market`."""
        return self.after - self.before

    @property
    def positions(self) -> float:
        """The part that came from the change of weights."""
        return float(self.table["positions"].sum())

    @property
    def market(self) -> float:
        """The part that came from the change of scenarios."""
        return float(self.table["market"].sum())

    def by(self, groups: Groups) -> pd.DataFrame:
        """`table`, totalled by group, as in `Attribution.by`."""
        return grouped(groups, self.table.index).totals(self.table)

    def tree(self, levels: pd.DataFrame) -> pd.DataFrame:
        """`table`, totalled for each node of a hierarchy, as in `Attribution.tree`."""
        return nodes(levels, self.table.ne(0).any(axis="columns"), self._assets).totals(self.table)

    def _describe(self, view: View) -> Iterator[Part]:
        yield Title(f"Change in {self._subject}", self._name(view))
        yield Figure("Before", self.before, self._unit)
        yield Figure("After", self.after, self._unit)
        yield Figure("From trading", self.positions, self._unit)
        yield Figure("From the market", self.market, self._unit)
        yield from self._explanation(view)
        yield from self._audit()

    def _name(self, view: View) -> str:
        return (self._words if view.is_report else "") or self.measure

    def _audit(self) -> Iterator[Audit]:
        yield Audit("Scenarios before", self._extents[0])
        yield Audit("Scenarios after", self._extents[1])

    def _explanation(self, view: View) -> Iterator[Part]:
        """The sentences, charts and tables, which also go into a larger document."""
        unit, text, name = self._unit, self._unit.text, self._name(view)
        subject = f"The {name}" if view.is_report else name
        yield (
            f"{subject} went from {text(self.before)} to {text(self.after)}: "
            f"{text(self.positions)} from trading and {text(self.market)} from the market."
        )
        if view.is_report and (movers := leaders(self.table["total"], unit)):
            yield f"The contributions that moved most are those of {movers}."
        yield Heading(f"Change in {name}")
        columns = list(_COLUMNS.values())
        parts, note = columns[1:3], f"These are contributions to {name}."
        if view.levels is not None:
            tree = _headed(self.tree(view.levels))
            units: dict[Hashable, Unit] = dict.fromkeys(columns, unit)
            yield from tree_charts("Change", tree[parts], view.levels, unit)
            yield tree_table("Change by node", tree, view.levels, units, view.depth, note)
        if groups := view.partition(self.table.index):
            totals = _headed(self.by(groups))
            totals = totals.loc[by_size(totals[columns[0]]).index]
            yield Bars("Change by group", totals[parts], unit)
            yield Table("Change by group", totals, unit=unit, summed=columns)
        table = _headed(self.table.loc[by_size(self.table["total"]).index])
        table = by_asset(table[table.ne(0).any(axis="columns")])
        if not table.empty:
            yield Bars("Change by asset", table[parts], unit)
        if len(self._came_or_went):
            names = list_labels(self._came_or_went)
            note += f" With scenarios at one date only, and so all trading: {names}."
        yield Table("Change by asset", table, note=note, unit=unit, summed=columns)
        yield Note(METHOD_NOTES.get(self.method, ""))


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return table[list(_COLUMNS)].rename(columns=_COLUMNS)


def explain_change(
    measure: Term, before: Dated, after: Dated, *, smooth: bool = False
) -> RiskChange:
    """How much of a move in risk came from trading, and how much from the market, by asset.

    Each part is the mean over the two orders in which the changes could have come. An asset that
    has scenarios at one date only is left out of the market's part: its change is all trading.

    Args:
        measure: Anything that `attribute` takes.
        before: The earlier `(scenarios, weights)`.
        after: The later `(scenarios, weights)`. Assets are matched by label.
        smooth: As in `attribute`.

    >>> calm, wild = pd.DataFrame({"A": [-0.1, 0.1]}), pd.DataFrame({"A": [-0.3, 0.3]})
    >>> change = explain_change(tf.WorstLoss(), (calm, {"A": 100}), (wild, {"A": 200}))
    >>> round(change.total), round(change.positions), round(change.market)
    (50, 20, 30)
    """
    (old, old_weights), (new, new_weights) = _dated(before, "before"), _dated(after, "after")
    if old.kind != new.kind:
        raise InputError(
            f"The scenarios are {old.kind} before and {new.kind} after. Give both of one kind."
        )
    common = new.assets[new.assets.isin(old.assets)]
    if common.empty:
        raise InputError(
            f"The two dates have no asset in common: {list_labels(old.assets, 3)} before, and "
            f"{list_labels(new.assets, 3)} after. Label the assets alike.",
            kind="unknown_asset",
        )
    with naming("before"):
        first = attribute(old, old_weights, measure, smooth=smooth)
    with naming("after"):
        last = attribute(new, new_weights, measure, smooth=smooth)
    if _has_own_data(measure, last):
        warn(
            f"{last.measure} reads its own scenarios or model at both dates, so none of its "
            "change is put down to the market."
        )
    rows = last.contributions.index.union(first.contributions.index, sort=False)

    def on_both_markets(weights: pd.Series[float]) -> pd.Series[float]:
        """How the contributions of the assets that stayed change with the scenarios alone."""
        then, now = (
            attribute(each, weights[common], measure, smooth=smooth) for each in (old, new)
        )
        return now.contributions.sub(then.contributions, fill_value=0).reindex(rows, fill_value=0)

    table = pd.DataFrame(index=rows)
    table["before"] = first.contributions.reindex(rows, fill_value=0)
    table["after"] = last.contributions.reindex(rows, fill_value=0)
    total = table["after"] - table["before"]
    market = (on_both_markets(old_weights) + on_both_markets(new_weights)) / 2
    table = table.assign(positions=total - market, market=market, total=total) + 0.0
    assets = new.assets.union(old.assets, sort=False)
    return RiskChange(
        last.measure,
        first.risk,
        last.risk,
        table,
        last.method,
        _words=last._words,
        _subject=last._subject,
        _period=last._period if first._period == last._period else "",
        _assets=assets,
        _came_or_went=rows[rows.isin(assets) & ~rows.isin(common) & (total != 0)],
        _extents=(extent(old), extent(new)),
        _unit=first._unit if last._unit.percent else last._unit,
    )


def _has_own_data(measure: Term, found: Attribution) -> bool:
    is_pinned = any(getattr(part, "scenarios", None) is not None for _, part in measure.summands())
    return is_pinned or isinstance(found._book.block, KnowsStandalone)


def _dated(given: Dated, name: str) -> tuple[Scenarios, pd.Series[float]]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"Give {name} as a pair: (scenarios, weights).")
    with naming(name):
        scenarios = as_scenarios(given[0])
        return scenarios, pd.Series(
            align(given[1], scenarios.assets, "the weights"), scenarios.assets
        )
