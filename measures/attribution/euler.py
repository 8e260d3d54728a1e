"""Contributions: Euler's where the measure is homogeneous, Aumann-Shapley where it is not."""

from __future__ import annotations

import dataclasses
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
import scipy

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.labels import ByAsset, align
from ...core.units import NUMBER, RETURN, SHARE
from ...scenarios.scenario_set import ScenariosLike, as_scenarios, mean_returns
from ..applied import Applied
from ..base import RiskMeasure
from ..pieces import Context
from ..risk_block import RiskBlock
from ..terms import Sum, Term
from ..thin_tail import warn_of_thin_tail
from .result import Attribution, summarise

_EULER_TOLERANCE = 1e-7
# Quadrature aims far lower. A miss of this size means that the gradient is not the value's.
_PATH_TOLERANCE = 1e-3


@runtime_checkable
class SelfAttributing(Protocol):
    """A piece that is not a measure of scenarios, and so splits its own value."""

    def attribution(self, weights: Array) -> Attribution: ...


@dataclasses.dataclass(frozen=True)
class _Multiple:
    """A measure times a positive number, such as an annualised volatility."""

    multiple: float
    block: RiskBlock | SelfAttributing
    label: str

    def attribution(self, weights: Array) -> Attribution:
        single, multiple = attribute_block(self.block, weights, self.label), self.multiple
        scaled = {name: multiple * single.table[name] for name in ("contribution", "standalone")}
        return dataclasses.replace(
            single,
            measure=self.label,
            risk=multiple * single.risk,
            table=single.table.assign(**scaled),
            risk_of_zero=multiple * single.risk_of_zero,
        )


def attribute(scenarios: ScenariosLike, weights: ByAsset, measure: Term) -> Attribution:
    """Split a portfolio's risk among its positions, so that the parts add up.

    A contribution is the weight times the risk's slope in that weight, over the measure's degree
    of homogeneity (Euler). Where there is no degree, the slope is averaged as the portfolio grows
    from nothing (Aumann-Shapley).

    `measure` may be scaled by a positive number, pinned with `.on`, or `.relative_to` a benchmark.
    The weights are then the active ones, and a benchmark given by its returns has its own row.

    >>> returns = pd.DataFrame({"stocks": [-0.10, 0.04, 0.08], "bonds": [0.02, 0.0, -0.01]})
    >>> result = attribute(returns, {"stocks": 0.6, "bonds": 0.4}, tf.WorstLoss())
    >>> result.contributions.round(3).to_dict()
    {'stocks': 0.06, 'bonds': -0.008}
    """
    context = Context(as_scenarios(scenarios))
    block = block_of(measure, context)
    if isinstance(inner := getattr(block, "block", block), RiskBlock):
        warn_of_thin_tail(inner.measure, inner.scenarios.probabilities)
    found = attribute_block(block, align(weights, context.assets, "the weights"), str(measure))
    if context.scenarios.kind == "pnl":
        return found
    is_return = isinstance(inner, RiskBlock) and inner.properties.degree in (None, 1)
    return dataclasses.replace(found, _unit=RETURN if is_return else NUMBER, _weight_unit=SHARE)


def block_of(measure: Term, context: Context) -> RiskBlock | SelfAttributing:
    """The one measure that is to be attributed, as a function of the weights."""
    if isinstance(measure, Sum) and len(measure.parts) == 1 and not measure.constant:
        multiple, part = measure.parts[0]
        if multiple > 0:
            return _Multiple(multiple, block_of(part, context), str(measure))
    term = Applied(measure) if isinstance(measure, RiskMeasure) else measure
    if not hasattr(term, "block"):
        advice = " Attribute the measures of a sum one at a time." if isinstance(term, Sum) else ""
        raise InputError(
            f"Only a risk measure, such as CVaR(0.95), can be attributed, not {measure!r}.{advice}"
        )
    block: RiskBlock | SelfAttributing = term.block(context)
    return block


def attribute_block(
    block: RiskBlock | SelfAttributing, weights: Array, label: str, slope: Array | None = None
) -> Attribution:
    """Attribute a bound measure.

    `slope` is a solver's subgradient in the weights. At a kink it is the one that shows why the
    weights are optimal, so it is preferred, provided that it reproduces the risk.
    """
    if isinstance(block, SelfAttributing):
        return block.attribution(weights)
    risk, risk_of_zero = block.value(weights), 0.0
    if block.properties.degree is None:
        probabilities = block.scenarios.probabilities
        risk_of_zero = float(block.measure.risk(np.zeros(len(probabilities)), probabilities))
        contributions = _aumann_shapley(block, weights, risk - risk_of_zero)
    else:
        contributions = _euler(block, weights, risk, slope)
    held = _positions(block, weights)
    expected_losses = np.zeros(len(held))
    if block.properties.cash_additive:
        expected_losses = _expected_losses(block, weights)
    return summarise(
        label,
        risk,
        weights=held,
        contributions=contributions,
        standalone=_standalone(block, np.asarray(held, float), risk_of_zero),
        expected_losses=expected_losses,
        risk_of_zero=risk_of_zero,
    )


def _positions(block: RiskBlock, weights: Array) -> pd.Series[float]:
    """The active weights. A benchmark that is given by its returns is one more, held short."""
    assets, active = block.scenarios.assets, weights - block.origin
    if block.offset is None:
        return pd.Series(active, assets)
    name = "(benchmark)" if "benchmark" in assets else "benchmark"
    return pd.Series(np.append(active, -1.0), pd.Index([*assets, name], name=assets.name))


def _weighted_losses(block: RiskBlock, weights: Array, scenario_weights: Array) -> Array:
    """Each position's loss, weighted over the scenarios."""
    parts = block.weighted_loss(scenario_weights)[0] * (weights - block.origin)
    return parts if block.offset is None else np.append(parts, scenario_weights @ block.offset)


def _expected_losses(block: RiskBlock, weights: Array) -> Array:
    parts = mean_returns(block.scenarios) * (block.origin - weights)
    if block.offset is None:
        return parts
    return np.append(parts, block.scenarios.probabilities @ block.offset)


def _marginal_losses(block: RiskBlock, weights: Array, size: float = 1.0) -> Array:
    """Each position's loss under the scenario weights of the portfolio scaled by `size`."""
    losses = size * block.losses(weights)
    gradient = np.asarray(block.measure.gradient(losses, block.scenarios.probabilities))
    if gradient.shape != losses.shape or not np.isfinite(gradient).all():
        raise InputError(f"The gradient of {block.label} must be a finite number per scenario.")
    return _weighted_losses(block, weights, gradient)


def _euler(block: RiskBlock, weights: Array, risk: float, slope: Array | None) -> Array:
    degree = block.properties.degree or 1
    if slope is not None:
        parts = slope * (weights - block.origin) / degree
        if block.offset is not None:
            return np.append(parts, risk - parts.sum())
        if abs(parts.sum() - risk) <= _EULER_TOLERANCE * abs(risk):
            return np.asarray(parts)
    parts = _marginal_losses(block, weights) / degree
    _require_sum(block, weights, parts, risk, _EULER_TOLERANCE)
    return parts


def _aumann_shapley(block: RiskBlock, weights: Array, total: float) -> Array:
    if not block.losses(weights).any():
        return _marginal_losses(block, weights)

    def integrand(root: float) -> Array:
        return 2 * root * _marginal_losses(block, weights, root * root)

    # The scenario weights change fastest near size zero, so the size is the square of the
    # variable. Few scenarios make large kinks but cheap evaluations, and get more intervals.
    limit = int(np.clip(100_000 // len(block.scenarios), 8, 100))
    parts = np.asarray(
        scipy.integrate.quad_vec(integrand, 0.0, 1.0, epsrel=1e-7, points=[0.1], limit=limit)[0]
    )
    _require_sum(block, weights, parts, total, _PATH_TOLERANCE)
    # The exact total is known, so what quadrature left over is shared out by size.
    size = np.abs(parts)
    return parts + (total - parts.sum()) * size / size.sum() if size.any() else parts


def _require_sum(
    block: RiskBlock, weights: Array, parts: Array, total: float, tolerance: float
) -> None:
    degree = block.properties.degree
    typical = float(np.abs(block.losses(weights)).mean()) ** (degree or 1)
    if not abs(parts.sum() - total) <= tolerance * (np.abs(parts).sum() + typical):
        declared = f", and that it is homogeneous of degree {degree}" if degree else ""
        raise InputError(
            f"The contributions to {block.label} add up to {parts.sum():.8g}, not {total:.8g}. "
            f"Check that the measure's gradient is that of its value{declared}."
        )


def _standalone(block: RiskBlock, held: Array, risk_of_zero: float) -> Array:
    values, probabilities = block.scenarios.values, block.scenarios.probabilities
    risks = np.full(len(held), risk_of_zero)
    for place in np.flatnonzero(held):
        returns = values[:, place] if place < values.shape[1] else block.offset
        risks[place] = block.measure.risk(-held[place] * np.asarray(returns, float), probabilities)
    return risks
