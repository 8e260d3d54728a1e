"""`Attribution`: a risk figure split among the positions."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.charts import Bars
from ...core.display import Described
from ...core.document import Figure, Heading, Part, Table, Title, View
from ...core.errors import InputError
from ...core.labels import positions
from ...core.units import NUMBER, SHARE, Unit
from ...core.wording import by_asset, by_size, in_words, leaders

# A denominator this small beside the positions' own figures is rounding error.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Attribution(Described):
    """Where a portfolio's risk comes from.

    Shares and indices count every risk figure from `risk_of_zero`. An index is NaN where its
    denominator is not positive.

    Attributes:
        measure: The measure's name.
        risk: The portfolio's risk.
        table: By asset: `weight`, `contribution`, its `share` of the total, the `standalone` risk
            of the position, and `marginal_index`, which is contribution over stand-alone risk.
        diversification_index: The risk over the sum of the stand-alone risks. Lower is better.
        diversification_benefit: The part of the stand-alone risks that diversifying removes. For
            a cash-additive measure, only risk beyond the expected loss counts.
        risk_of_zero: The risk of holding nothing. The contributions add up to
            `risk - risk_of_zero`. It is zero except for some utility-based shortfalls.
    """

    measure: str
    risk: float
    table: pd.DataFrame
    diversification_index: float
    diversification_benefit: float
    risk_of_zero: float = 0.0
    _unit: Unit = field(default=NUMBER, kw_only=True)
    _weight_unit: Unit = field(default=NUMBER, kw_only=True)

    @property
    def contributions(self) -> pd.Series[float]:
        """Each position's part of the risk."""
        return self.table["contribution"].copy()

    def by(
        self, groups: Mapping[Any, Any] | pd.Series[Any] | Sequence[Any] | Array
    ) -> pd.DataFrame:
        """`weight`, `contribution` and `share`, totalled by group.

        `groups` maps each asset to its group, or each group to a list of assets; a plain list
        has a group for each row of `table`. Assets that are in no group are totalled as "other".
        """
        members = _memberships(groups, self.table.index)
        rows = positions([asset for asset, _ in members], self.table.index, "the groups")
        codes = {group: code for code, group in enumerate(dict.fromkeys(g for _, g in members))}
        rest = codes.setdefault("other", len(codes))
        labels = np.full(len(self.table), rest)
        labels[rows] = [codes[group] for _, group in members]
        totals = self.table[["weight", "contribution", "share"]].groupby(labels).sum(min_count=1)
        names = list(codes)
        return totals.set_axis(pd.Index([names[code] for code in totals.index], name="group"))

    def _describe(self, view: View) -> Iterator[Part]:
        yield Title("Risk attribution", self.measure)
        yield Figure(self.measure, self.risk, self._unit)
        if self.risk_of_zero:
            yield Figure("Risk of holding nothing", self.risk_of_zero, self._unit)
        yield Figure("Diversification index", self.diversification_index)
        yield Figure("Diversification benefit", self.diversification_benefit, SHARE)
        yield Heading("Contributions")
        if view.is_report:
            yield self._sources()
            yield from self._charts()
        table = self.table.loc[by_size(self.contributions).index].query("weight != 0")
        units: dict[Hashable, Unit] = {"contribution": self._unit, "standalone": self._unit}
        units |= {"weight": self._weight_unit, "share": SHARE}
        yield Table("Contributions", by_asset(in_words(table)), units, summed=list(units))

    def _sources(self) -> str:
        text = f"{self.measure} is {self._unit.text(self.risk)}."
        largest = leaders(self.table["share"].clip(lower=0), SHARE)
        return f"{text} The largest shares of it come from {largest}." if largest else text

    def _diversification(self) -> str:
        index, benefit = self.diversification_index, self.diversification_benefit
        if math.isnan(index):
            return ""
        text = f"{self.measure}: diversification index {index:.3g} (lower is better)"
        return f"{text}." if math.isnan(benefit) else f"{text}, benefit {SHARE.text(benefit)}."

    def _charts(self, active: bool = False) -> Iterator[Bars]:
        """`active` says that the weights are those in excess of a benchmark's."""
        held = "Weight" if self._weight_unit.percent else "Position"
        if active:
            held = f"Active {held.lower()}"
        share = f"Share of {self.measure}"
        table = self.table.loc[by_size(self.table["weight"]).index].query("weight != 0")
        table = table[["weight", "share"]].set_axis([held, share], axis="columns")
        if table.empty:
            return
        if self._weight_unit.percent:
            yield Bars("Weights beside shares of the risk", table, SHARE)
        else:
            yield Bars(held, table[[held]], self._weight_unit)
            yield Bars(share, table[[share]], SHARE)


def summarise(
    measure: str,
    risk: float,
    *,
    weights: pd.Series[float],
    contributions: Array,
    standalone: Array,
    expected_losses: Array,
    risk_of_zero: float = 0.0,
) -> Attribution:
    """Add the shares and indices. `expected_losses` is the risk that no diversifying removes."""
    total, alone = risk - risk_of_zero, standalone - risk_of_zero
    floor = _NEGLIGIBLE * float(np.abs(alone).sum() + np.abs(expected_losses).sum())

    def positive(denominator: Array | float) -> Array:
        return np.where(denominator > floor, denominator, np.nan)

    columns = {
        "weight": weights.to_numpy(),
        "contribution": contributions,
        "share": np.sign(total) * contributions / positive(abs(total)),
        "standalone": standalone,
        "marginal_index": contributions / positive(alone),
    }
    table = pd.DataFrame(columns, weights.index) + 0.0
    index = total / positive(alone.sum())
    benefit = 1 - (total - expected_losses.sum()) / positive((alone - expected_losses).sum())
    return Attribution(
        measure, risk + 0.0, table, float(index) + 0.0, float(benefit), risk_of_zero + 0.0
    )


def _memberships(groups: object, assets: pd.Index[Any]) -> list[tuple[Hashable, Hashable]]:
    """Pairs of asset and group, from any way of writing them."""
    if isinstance(groups, list | tuple | np.ndarray):
        if len(groups) != len(assets) or any(map(pd.api.types.is_list_like, groups)):
            raise InputError(
                f"A plain list of groups needs one name for each of the {len(assets):,} positions. "
                "Otherwise give a dict or a Series."
            )
        groups = dict(zip(assets, groups, strict=True))
    if not isinstance(groups, Mapping | pd.Series):
        raise InputError(
            "Give the groups as a dict or a Series, of asset to group or of group to a list of "
            f"assets, not as {type(groups).__name__}."
        )
    pairs: list[tuple[Hashable, Hashable]] = []
    for key, value in groups.items():
        if pd.api.types.is_list_like(value):
            pairs += [(asset, key) for asset in value]
        else:
            pairs.append((key, "other" if pd.isna(value) else value))
    return pairs
