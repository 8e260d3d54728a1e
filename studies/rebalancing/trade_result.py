"""`TradeList`: orders, and the book that they leave."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.display import Displayed, Shown
from ...core.wording import distinct
from ...measures.catalog import CVaR
from ...optim.constraint_table import Limit, breaches_of, constraint_table
from ...optim.evaluation import evaluate, risk_measures
from ...problems.problem import Problem
from .limits import Status


@dataclass(frozen=True, eq=False, repr=False)
class TradeList(Displayed):
    """What `trade_list` gives.

    Attributes:
        cash: The cash that is left, after costs.
    """

    _book: pd.DataFrame
    cash: float
    _limits: list[tuple[Limit, Status]]
    _problem: Problem | None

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
        table = self._book[self._book["order"] != 0].rename_axis("asset")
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

    def _display(self) -> Iterator[str | Shown]:
        table = self.table.drop(columns=["shares_before", "weight_before"])
        yield (
            f"Orders: {len(table)}; turnover {self.turnover:.2%}, cost {self.cost:,.2f}, "
            f"cash left {self.cash:,.2f} ({round(1 - self.weights.sum(), 9) + 0.0:.2%})"
        )
        if len(table):
            formats = dict.fromkeys(["value", "cost"], "{:,.2f}".format)
            formats |= dict.fromkeys(["weight_target", "weight_after"], "{:.2%}".format)
            yield from ("", Shown(table, max_rows=40, formatters=formats, float_format=None))
        if (risk := self.risk) is not None:
            yield from ("", Shown(risk, 6))
        if self.constraints is not None:
            broken = self.constraints.loc[self.breaches.index, ["value", "limit", "slack"]]
            yield ""
            yield from (
                ("Limits broken", Shown(broken, 6)) if len(broken) else ["No limit is broken."]
            )
