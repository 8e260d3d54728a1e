"""`TradeList`: orders, and the book that they leave."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.charts import Bars
from ...core.display import Described
from ...core.document import Figure, Heading, Inputs, Part, Table, Title, View
from ...core.grouping import describe_groups, with_group_column
from ...core.labels import align, counted
from ...core.units import MONEY, SHARE, Unit
from ...core.wording import by_asset, by_size, distinct, in_words, leaders
from ...measures.catalog import CVaR
from ...measures.words import outcome_sentence, words_of
from ...optim.constraint_table import Limit, breaches_of, constraint_table
from ...optim.evaluation import evaluate, risk_measures
from ...optim.limit_parts import Standing, describe_limits, standing
from ...optim.loss_parts import describe_losses
from ...optim.portfolio_parts import overlay_note
from ...problems.problem import Problem
from ...problems.units import term_unit
from .limits import Status

_PRICE, _SHARES = Unit(2, digits=7), Unit(0, digits=6)
_ON_SCREEN = ["side", "order", "price", "value", "weight_before", "weight_after"]


@dataclass(frozen=True, eq=False, repr=False)
class TradeList(Described):
    """What `trade_list` gives.

    Attributes:
        cash: The cash that is left, after costs.
    """

    _book: pd.DataFrame
    cash: float
    _limits: list[tuple[Limit, Status]]
    _problem: Problem | None
    _overlays: tuple[Hashable, ...]

    @property
    def orders(self) -> pd.Series[float]:
        """The change in the shares of every asset. A sale is negative."""
        return self._book["order"].copy()

    @property
    def shares(self) -> pd.Series[float]:
        """The positions after trading."""
        return self._book["shares_after"].rename("shares")

    @property
    def weights(self) -> pd.Series[float]:
        """The weights reached, as fractions of the book's value after costs."""
        return self._book["weight_after"].rename("weight")

    @property
    def cost(self) -> float:
        """The money paid to trade."""
        return math.fsum(self._book["cost"])

    @property
    def turnover(self) -> float:
        """The total bought plus sold, as in `Turnover()`."""
        return float((self._book["weight_after"] - self._book["weight_before"]).abs().sum())

    @property
    def table(self) -> pd.DataFrame:
        """A row for each order, the largest first: the sales, then the purchases they pay for."""
        table = by_asset(self._book[self._book["order"] != 0])
        table = table.iloc[np.lexsort((-table["value"].abs(), table["value"] > 0))].copy()
        counts = ["order", "shares_before", "shares_after"]
        table[counts] = table[counts].round(10)
        return table.astype({name: "int64" for name in counts if (table[name] % 1 == 0).all()})

    @property
    def constraints(self) -> pd.DataFrame | None:
        """Given a problem, the table that `evaluate` gives at the weights reached, with a `status`.

        That is "kept", "broken", or "rounding" for an equality, such as the budget, that is missed
        only because lots are whole, and by 5% at most.
        """
        if self._problem is None:
            return None
        table = constraint_table([limit for limit, _ in self._limits])
        return table.assign(status=[status for _, status in self._limits])

    @property
    def breaches(self) -> pd.Series[float]:
        """How far each broken limit is exceeded. It is empty if none is."""
        return breaches_of(self._broken)

    @property
    def _broken(self) -> list[Limit]:
        return [limit for limit, status in self._limits if status == "broken"]

    @property
    def risk(self) -> pd.DataFrame | None:
        """Given a problem, each of its measures `before`, at the `target` and `after` the orders.

        A problem with no risk measure gets `CVaR(0.95)`.
        """
        if self._problem is None:
            return None
        problem = self._problem.with_holdings(self._book["weight_before"])
        measures, risks = risk_measures(problem) or [CVaR(0.95)], {}
        for when in ("before", "target", "after"):
            book = evaluate(problem, self._book[f"weight_{when}"])
            risks[when] = [book.evaluate(measure) for measure in measures]
        return pd.DataFrame(risks, distinct(map(str, measures)))

    def _describe(self, view: View) -> Iterator[Part]:
        yield Title("Trade list", "Orders in whole lots")
        yield Figure("Orders", len(self.table))
        yield Figure("Bought plus sold", self.turnover, SHARE)
        yield Figure("Cost", self.cost, MONEY)
        yield Figure("Cash left", self.cash, MONEY)
        yield from self._describe_orders(view)
        yield Inputs(self._book[["price", "shares_before", "weight_before", "weight_target"]])
        problem, risk = self._problem, self.risk
        if problem is None or risk is None:
            return
        measures = risk_measures(problem) or [CVaR(0.95)]
        units = [term_unit(measure, problem) for measure in measures]
        before, after = risk["before"].iloc[0], risk["after"].iloc[0]
        if view.is_report:
            risk = risk.set_axis(distinct(map(words_of, measures)))
            yield outcome_sentence(measures[0], before, after, units[0], view)
            books = {when: self._book[f"weight_{when}"] for when in ("before", "after")}
            held = {when: align(book, problem.assets, "the book") for when, book in books.items()}
            parts = describe_losses(problem, measures, risk[list(held)], held, view)
            yield from (part for part in parts if not isinstance(part, Table))
        else:
            yield f"{risk.index[0]} goes from {units[0].text(before)} to {units[0].text(after)}."
        yield Heading("Risk")
        yield Table("Risk", risk, dict.fromkeys(risk, units), "Figures are per period.")
        yield from describe_limits(self._standings(problem), problem, view)

    def _describe_orders(self, view: View) -> Iterator[Part]:
        table = self.table
        units: dict[Hashable, Unit] = dict.fromkeys(["value", "cost"], MONEY)
        units |= dict.fromkeys(["weight before", "weight target", "weight after"], SHARE)
        shown = in_words(table if view.is_report else table[_ON_SCREEN])
        summed = [name for name in units if name in shown]
        note = "Sales come first, since they pay for the purchases."
        note = f"{note} {overlay_note(self._overlays)}".strip()
        sides = {"weight_before": "Before", "weight_after": "After"}
        book = by_asset(self._book[list(sides)].rename(columns=sides))
        weights = Table("Weights", book, unit=SHARE, summed=list(book))
        yield from self._main_orders(view)
        yield from describe_groups(weights, view, {name: name for name in sides.values()})
        yield Heading("Orders")
        orders = Table("Orders", shown, units | {"price": _PRICE}, note, _SHARES, summed=summed)
        yield with_group_column(orders, view)
        if view.is_report and not table.empty:
            traded = book.loc[by_size(table["weight_after"]).index]
            yield Heading("Weights")
            yield Bars("Weights of the assets traded", traded, SHARE, a_change=True)

    def _main_orders(self, view: View) -> Iterator[str]:
        values = self.table["value"]
        if values.empty:
            yield "Nothing is traded."
        elif view.is_report:
            yield (
                f"Buy and sell {SHARE.text(self.turnover)} of the book in "
                f"{counted(len(values), 'order')}, at a cost of {MONEY.text(self.cost)}."
            )
            for side, sizes in [("sales", -values), ("purchases", values)]:
                if largest := leaders(sizes.clip(lower=0), MONEY):
                    yield f"The largest {side}, by value: {largest}."

    def _standings(self, problem: Problem) -> Iterator[Standing]:
        """Each limit after the orders, and each that was broken before them."""
        held = self._book["weight_before"]
        earlier = {each.key: each for each in evaluate(problem.with_holdings(held), held)._limits}
        # An asset has a record only where it binds or is broken; its move gives the other value.
        moves = (self._book["weight_after"] - held).to_dict()
        for limit, status in self._limits:
            old = earlier.pop(limit.key, None)
            before = limit.value - moves[limit.asset] if old is None else old.value
            if status != "kept":
                yield Standing(limit, status, before)
            elif old is not None and old.broken:
                # The nearer side may have changed: what was mended is the one that was broken.
                mended = old._replace(value=limit.value, slack=abs(old.limit - limit.value))
                yield Standing(limit if limit.side == old.side else mended, "mended", before)
            else:
                yield standing(limit)._replace(before=before)
        for old in earlier.values():
            if old.broken:
                value = old.value + moves[old.asset]
                mended = old._replace(value=value, slack=abs(old.limit - value))
                yield Standing(mended, "mended", old.value)
