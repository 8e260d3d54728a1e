"""A risk figure's parts by factor: each exposure, times the risk's slope in it."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...scenarios.risk_models.factor_model import FactorModel
from ..model_block import ModelBlock
from .books import Book, ScenarioBook


def factor_parts(book: Book, model: FactorModel) -> tuple[Array, Array]:
    """Each factor's exposure, and its contribution."""
    block, assets = book.block, book.scenarios.assets
    active = book.weights - book.origin
    exposures = active @ model._loadings_for(assets)
    if isinstance(book, ScenarioBook):
        exposures, slopes = _on_scenarios(book, model, exposures)
    elif isinstance(block, ModelBlock) and block.model == model:
        variance = block.root.variance(active)
        per_variance = book.risk / variance if variance else 0.0
        slopes = per_variance * (model.covariance.to_numpy() @ exposures)
    else:
        slopes = model._factor_portfolios(assets) @ book.marginal / block.degree
    return exposures, exposures * slopes


def _on_scenarios(book: ScenarioBook, model: FactorModel, exposures: Array) -> tuple[Array, Array]:
    """The exposures less those of a benchmark's returns, and the slope in each."""
    block, scenarios = book.block, book.scenarios
    returns, probabilities = model._known_factor_returns(scenarios), scenarios.probabilities
    is_homogeneous = block.properties.degree is not None
    if returns is None:
        portfolios = model._factor_portfolios(scenarios.assets)
        if is_homogeneous and block.offset is None:
            return exposures, portfolios @ book.marginal / block.degree
        returns = np.column_stack([block.matrix.times(portfolio) for portfolio in portfolios])
    if block.offset is not None:
        exposures = exposures - _betas(block.offset, returns, probabilities)

    def slopes_at(size: float) -> Array:
        scenario_weights = book.gradient(size * book.losses, probabilities)
        return np.asarray(-book.multiple * scenario_weights @ returns)

    if is_homogeneous:
        return exposures, slopes_at(1.0) / block.degree
    return exposures, book.mean_over_sizes(slopes_at)


def _betas(returns: Array, factor_returns: Array, probabilities: Array) -> Array:
    """A benchmark that is given by its returns has no loadings, so it is regressed for them."""
    roots = np.sqrt(probabilities)
    centred = factor_returns - probabilities @ factor_returns
    return np.asarray(np.linalg.lstsq(centred * roots[:, None], returns * roots)[0])
