"""Terms that are linear in the weights."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...measures.applied import as_pinned, select_assets
from ...measures.pieces import Context, Expression
from ...measures.terms import Shape, Term
from ...core.labels import ByAsset, align
from ...core.arrays import Array
from ...scenarios.scenario_set import (
    Scenarios,
    ScenariosLike,
    mean_returns,
    return_unit,
)
from .base import Assets, as_group, copy_arguments, membership


@dataclass(frozen=True, repr=False)
class LinearTerm(Term):
    """`loadings @ (weights - benchmark)`."""

    benchmark: ByAsset | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        copy_arguments(self)

    @property
    def shape(self) -> Shape:
        return "affine"

    def relative_to(self, weights: ByAsset) -> Self:
        """The term less its value at a benchmark's weights."""
        return dataclasses.replace(self, benchmark=weights)

    def _expression(self, context: Context, loadings: Array, unit: float) -> Expression:
        if self.benchmark is None:
            return Expression(loadings, unit=unit)
        origin = align(self.benchmark, context.assets, "the benchmark")
        return Expression(loadings, -float(loadings @ origin), unit=unit)

    def __str__(self) -> str:
        return super().__str__() + ".relative_to(benchmark)" * (self.benchmark is not None)


@dataclass(frozen=True, repr=False)
class Mean(LinearTerm):
    """Expected return per period: the scenarios' mean, or your `expected` return of every asset."""

    expected: ByAsset | None = None
    scenarios: Scenarios | None = field(default=None, kw_only=True)

    def on(self, scenarios: ScenariosLike) -> Mean:
        """The mean of another scenario set, such as the return in one stress scenario."""
        return Mean(scenarios=as_pinned(scenarios), benchmark=self.benchmark)

    def bind(self, context: Context) -> Expression:
        scenarios = context.scenarios
        if self.scenarios is not None:
            scenarios = select_assets(self.scenarios, context.assets, "Mean")
        if self.expected is None:
            means = mean_returns(scenarios)
        else:
            means = align(self.expected, context.assets, "the expected returns", omitted=None)
        return self._expression(context, means, return_unit(scenarios))


@dataclass(frozen=True, repr=False)
class Weight(LinearTerm):
    """The net weight of an asset, of a list of assets, or by default of them all."""

    assets: Assets = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "assets", as_group(self.assets))

    def bind(self, context: Context) -> Expression:
        return self._expression(context, membership(self.assets, context.assets, "Weight"), 1.0)


@dataclass(frozen=True, repr=False)
class Exposure(LinearTerm):
    """`loadings @ weights`, such as a beta, a duration or a premium. An omitted asset is zero."""

    loadings: ByAsset

    def bind(self, context: Context) -> Expression:
        loadings = align(self.loadings, context.assets, "the loadings")
        unit = float(np.abs(loadings).sum() / max(np.count_nonzero(loadings), 1)) or 1.0
        return self._expression(context, loadings, unit)
