"""A measure applied to a portfolio: on which scenarios, and against which benchmark."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.labels import ByAsset, align, align_rows, list_labels, require_time_order
from ..scenarios.scenario_set import Scenarios, ScenariosLike, as_scenarios, take_rows, unchecked
from .pieces import Context, Expression
from .risk_block import RiskBlock
from .risk_function import RiskFunction
from .terms import Shape, Term


@dataclass(frozen=True, repr=False)
class Applied(Term):
    """What `measure.on(...)` and `measure.relative_to(...)` give."""

    measure: RiskFunction
    scenarios: Scenarios | None = None
    benchmark: Any = None
    benchmark_returns: Any = None

    def on(self, scenarios: ScenariosLike) -> Applied:
        """The same term on another scenario set, with that set's own probabilities."""
        return dataclasses.replace(self, scenarios=as_pinned(scenarios))

    def relative_to(self, weights: ByAsset | None = None, *, returns: Any = None) -> Applied:
        """The same term on the return in excess of a benchmark."""
        if (weights is None) == (returns is None):
            raise InputError("Give the benchmark either as weights or as returns=, but not both.")
        if isinstance(getattr(weights, "index", None), pd.DatetimeIndex):
            raise InputError("A benchmark by date is not weights: write relative_to(returns=...).")
        weights = list(weights) if isinstance(weights, tuple) else weights
        return Applied(self.measure, self.scenarios, copy.copy(weights), copy.copy(returns))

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
        scenarios = context.scenarios
        if self.scenarios is not None:
            scenarios = select_assets(self.scenarios, context.assets, str(self))
        if self.measure.properties.path_dependent:
            require_time_order(scenarios.index, str(self.measure))
        origin, offset = np.zeros(len(context.assets)), None
        if self.benchmark is not None:
            origin = align(self.benchmark, context.assets, "the benchmark")
        if self.benchmark_returns is not None:
            offset = align_rows(self.benchmark_returns, scenarios.index, "the benchmark's returns")
        possible = self.measure.check_probabilities(scenarios.probabilities) > 0
        if not possible.all():
            scenarios = take_rows(scenarios, possible)
            offset = None if offset is None else offset[possible]
        return RiskBlock(self.measure, scenarios, origin, offset)

    def __str__(self) -> str:
        text = str(self.measure)
        if self.scenarios is not None:
            count = len(self.scenarios)
            text += f".on({count:,} scenario{'s' * (count != 1)})"
        if self.benchmark is not None or self.benchmark_returns is not None:
            text += ".relative_to(benchmark)"
        return text


def as_pinned(scenarios: Any) -> Scenarios:
    """Scenarios for `.on`, where a dict or a Series of returns by asset is a single one."""
    if isinstance(scenarios, Mapping) and all(map(np.isscalar, scenarios.values())):
        scenarios = pd.Series(scenarios)
    if isinstance(scenarios, pd.Series) and not isinstance(scenarios.index, pd.DatetimeIndex):
        scenarios = scenarios.to_frame().T
    return as_scenarios(scenarios)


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
