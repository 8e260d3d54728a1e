"""A measure of the portfolio's loss, as a function of the weights."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..core.arrays import Array, Indices
from ..core.errors import InputError
from ..scenarios.matrix import combine_columns, combine_rows, resample_rows, row_blocks
from ..scenarios.scenario_set import Scenarios, mean_returns, return_unit, take_rows
from .capabilities import Curvature
from .pieces import ConicForm, Piece
from .risk_function import RiskFunction

if TYPE_CHECKING:
    import cvxpy as cp

# A Hessian from this many scenarios per asset is within about a tenth, which Newton steps forgive.
_HESSIAN_ROWS_PER_ASSET = 60


@dataclass(eq=False)
class RiskBlock(Piece):
    """`measure` of the losses `offset - returns @ (weights - origin)`.

    Every scenario has a positive probability. `origin` is a benchmark's weights, and `offset` a
    benchmark's returns.
    """

    measure: RiskFunction
    scenarios: Scenarios
    origin: Array
    offset: Array | None = None

    def __post_init__(self) -> None:
        self.properties = self.measure.properties
        self.label = str(self.measure)
        self.loss_unit = return_unit(self.scenarios)
        self.degree = self.properties.degree or 1
        self.unit = self.loss_unit**self.degree
        self.smooth = self.measure._has_curvature
        self.compact = self.measure._is_volatility_power
        self._latest: tuple[Array, Array] | None = None

    def losses(self, weights: Array) -> Array:
        """The loss in each scenario. The last result is kept, as several steps ask for it."""
        latest = self._latest
        if latest is None or not np.array_equal(latest[0], weights):
            losses = combine_columns(self.scenarios.values, self.origin - weights)
            if self.offset is not None:
                losses += self.offset
            losses.flags.writeable = False
            latest = self._latest = (weights.copy(), losses)
        return latest[1]

    def weighted_loss(self, scenario_weights: Array) -> tuple[Array, float]:
        """`scenario_weights @ losses` as `slope @ weights + constant`."""
        slope = -combine_rows(self.scenarios.values, scenario_weights)
        shift = 0.0 if self.offset is None else float(scenario_weights @ self.offset)
        return slope, shift - float(slope @ self.origin)

    def scenario_losses(self, rows: Indices) -> tuple[Array, Array]:
        """Some scenarios' losses as `slopes @ weights + constants`."""
        slopes = -np.asarray(self.scenarios.values[rows], dtype=float)
        shifts = 0.0 if self.offset is None else self.offset[rows]
        return slopes, shifts - slopes @ self.origin

    def value(self, weights: Array) -> float:
        return float(self.measure.risk(self.losses(weights), self.scenarios.probabilities)) + 0.0

    def gradient(self, losses: Array) -> Array:
        gradient = np.asarray(self.measure.gradient(losses, self.scenarios.probabilities))
        if gradient.shape != losses.shape or not np.isfinite(gradient).all():
            raise InputError(f"The gradient of {self.label} must be a finite number per scenario.")
        return gradient

    def curvature(self, losses: Array) -> Curvature:
        return self.measure.curvature(losses, self.scenarios.probabilities)

    def tangent(self, weights: Array) -> tuple[float, Array]:
        losses, degree = self.losses(weights), self.properties.degree
        gradient = self.gradient(losses)
        value = float(gradient @ losses) / degree if degree else self.value(weights)
        return value, self.weighted_loss(gradient)[0]

    def expand(self, weights: Array) -> tuple[float, Array, Array]:
        curvature = self.curvature(self.losses(weights))
        slope = self.weighted_loss(curvature.gradient)[0]
        shared = curvature.centre is curvature.gradient
        centre = -slope if shared else combine_rows(self.scenarios.values, curvature.centre)
        return curvature.value, slope, self._hessian(curvature, centre)

    def _hessian(self, curvature: Curvature, centre: Array) -> Array:
        count = len(centre)
        rows = np.flatnonzero(curvature.weights)
        weights = curvature.weights[rows]
        # A twentieth of the rows costs little beside a pass over them all, and saves steps.
        enough = max(_HESSIAN_ROWS_PER_ASSET * count, len(self.scenarios) // 20)
        if len(rows) > 2 * enough:
            rows, weights = resample_rows(curvature.weights, enough)
        values = self.scenarios.values
        roots = np.sqrt(weights)
        flat = np.zeros(len(rows)) if curvature.flat is None else roots * curvature.flat[rows]
        hessian, along = np.zeros((count, count)), np.zeros(count)
        # With fewer rows than assets in a block, adding up the squares costs more than making them.
        for part, block in row_blocks(values if len(rows) == len(values) else values[rows], count):
            scaled = block - centre
            scaled *= roots[part, None]
            hessian += scaled.T @ scaled
            along += flat[part] @ scaled
        length = flat @ flat
        return hessian - np.outer(along, along) / length if length > 0 else hessian

    def to_cvxpy(self, weights: cp.Expression) -> ConicForm:
        import cvxpy as cp

        if self.compact:
            deviations = self.covariance_root @ cp.hstack([self.origin - weights, np.ones(1)])
            squared = self.properties.degree == 2
            return (cp.sum_squares(deviations) if squared else cp.norm2(deviations)), []
        slopes, constants = self.scenario_losses(np.arange(len(self.scenarios)))
        losses = (slopes / self.loss_unit) @ weights + constants / self.loss_unit
        probabilities = self.scenarios.probabilities
        expression, constraints = self.measure.conic_form(losses, probabilities, self.loss_unit)
        return expression * (self.loss_unit / self.unit), constraints

    @cached_property
    def covariance_root(self) -> Array:
        """A triangular root of the covariance of the returns and the offset, in loss units."""
        probabilities, means = self.scenarios.probabilities, mean_returns(self.scenarios)
        offset = np.zeros(len(probabilities)) if self.offset is None else self.offset
        offset = offset - probabilities @ offset
        root = np.zeros((0, len(means) + 1))
        for rows, block in row_blocks(self.scenarios.values):
            centred = np.column_stack([block - means, offset[rows]])
            centred *= np.sqrt(probabilities[rows, None])
            root = np.asarray(np.linalg.qr(np.vstack([root, centred]), mode="r"))
        return np.asarray(root / self.loss_unit)

    def at_size(self, size: float) -> RiskBlock:
        block = RiskBlock(self.measure, self.scenarios, self.origin, self.offset)
        block.loss_unit *= size
        block.unit = block.loss_unit**self.degree
        return block

    def subsample(self, step: int) -> RiskBlock:
        """The block on about one in `step` of the scenarios, which stand for them all."""
        probabilities, values = self.scenarios.probabilities, self.scenarios.values
        rows: slice | Indices = slice(step // 2, None, step)
        weights = None
        # A view copies nothing, but BLAS can only use one whose rows are contiguous.
        if probabilities.min() < probabilities.max() or values.strides[1] != values.itemsize:
            rows, weights = resample_rows(probabilities, len(probabilities) // step)
        block = copy.copy(self)  # The units stay those of the whole set.
        vars(block).pop("covariance_root", None)
        block.scenarios, block._latest = take_rows(self.scenarios, rows, weights), None
        block.offset = None if self.offset is None else self.offset[rows]
        return block
