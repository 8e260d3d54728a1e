"""A measure applied to a portfolio: on which scenarios, and against which benchmark."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.labels import ByAsset, align_rows, counted, list_labels, require_time_order
from ..scenarios.scenario_set import Scenarios, ScenariosLike, take_rows, unchecked
from .arguments import private_copy
from .pieces import Context, Expression
from .risk_block import RiskBlock
from .risk_function import RiskFunction
from .series import ByRow
from .terms import Shape, Term


class ReturnFigure(Term):
    """A figure of the portfolio's return, which can be pinned to scenarios or have a benchmark."""

    _is_of_returns = True

    scenarios: Scenarios | None
    benchmark: ByAsset | None
    benchmark_returns: ByRow | None

    @property
    def _is_relative(self) -> bool:
        return self.benchmark is not None or self.benchmark_returns is not None

    @property
    def _follows_rows(self) -> bool:
        """Whether it has a benchmark's return for each of the problem's own rows."""
        return self.scenarios is None and self.benchmark_returns is not None

    def _scenarios_in(self, context: Context) -> Scenarios:
        if self.scenarios is None:
            return context.scenarios
        return select_assets(self.scenarios, context.assets, str(self))

    def _offset(self, scenarios: Scenarios) -> Array | None:
        """The benchmark's return in each scenario."""
        if self.benchmark_returns is None:
            return None
        return align_rows(self.benchmark_returns, scenarios.index, "the benchmark's returns")


@dataclass(frozen=True, repr=False)
class Applied(ReturnFigure):
    """What `measure.on(...)` and `measure.relative_to(...)` give."""

    measure: RiskFunction
    scenarios: Scenarios | None = None
    benchmark: ByAsset | None = None
    benchmark_returns: ByRow | None = None

    def on(self, scenarios: ScenariosLike) -> Applied:
        """The same term on another scenario set, with that set's own probabilities."""
        return dataclasses.replace(self, scenarios=as_pinned(scenarios))

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: ByRow | None = None
    ) -> Applied:
        """The same term on the return in excess of a benchmark."""
        check_benchmark(weights, returns)
        return Applied(self.measure, self.scenarios, private_copy(weights), private_copy(returns))

    @property
    def shape(self) -> Shape:
        return self.measure.shape

    def convex_alternative(self) -> str:
        return self.measure.convex_alternative()

    def bind(self, context: Context) -> Expression:
        total = context.constant(0.0)
        whole = self.block(context)
        for multiple, part in self.measure.mixture_parts():
            key = (part, id(self.scenarios), id(self.benchmark), id(self.benchmark_returns))
            block = whole if part is self.measure else dataclasses.replace(whole, measure=part)
            total += multiple * context.expression(context.shared.setdefault(key, block))
        return dataclasses.replace(total, unit=whole.unit)

    def block(self, context: Context) -> RiskBlock:
        """The whole measure as one piece, on the scenarios that can happen."""
        scenarios = self._scenarios_in(context)
        if self.measure.properties.path_dependent:
            require_time_order(scenarios.index, str(self.measure))
        origin, offset = context.origin(self.benchmark), self._offset(scenarios)
        possible = self.measure.check_probabilities(scenarios.probabilities) > 0
        if not possible.all():
            scenarios = take_rows(scenarios, possible)
            offset = None if offset is None else offset[possible]
        return RiskBlock(self.measure, scenarios, origin, offset)

    def __str__(self) -> str:
        text = str(self.measure)
        if self.scenarios is not None:
            text += f".on({counted(len(self.scenarios), 'scenario')})"
        if self._is_relative:
            text += ".relative_to(benchmark)"
        return text


def check_benchmark(weights: ByAsset | None, returns: ByRow | None) -> None:
    """A benchmark is either weights by asset or returns by row."""
    if (weights is None) == (returns is None):
        raise InputError("Give the benchmark either as weights or as returns=, but not both.")
    if isinstance(weights, pd.Series) and isinstance(weights.index, pd.DatetimeIndex):
        raise InputError("A benchmark by date is not weights: write relative_to(returns=...).")


def as_pinned(scenarios: ScenariosLike | ByAsset) -> Scenarios:
    """Scenarios for `.on`, where a dict or a Series of returns by asset is a single one."""
    if isinstance(scenarios, Mapping) and all(map(np.isscalar, scenarios.values())):
        scenarios = pd.Series(scenarios)
    if isinstance(scenarios, pd.Series) and not isinstance(scenarios.index, pd.DatetimeIndex):
        scenarios = scenarios.to_frame().T
    return scenarios if isinstance(scenarios, Scenarios) else Scenarios(scenarios)


def select_assets(scenarios: Scenarios, assets: pd.Index[Any], term: str) -> Scenarios:
    """A pinned scenario set in the order of the problem's assets. It may have more of them."""
    if scenarios.assets.equals(assets):
        return scenarios
    columns = scenarios.assets.get_indexer(assets)
    if scenarios.assets.tolist() == list(range(len(assets))) and (columns < 0).all():
        columns = np.arange(len(assets))  # A plain array is matched by position.
    if (columns < 0).any():
        raise InputError(
            f"The scenarios of {term} lack {list_labels(assets[columns < 0])}. They need a column "
            "for every asset of the problem."
        )
    values = scenarios.values[:, columns]
    return unchecked(values, scenarios.index, assets, scenarios.probabilities, scenarios.kind)
