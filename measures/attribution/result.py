"""`Attribution`: a risk figure split among the positions."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.charts import Bars
from ...core.display import Described
from ...core.document import Figure, Heading, Note, Part, Table, Title, View
from ...core.errors import InputError, whole_number
from ...core.grouping import with_group_column
from ...core.periods import period_of
from ...core.seeds import Seed, random_generator
from ...core.units import NUMBER, RETURN, SHARE, Unit
from ...core.wording import by_asset, by_size, capitalised, in_words, leaders
from ...scenarios.risk_models.factor_model import SPECIFIC, FactorModel
from ..terms import Term
from ..words import subject_of, words_of
from .books import Book
from .by_factor import factor_parts
from .groups import Groups, Sets, grouped, nodes, singles
from .tables import tree_charts, tree_table

# A denominator this small beside the positions' own figures is rounding error.
_NEGLIGIBLE = 1e-12
METHOD_NOTES = {
    "at the quantile": "VaR's contributions come from the one scenario at the quantile, so they "
    "are noisy. Smoothed ones are steadier, as are CVaR's.",
    "smoothed": "VaR's contributions are smoothed over the scenarios around the quantile. They add "
    "up to the VaR itself.",
}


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
    #: The measure in words, and what its scenarios' dates say of the period.
    _words: str = field(default="", kw_only=True)
    _period: str = field(default="", kw_only=True)

    _subject = "risk"
    _method_note = Note("")

    @cached_property
    def _book(self) -> Book:
        raise InputError("This Attribution has figures but no scenarios. Make it with attribute().")

    @cached_property
    def _shares(self) -> pd.DataFrame:
        return self.table[["weight", "contribution", "share"]]

    @property
    def contributions(self) -> pd.Series[float]:
        """Each position's part of the risk."""
        return self._shares["contribution"].copy()

    @property
    def method(self) -> str:
        """The split: "Euler" or "Aumann-Shapley"; for VaR, "at the quantile" or "smoothed"."""
        return self._book.method

    @property
    def marginal(self) -> pd.Series[float]:
        """The risk's slope in each asset, held or not: what one more unit of it would add."""
        return pd.Series(self._book.marginal + 0.0, self._shares.index, name="marginal")

    def by(self, groups: Groups) -> pd.DataFrame:
        """`weight`, `contribution` and `share`, totalled by group.

        `groups` maps each asset to its group, or each group to a list of assets; a plain list
        has a group for each row of `table`. Assets that are in no group are totalled as "other".
        """
        return grouped(groups, self._shares.index).totals(self._shares)

    def by_factor(self, model: FactorModel) -> pd.DataFrame:
        """`exposure`, `contribution` and `share` by factor, and the rest of `risk` as "specific".

        A factor contributes its exposure times the risk's slope in it. On scenarios, the factors'
        returns are the model's own if it was fitted to these rows, and otherwise those that explain
        each scenario best, by generalised least squares.
        """
        if not isinstance(model, FactorModel):
            raise InputError(
                "by_factor takes a FactorModel, such as fit_factors(history, 5), not "
                f"{type(model).__name__}."
            )
        exposures, parts = factor_parts(self._book, model)
        parts = np.append(parts, self.risk - parts.sum())
        columns = {
            "exposure": np.append(exposures, np.nan),
            "contribution": parts,
            "share": np.sign(self.risk) * parts / _positive(abs(self.risk), parts),
        }
        return pd.DataFrame(columns, pd.Index([*model.factors, SPECIFIC], name="factor")) + 0.0

    def _factor_table(self, model: FactorModel) -> Table:
        table = self.by_factor(model)
        table = table.loc[by_size(table["contribution"]).index]
        units: dict[Hashable, Unit] = {"contribution": self._unit, "share": SHARE}
        return Table(f"{self.measure} by factor", table, units, summed=list(units))

    def incremental(self, groups: Groups | pd.DataFrame | None = None) -> pd.Series[float]:
        """The risk, less the risk without each position: what closing it would free.

        These do not add up. With `groups`, as in `by`, or a hierarchy, as in `tree`, it is whole
        groups that are closed.
        """
        labels, members = self._sets(groups)
        return pd.Series(self.risk - self._book.risks_without(members), labels, name="incremental")

    def standard_errors(
        self,
        draws: int = 200,
        seed: Seed = None,
        *,
        groups: Groups | pd.DataFrame | None = None,
        block: int | None = None,
    ) -> pd.Series[float]:
        """The sampling error of each contribution, from a bootstrap of the scenarios.

        Rows are taken for independent draws, and keep their relative probabilities. A measure on
        a model reads no scenarios, and its errors are zero.

        Args:
            draws: How many resamples. The errors are good to about `1 / sqrt(2 * draws)`.
            seed: The same seed gives the same errors.
            groups: For the errors of totals: groups as in `by`, or a hierarchy as in `tree`.
            block: Resample runs of this many rows, for a history with spells of high volatility.
                For a drawdown it defaults to the cube root of the number of rows.
        """
        sets = self._sets(groups)
        return sets.spread(self._resampled(draws, seed, block)).rename("standard_error")

    def _resampled(self, draws: int, seed: Seed, block: int | None) -> Array:
        draws = whole_number(draws, "draws", at_least=2)
        block = None if block is None else whole_number(block, "block")
        return self._book.resampled(draws, random_generator(seed), block)

    def tree(self, levels: pd.DataFrame) -> pd.DataFrame:
        """The capital of each node of a hierarchy. Each level adds up to the one above.

        Args:
            levels: A row per asset and a column per level, the broadest first. Every asset that is
                held needs a full row; rows for other assets are ignored.

        Returns:
            A row per node, indexed by its path as a tuple, with `()` for the whole: its
            `contribution`, its `standalone` risk, its `expected_return`, and `return_on_capital`,
            which is that over the contribution, and NaN where the contribution is not positive.
        """
        book, sets = self._book, self._nodes(levels)
        parts = self._shares[["contribution"]].assign(expected_return=book.expected_returns())
        tree = sets.totals(parts)
        tree.insert(1, "standalone", book.risks_of(sets.members))
        capital = _positive(tree["contribution"].to_numpy(), book.contributions)
        return tree.assign(return_on_capital=tree["expected_return"] / capital) + 0.0

    def _nodes(self, levels: pd.DataFrame) -> Sets:
        return nodes(levels, self._book.held != 0, self._book.scenarios.assets)

    def _sets(self, groups: Groups | pd.DataFrame | None) -> Sets:
        if groups is None:
            return singles(self._shares.index)
        if isinstance(groups, pd.DataFrame):
            return self._nodes(groups)
        return grouped(groups, self._shares.index)

    def _named(self, name: str) -> Attribution:
        """The same figures under another name for the measure."""
        renamed = copy.copy(self)
        object.__setattr__(renamed, "measure", name)
        return renamed

    def _describe(self, view: View) -> Iterator[Part]:
        shown = self._named(self._words) if view.is_report and self._words else self
        return shown._parts(view)

    def _parts(self, view: View) -> Iterator[Part]:
        yield Title(f"{capitalised(self._subject)} attribution", self.measure)
        yield Figure(self.measure, self.risk, self._unit)
        if self.risk_of_zero:
            yield Figure("Risk of holding nothing", self.risk_of_zero, self._unit)
        yield Figure("Diversification index", self.diversification_index)
        yield Figure("Diversification benefit", self.diversification_benefit, SHARE)
        yield from self._capital(view)
        if view.is_report:
            yield f"The {self.measure} is {self._unit.text(self.risk)}."
            yield self._sources()
            if (shares := view.totals(self.table[["share"]])) is not None:
                yield f"By group, it is from {leaders(shares['share'], SHARE) or 'none'}."
        table = self.table.loc[by_size(self.contributions).index].query("weight != 0")
        units: dict[Hashable, Unit] = {"contribution": self._unit, "standalone": self._unit}
        units |= {"weight": self._weight_unit, "share": SHARE}
        shown = Table("Contributions", by_asset(in_words(table)), units, summed=list(units))
        if view.is_report and view.levels is None:
            yield Heading("Groups")
            if totals := next(self._group_totals(view), None):
                yield Bars(
                    f"Share of the {self._subject} by group", totals.frame.iloc[:, -1:], SHARE
                )
                yield totals
        yield Heading("Contributions")
        yield with_group_column(shown, view)
        yield from self._charts() if view.is_report else self._group_totals(view)
        yield self._method_note

    def _group_totals(self, view: View) -> Iterator[Table]:
        if groups := view.partition(self._shares.index):
            totals = self.by(groups)
            totals = totals.loc[by_size(totals["weight"]).index]
            totals = totals.rename(columns={"share": f"share of {self.measure}"})
            units: dict[Hashable, Unit] = {"weight": self._weight_unit, "contribution": self._unit}
            yield Table("Groups", totals, units, unit=SHARE, summed=list(totals))

    def _capital(self, view: View, tree: pd.DataFrame | None = None) -> Iterator[Part]:
        """The `_full_tree`, made here unless it is given, if the reader has a hierarchy."""
        if view.levels is None:
            return
        if tree is None:
            tree = self._full_tree(view.levels)
        yield Heading(f"Capital under {self.measure}")
        yield from tree_charts(
            "Capital", tree[["contribution", "standalone"]], view.levels, self._unit
        )
        units: dict[Hashable, Unit] = dict.fromkeys(tree, self._unit)
        units |= {"share": SHARE, "return_on_capital": SHARE}
        units["expected_return"] = RETURN if self._weight_unit.percent else NUMBER
        note = (
            f"Contributions to {self.measure} add up. Standalone is a node's risk alone, and "
            "incremental what closing it would free. Returns are per period of the scenarios."
        )
        yield tree_table("Capital", tree, view.levels, units, view.depth, note)

    def _full_tree(self, levels: pd.DataFrame) -> pd.DataFrame:
        tree = self.tree(levels)
        tree.insert(1, "share", self._nodes(levels).totals(self._shares)["share"].to_numpy())
        tree.insert(3, "incremental", self.incremental(levels).to_numpy())
        return tree

    def _sources(self) -> str:
        largest = leaders(self.table["share"].clip(lower=0), SHARE)
        return f"The largest shares of the {self.measure} come from {largest}." if largest else ""

    def _diversification(self) -> str:
        index, benefit = self.diversification_index, self.diversification_benefit
        if math.isnan(index):
            return ""
        text = f"{capitalised(self.measure)}: diversification index {index:.3g} (lower is better)"
        return f"{text}." if math.isnan(benefit) else f"{text}, benefit {SHARE.text(benefit)}."

    def _charts(self, active: bool = False) -> Iterator[Bars]:
        """`active` says that the weights are those in excess of a benchmark's."""
        held = "Weight" if self._weight_unit.percent else "Position"
        if active:
            held = f"Active {held.lower()}"
        share = f"Share of {self.measure}"
        table = self.table.loc[by_size(self.contributions).index]  # Which breaks ties of weight.
        table = table.loc[by_size(table["weight"].round(9)).index].query("weight != 0")
        table = table[["weight", "share"]].set_axis([held, share], axis="columns")
        if table.empty:
            return
        if self._weight_unit.percent:
            yield Bars(f"Weights beside shares of the {self._subject}", table, SHARE)
        else:
            yield Bars(held, table[[held]], self._weight_unit)
            yield Bars(share, table[[share]], SHARE)


class BookAttribution(Attribution):
    """An attribution whose stand-alone figures wait until they are asked for.

    They take a run of the measure for each position, and the contributions one in all.
    """

    @classmethod
    def of(cls, book: Book, term: Term, measure: str, unit: Unit, weight_unit: Unit) -> Attribution:
        """It bypasses the dataclass's constructor, which needs every figure at once."""
        attribution = cls.__new__(cls)
        fields = {
            "measure": measure,
            "risk": book.risk,
            "risk_of_zero": book.risk_of_zero + 0.0,
            "_book": book,
            "_shares": _shares_of(book),
            "_unit": unit,
            "_weight_unit": weight_unit,
            "_words": words_of(term),
            "_subject": subject_of(term),
            "_period": period_of(book.scenarios.index),
            "_method_note": Note(METHOD_NOTES.get(book.method, "")),
        }
        for name, value in fields.items():
            object.__setattr__(attribution, name, value)
        return attribution

    @cached_property
    def _alone(self) -> Array:
        """The stand-alone risks, counted from that of holding nothing."""
        return self._book.standalone - self.risk_of_zero

    @cached_property
    def _expected_losses(self) -> Array:
        """The risk that no diversifying removes."""
        if not self._book.is_cash_additive:
            return np.zeros(len(self._alone))
        return -self._book.multiple * self._book.expected_returns()

    def _denominator(self, value: Array | float) -> Array:
        return _positive(value, np.append(self._alone, self._expected_losses))

    @cached_property
    def table(self) -> pd.DataFrame:
        indices = self._book.contributions / self._denominator(self._alone)
        return self._shares.assign(standalone=self._book.standalone, marginal_index=indices) + 0.0

    @cached_property
    def diversification_index(self) -> float:
        return float((self.risk - self.risk_of_zero) / self._denominator(self._alone.sum())) + 0.0

    @cached_property
    def diversification_benefit(self) -> float:
        expected = self._expected_losses.sum()
        unexpected = self.risk - self.risk_of_zero - expected
        return float(1 - unexpected / self._denominator(self._alone.sum() - expected))


def _shares_of(book: Book) -> pd.DataFrame:
    parts, total = book.contributions, book.risk - book.risk_of_zero
    shares = np.sign(total) * parts / _positive(abs(total), parts)
    return pd.DataFrame({"weight": book.held, "contribution": parts, "share": shares}) + 0.0


def _positive(denominator: Array | float, figures: Array) -> Array:
    """The denominator, or NaN where it is not clearly above zero beside these figures."""
    return np.where(denominator > _NEGLIGIBLE * np.abs(figures).sum(), denominator, np.nan)
