"""What a walk pays and earns besides its assets' returns, and the series that it is set against."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.document import Audit
from ...core.errors import InputError, finite_number, warn
from ...core.labels import as_dates, as_floats, list_labels, require_unique
from ...measures.series import ByRow
from ...problems.terms.base import PerAsset, rates
from ...problems.terms.trading import MarketImpact, TradingCost
from ...scenarios.plausibility import check_returns
from ...scenarios.references import reference_returns
from .book import CostRates, Impact, cost_rates
from .history import History

#: Returns by row, or the name of one of the history's references.
Returns: TypeAlias = "ByRow | str"
# A rate that comes to more than this in a year was most likely given as an annual one.
_MOST_A_YEAR = 0.5


@dataclass(frozen=True, eq=False)
class Frictions:
    """`cost`, `impact` and `borrow` are by asset, and `interest` is by row of the history."""

    cost: CostRates
    impact: Impact
    borrow: Array
    interest: Array

    @classmethod
    def of(
        cls,
        history: History,
        first: int,
        cost: PerAsset | TradingCost,
        impact: PerAsset | MarketImpact,
        borrow: PerAsset,
        cash_rate: float | Returns,
    ) -> Frictions:
        """From the arguments of a walk whose first trade is before the row `first`."""
        assets = history.assets
        term = impact if isinstance(impact, MarketImpact) else MarketImpact(impact)
        if isinstance(cash_rate, numbers.Real | int | float):
            interest = np.full(len(history.index), finite_number(cash_rate, "cash_rate"))
        else:
            interest = returns_by_row(cash_rate, history, first, "cash_rate")
        if np.abs(interest).max() >= 1:
            raise InputError("cash_rate is a decimal for one period, where 0.0001 is 1 bp.")
        return cls(
            cost_rates(cost, assets, np.ones(len(assets), bool)),
            Impact(rates(term.coefficient, assets, "the impact"), term.exponent),
            rates(borrow, assets, "the cost of borrowing"),
            interest,
        )

    def doubt_annual_rates(self, first: int, per_year: float) -> None:
        usual = {"borrow": np.median(self.borrow), "cash_rate": self.interest[first:].mean()}
        for name, rate in usual.items():
            if rate * per_year > _MOST_A_YEAR:
                warn(
                    f"{name} is for one period, so {rate:g} comes to {rate * per_year:.0%} a year. "
                    f"Divide an annual rate by {per_year:g}."
                )

    def audit(self, first: int) -> Iterator[Audit]:
        buy, sell = (_span(1e4 * side, " bp") for side in self.cost)
        if np.array_equal(*self.cost):
            yield Audit("Cost", f"{buy} of the value traded")
        else:
            yield Audit("Cost", f"{buy} of the value bought, and {sell} of that sold")
        if self.impact.coefficients.any():
            power = f"each trade to the power {self.impact.exponent:g}"
            yield Audit("Impact", f"{_span(self.impact.coefficients)} times {power}")
        if self.borrow.any():
            yield Audit("Borrow", f"{_span(1e4 * self.borrow, ' bp')} of each short, per period")
        if self.interest.any():
            yield Audit("Cash rate", f"{_span(1e4 * self.interest[first:], ' bp')} per period")


def returns_by_row(given: Returns, history: History, first: int, what: str) -> Array:
    """A return for each row of the history. Those before the row `first` are not needed."""
    rows = history.index[first:]
    if isinstance(given, str):
        given = reference_returns(history.references, given)
    series: object = pd.Series(given) if isinstance(given, Mapping) else given
    if isinstance(series, pd.DataFrame) and series.shape[1] == 1:
        series = series.iloc[:, 0]
    if isinstance(series, pd.Series):
        values = _on_rows(series, history, rows, what)
    elif (values := as_floats(series, what)).shape == history.index.shape:
        values = values[first:]
    else:
        raise InputError(
            f"Expected a Series of returns for {what}, or a number for each of the history's "
            f"{len(history.index):,} rows, but got shape {values.shape}."
        )
    if (gaps := ~np.isfinite(values)).any():
        raise InputError(
            f"There is no return in {what} for {list_labels(rows[gaps])}. It needs one for every "
            "period from the first trade on.",
            kind="gaps",
        )
    check_returns(pd.DataFrame({what: values}, rows), values[:, None], float(values.min()))
    return np.append(np.zeros(first), values)


def _on_rows(series: pd.Series[float], history: History, rows: pd.Index, what: str) -> Array:
    labels = series.index
    require_unique(labels, f"the dates of {what}")
    if not labels.isin(rows).any() and labels.isin(history.assets).any():
        raise InputError(f"Give {what} as returns by date. These are numbers by asset.")
    is_dated = len(labels) and labels.dtype == rows.dtype and as_dates(rows) is not None
    if is_dated:
        within = (labels > rows[0]) & (labels < rows[-1])
        skipped = labels[within & ~labels.isin(rows) & (series.fillna(0) != 0)]
        if len(skipped):
            warn(
                f"The history has no row for {list_labels(skipped, 3)}, so what {what} earned then "
                "is left out. Take its returns from its prices on the history's own dates."
            )
    return as_floats(series.reindex(rows), what)


def _span(values: Array, unit: str = "") -> str:
    return " to ".join(f"{value:g}{unit}" for value in np.unique([values.min(), values.max()]))
