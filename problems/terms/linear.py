"""Terms that are linear in the weights."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, warn
from ...core.labels import ByAsset, align
from ...measures.applied import ReturnFigure, as_pinned, check_benchmark, checked_scale
from ...measures.pieces import Context, Expression
from ...measures.series import Benchmark
from ...measures.shapes import Shape
from ...scenarios.risk_models.base import RiskModel
from ...scenarios.risk_models.factor_model import FactorModel
from ...scenarios.risk_models.posterior import BlackLitterman
from ...scenarios.scenario_set import (
    Scenarios,
    ScenariosLike,
    mean_returns,
    return_unit,
)
from .base import Assets, WeightsTerm, membership


class LinearTerm(WeightsTerm):
    """`loadings @ (weights - benchmark)`."""

    @property
    def shape(self) -> Shape:
        return "affine"

    def _expression(self, context: Context, loadings: Array, unit: float) -> Expression:
        return Expression(
            loadings, 0.0 - float(loadings @ context.origin(self.benchmark)), unit=unit
        )


@dataclass(frozen=True, repr=False)
class Mean(LinearTerm, ReturnFigure):
    """Expected return per period: the scenarios' mean, or your `expected` return of every asset."""

    expected: ByAsset | None = None
    scenarios: Scenarios | None = field(default=None, kw_only=True)
    benchmark_returns: Benchmark = field(default=None, kw_only=True, repr=False)
    benchmark_scale: float = field(default=1.0, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.expected, BlackLitterman):
            raise InputError("Give Mean the posterior's means: Mean(posterior.mean).")
        super().__post_init__()

    def on(self, scenarios: ScenariosLike | RiskModel) -> Mean:
        """The mean of another scenario set, such as the return in one stress scenario."""
        if self.expected is not None:
            warn("Mean(expected).on(...) is the mean of those scenarios: it drops the forecasts.")
        return dataclasses.replace(self, expected=None, scenarios=as_pinned(scenarios))

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: Benchmark = None, scale: float = 1
    ) -> Self:
        """The expected return in excess of a benchmark's, given by weights or by returns."""
        if weights is not None:
            check_benchmark(weights, returns)
        scale = checked_scale(returns, scale)
        return dataclasses.replace(
            self, benchmark=weights, benchmark_returns=returns, benchmark_scale=scale
        )

    def bind(self, context: Context) -> Expression:
        scenarios = self._scenarios_in(context)
        if self.expected is None:
            means = mean_returns(scenarios)
        else:
            means = align(self.expected, context.assets, "the expected returns", omitted=None)
        mean = self._expression(context, means, return_unit(scenarios))
        offset = self._offset(scenarios)
        if offset is None:
            return mean
        return mean + context.constant(-float(scenarios.probabilities @ offset))

    def __str__(self) -> str:
        text = super().__str__()
        return text if self.benchmark_returns is None else text + self._relation


@dataclass(frozen=True, repr=False)
class Weight(LinearTerm):
    """The net weight of an asset, of a list of assets, or by default of all but the overlays."""

    assets: Assets = None

    def bind(self, context: Context) -> Expression:
        if self.assets is None:
            return self._expression(context, context.funded.astype(float), 1.0)
        return self._expression(context, membership(self.assets, context.assets, "Weight"), 1.0)


@dataclass(frozen=True, repr=False)
class Exposure(LinearTerm):
    """`loadings @ weights`, such as a beta, a duration or a premium. An omitted asset is zero."""

    loadings: ByAsset

    def bind(self, context: Context) -> Expression:
        loadings = align(self.loadings, context.assets, "the loadings")
        return self._expression(context, loadings, _typical_loading(loadings))


@dataclass(frozen=True, repr=False)
class FactorExposure(LinearTerm):
    """The exposure to one factor of a model. In a walk it follows the model as that is refitted.

    >>> model = tf.fit_factors(tf.sample_market(), 3)
    >>> FactorExposure(model, "PC2").relative_to({"Gold": 1}).between(-0.1, 0.1)
    -0.1 <= FactorExposure(PC2).relative_to(benchmark) <= 0.1
    """

    model: FactorModel
    factor: Hashable

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.model, FactorModel):
            raise InputError(
                f"FactorExposure takes a FactorModel first, not {type(self.model).__name__}. For "
                "loadings of your own, use Exposure."
            )
        self.model._column(self.factor)

    def bind(self, context: Context) -> Expression:
        loadings = self.model._loadings_for(context.assets)[:, self.model._column(self.factor)]
        return self._expression(context, loadings, _typical_loading(loadings))

    def __str__(self) -> str:
        text = f"FactorExposure({self.factor})"
        return text if self.benchmark is None else f"{text}.relative_to(benchmark)"


def _typical_loading(loadings: Array) -> float:
    return float(np.abs(loadings).sum() / max(np.count_nonzero(loadings), 1)) or 1.0
