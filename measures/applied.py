"""A measure applied to a portfolio: on which scenarios, and against which benchmark."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels
from ..core.errors import InputError, finite_number
from ..core.labels import (
    ByAsset,
    align_returns,
    counted,
    list_labels,
    require_time_order,
)
from ..scenarios.joint import set_apart
from ..scenarios.moments import is_like_a_covariance
from ..scenarios.references import reference_returns
from ..scenarios.risk_models.base import RiskModel
from ..scenarios.scenario_set import Scenarios, ScenariosLike, take_rows, unchecked
from .arguments import brief, private_copy
from .model_block import ModelBlock
from .pieces import Context, Expression
from .risk_block import RiskBlock
from .risk_function import RiskFunction
from .series import Benchmark
from .shapes import Shape
from .terms import Term


class ReturnFigure(Term):
    """A figure of the portfolio's return, which can be pinned to scenarios or have a benchmark."""

    _is_of_returns = True

    scenarios: Scenarios | None
    benchmark: ByAsset | None
    benchmark_returns: Benchmark
    benchmark_scale: float

    @property
    def _is_relative(self) -> bool:
        return self.benchmark is not None or self.benchmark_returns is not None

    @property
    def _reference(self) -> str | None:
        """The name of the reference that it is in excess of."""
        return self.benchmark_returns if isinstance(self.benchmark_returns, str) else None

    @property
    def _follows_rows(self) -> bool:
        """Whether it holds a benchmark's return for each of the problem's own rows."""
        has_series = self.benchmark_returns is not None and self._reference is None
        return self.scenarios is None and has_series

    @property
    def _relation(self) -> str:
        """How its name ends, if it has a benchmark."""
        scale = "" if self.benchmark_scale == 1 else f"{brief(self.benchmark_scale, 6)} * "
        return f".relative_to({scale}{self._reference or 'benchmark'})"

    def _scenarios_in(self, context: Context) -> Scenarios:
        if self.scenarios is None:
            return context.scenarios
        pinned, name = self.scenarios, self._reference
        if name is not None and name in pinned.assets and name not in context.assets:
            pinned = set_apart(pinned, [name])  # A stress gives its return as it gives an asset's.
        return select_assets(pinned, context.assets, str(self))

    def _offset(self, scenarios: Scenarios) -> Array | None:
        """The benchmark's return in each scenario, times its scale."""
        if self.benchmark_returns is None:
            return None
        name, given = self._reference, self.benchmark_returns
        if name is None:
            returns = align_returns(given, scenarios.index, "the benchmark's returns")
        elif name in scenarios.assets:
            raise InputError(
                f"{name!r} is an asset, not a reference. Write relative_to({{{name!r}: 1}})."
            )
        else:
            returns = reference_returns(scenarios._references, name)
        return self.benchmark_scale * returns


@dataclass(frozen=True, repr=False)
class Applied(ReturnFigure):
    """What `measure.on(...)` and `measure.relative_to(...)` give."""

    measure: RiskFunction
    scenarios: Scenarios | None = None
    benchmark: ByAsset | None = None
    benchmark_returns: Benchmark = None
    #: In place of any scenarios.
    model: RiskModel | None = None
    benchmark_scale: float = 1.0

    def __post_init__(self) -> None:
        if self.model is None:
            return
        if not self.measure._is_volatility_power:
            raise InputError(
                f"{self.measure} needs scenarios, and a {self.model._name} gives only Volatility, "
                "Variance and TrackingError. Draw some with model.simulate(size) or "
                "Scenarios.from_moments(mean, model)."
            )
        if self.benchmark_returns is not None:
            raise InputError(
                f"A {self.model._name} has no rows to set a benchmark's returns against. Give the "
                "benchmark as weights; or make it an asset of the model, with a weight of 1."
            )

    def on(self, scenarios: ScenariosLike | RiskModel) -> Applied:
        """The same term on another scenario set with its own probabilities, or on a risk model."""
        if isinstance(scenarios, RiskModel):
            return dataclasses.replace(self, scenarios=None, model=scenarios)
        if self.measure._is_volatility_power and is_like_a_covariance(scenarios):
            raise InputError(
                "This table is symmetric, with the same labels on both axes, so it looks like a "
                "covariance. Write .on(Covariance(table)); or if it is scenarios, Scenarios(table)."
            )
        return dataclasses.replace(self, scenarios=as_pinned(scenarios), model=None)

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: Benchmark = None, scale: float = 1
    ) -> Applied:
        """The same term on the return in excess of a benchmark."""
        check_benchmark(weights, returns)
        return dataclasses.replace(
            self,
            benchmark=private_copy(weights),
            benchmark_returns=private_copy(returns),
            benchmark_scale=checked_scale(returns, scale),
        )

    @property
    def shape(self) -> Shape:
        return self.measure.shape

    @property
    def _is_searchable(self) -> bool:
        return self.measure._is_searchable

    def convex_alternative(self) -> str:
        return self.measure.convex_alternative()

    def bind(self, context: Context) -> Expression:
        total = context.constant(0.0)
        whole = self.block(context)
        returns = self._reference or id(self.benchmark_returns)
        for multiple, part in self.measure.mixture_parts():
            data = (self.scenarios, self.model, self.benchmark)
            key = (part, *map(id, data), returns, self.benchmark_scale)
            block = whole if part is self.measure else dataclasses.replace(whole, measure=part)
            total += multiple * context.expression(context.shared.setdefault(key, block))
        return dataclasses.replace(total, unit=whole.unit)

    def block(self, context: Context) -> RiskBlock | ModelBlock:
        """The whole measure as one piece: on its model, or on the scenarios that can happen."""
        if self.model is not None:
            origin = context.origin(self.benchmark)
            return ModelBlock(self.measure, self.model, context.assets, origin)
        scenarios = self._scenarios_in(context)
        if self.measure.properties.path_dependent:
            require_time_order(scenarios.index, str(self.measure))
        origin, offset = context.origin(self.benchmark), self._offset(scenarios)
        possible = self.measure.check_probabilities(scenarios.probabilities) > 0
        if not possible.all():
            scenarios = take_rows(scenarios, possible)
            offset = None if offset is None else offset[possible]
        if not self.benchmark_scale:
            return RiskBlock(self.measure, scenarios, origin)
        name, scale = self._reference or "benchmark", self.benchmark_scale
        return RiskBlock(
            self.measure, scenarios, origin, offset, offset_name=name, offset_scale=scale
        )

    def __str__(self) -> str:
        text = str(self.measure)
        if self.scenarios is not None:
            text += f".on({counted(len(self.scenarios), 'scenario')})"
        if self.model is not None:
            text += f".on({self.model._name})"
        if self._is_relative:
            text += self._relation
        return text


def check_benchmark(weights: ByAsset | None, returns: Benchmark) -> None:
    """A benchmark is either weights by asset or returns by row."""
    if (weights is None) == (returns is None):
        raise InputError("Give the benchmark either as weights or as returns=, but not both.")
    if isinstance(weights, pd.Series) and isinstance(weights.index, pd.DatetimeIndex):
        raise InputError("A benchmark by date is not weights: write relative_to(returns=...).")
    if isinstance(weights, str):
        raise InputError(f"A name is not weights: write relative_to(returns={weights!r}).")


def checked_scale(returns: Benchmark, scale: float) -> float:
    """The multiple of a benchmark's returns."""
    if finite_number(scale, "scale") != 1 and returns is None:
        raise InputError("scale goes with returns=. To scale a benchmark's weights, multiply them.")
    return float(scale)


def as_pinned(scenarios: ScenariosLike | ByAsset | RiskModel) -> Scenarios:
    """Scenarios for `.on`, where a dict or a Series of returns by asset is a single one."""
    if isinstance(scenarios, Mapping) and all(map(np.isscalar, scenarios.values())):
        scenarios = pd.Series(scenarios)
    if isinstance(scenarios, pd.Series) and not isinstance(scenarios.index, pd.DatetimeIndex):
        scenarios = scenarios.to_frame().T
    return scenarios if isinstance(scenarios, Scenarios) else Scenarios(scenarios)


def select_assets(scenarios: Scenarios, assets: Labels, term: str) -> Scenarios:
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
    about = scenarios.probabilities, scenarios.kind, ""
    return unchecked(values, scenarios.index, assets, *about, scenarios._references)
