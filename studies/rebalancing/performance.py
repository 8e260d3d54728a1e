"""The figures by which a record of returns is judged."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Array, Indices
from ...measures.base import RiskMeasure

# Returns that vary by less than this do so by rounding, and have no ratio.
_LEAST_DEVIATION = 1e-14


class Record(NamedTuple):
    """Net returns, with what cash and the benchmark earned in the same periods."""

    returns: Array
    cash: Array
    benchmark: Array
    per_year: float

    def resampled(self, rows: Indices) -> Record:
        return Record(self.returns[rows], self.cash[rows], self.benchmark[rows], self.per_year)

    def total_return(self) -> float:
        return float(np.prod(1 + self.returns) - 1)

    def annual_return(self) -> float:
        return float(np.expm1(np.log1p(self.returns).mean() * self.per_year))

    def annual_volatility(self) -> float:
        return float(self.returns.std() * math.sqrt(self.per_year))

    def max_drawdown(self) -> float:
        wealth = np.cumprod(np.append(1.0, 1 + self.returns))
        return float((1 - wealth / np.maximum.accumulate(wealth)).max())

    def sharpe(self) -> float:
        return self._annual_ratio(self.returns - self.cash)

    def active_return(self) -> float:
        return float((self.returns - self.benchmark).mean() * self.per_year)

    def tracking_error(self) -> float:
        return float((self.returns - self.benchmark).std() * math.sqrt(self.per_year))

    def information_ratio(self) -> float:
        return self._annual_ratio(self.returns - self.benchmark)

    def _annual_ratio(self, excess: Array) -> float:
        deviation = excess.std()
        if deviation < _LEAST_DEVIATION:
            return math.nan
        return float(excess.mean() / deviation * math.sqrt(self.per_year))


Statistic: TypeAlias = Callable[[Record], float]

_ABSOLUTE: list[Statistic] = [
    Record.total_return,
    Record.annual_return,
    Record.annual_volatility,
    Record.max_drawdown,
    Record.sharpe,
]
_RELATIVE: list[Statistic] = [Record.active_return, Record.tracking_error, Record.information_ratio]


def performance_figures(has_benchmark: bool) -> dict[str, Statistic]:
    """By their names in a summary."""
    figures = _ABSOLUTE + _RELATIVE if has_benchmark else _ABSOLUTE
    return {figure.__name__: figure for figure in figures}


def realised_risks(measures: Mapping[str, RiskMeasure]) -> dict[str, Statistic]:
    """Each measure of the net returns, by its name in a summary."""

    def realised(measure: RiskMeasure) -> Statistic:
        return lambda record: measure.value(returns=record.returns)

    return {f"{name}_realised": realised(measure) for name, measure in measures.items()}
