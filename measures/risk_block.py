"""A measure of the portfolio's loss, as a function of the weights."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import scipy

from ..core.arrays import Array, Indices
from ..core.errors import InputError
from ..core.labels import equally_likely
from ..scenarios.matrix import Books, SparseRows, matrix_of, resample_rows
from ..scenarios.scenario_set import Scenarios, mean_returns, return_unit, take_rows
from .capabilities import Curvature, Hinge
from .pieces import Clock, ConicForm, Piece, no_clock
from .places import WHOLE, Place
from .risk_function import RiskFunction
from .structures import Norm

if TYPE_CHECKING:
    import cvxpy as cp

# A Hessian from this many scenarios per asset is within about a tenth, which Newton steps forgive.
_HESSIAN_ROWS_PER_ASSET = 60
# A twentieth of the rows costs little beside a pass over them all, and saves steps.
_HESSIAN_SHARE = 20
# A scenario with less than this share of the largest curvature adds nothing to a Hessian.
_NEGLIGIBLE_CURVATURE = 1e-7


@dataclass(eq=False)
class RiskBlock(Piece):
    """`measure` of the losses `offset - returns @ (weights - origin)`.

    Every scenario has a positive probability. `origin` is a benchmark's weights, and `offset` a
    benchmark's returns. The losses' own slopes, which bands are made of, are in what `place` sees.
    """

    measure: RiskFunction
    scenarios: Scenarios
    origin: Array
    offset: Array | None = None
    #: The size of a typical loss. By default it is that of the scenarios' returns.
    loss_unit: float = 0.0
    place: Place = WHOLE
    #: An attribution lists `offset` under this name, as a short position of this size.
    offset_name: str = "benchmark"
    offset_scale: float = 1.0

    def __post_init__(self) -> None:
        self.properties = self.measure.properties
        self.label = f"{self.measure}{self.place.suffix}"
        self.loss_unit = self.loss_unit or return_unit(self.scenarios)
        self.degree = self.properties.degree or 1
        self.unit = self.loss_unit**self.degree
        self.smooth = self.measure._has_curvature
        self.compact = self.structured = self.measure._is_volatility_power
        self.matrix = matrix_of(self.scenarios.values)
        self._latest: tuple[Array, Array] | None = None
        self._norm: Norm | None = None

    @cached_property
    def hinge(self) -> Hinge | None:
        return self.measure.hinge(self.scenarios.probabilities)

    @cached_property
    def drawdown_hinge(self) -> Hinge | None:
        """The measure as a sum of hinges in the drawdowns, if it is one.

        That form has every row, dense, so other matrices go without it.
        """
        if self.matrix.is_sparse or self.matrix.is_remote:
            return None
        inner = self.measure._of_drawdowns
        return None if inner is None else inner.hinge(self.scenarios.probabilities)

    @property
    def is_spectral(self) -> bool:
        """Whether each rank of the losses has a fixed weight, or each pair of them has."""
        if self.measure._pair_weight:
            return True
        return self.measure._is_spectral and equally_likely(self.scenarios.probabilities)

    @property
    def is_flat(self) -> bool:
        return self.hinge is not None

    @property
    def anchor(self) -> Array | None:
        return self.place.spread(self.origin) if self.origin.any() else None

    @property
    def homogeneity(self) -> float:
        if self.origin.any() or self.offset is not None:
            return 0.0
        return self.properties.degree or 0.0

    def losses(self, weights: Array) -> Array:
        """The loss in each scenario. The last result is kept, as several steps ask for it."""
        latest = self._latest
        if latest is None or not np.array_equal(latest[0], weights):
            losses = self.matrix.times(self.origin - self.place.of(weights))
            if self.offset is not None:
                losses += self.offset
            losses.flags.writeable = False
            latest = self._latest = (weights.copy(), losses)
        return latest[1]

    def weighted_loss(self, scenario_weights: Array) -> tuple[Array, float]:
        """`scenario_weights @ losses` as `slope @ weights + constant`."""
        slope = -self.matrix.transposed_times(scenario_weights)
        shift = 0.0 if self.offset is None else float(scenario_weights @ self.offset)
        return slope, shift - float(slope @ self.origin)

    def mean_loss(self) -> tuple[Array, float]:
        """The expected loss as `slope @ weights + constant`."""
        means = mean_returns(self.scenarios)
        shift = 0.0 if self.offset is None else self.scenarios.probabilities @ self.offset
        return -means, float(shift + means @ self.origin)

    def scenario_losses(self, rows: Indices) -> tuple[Array, Array]:
        """Some scenarios' losses as `slopes @ weights + constants`."""
        slopes = -self.matrix.rows(rows)
        shifts = 0.0 if self.offset is None else self.offset[rows]
        return slopes, shifts - slopes @ self.origin

    def sparse_losses(self, rows: Indices) -> tuple[SparseRows, Array]:
        """`scenario_losses` of a sparse matrix, which stay sparse."""
        values = self.scenarios.values
        assert isinstance(values, scipy.sparse.csr_array)
        slopes = -values[rows]
        shifts = 0.0 if self.offset is None else self.offset[rows]
        return slopes, shifts - np.asarray(slopes @ self.origin)

    def risks_of(self, books: Books, beside: Array | None = None) -> Array:
        """The measure of the losses `beside - returns @ book`, for each column of `books`."""
        may_merge = beside is None and not self.properties.path_dependent
        risk = partial(_risk_of_returns, self.measure, 0.0 if beside is None else beside)
        return self.matrix.statistics(books, risk, self.scenarios.probabilities, may_merge)

    def value(self, weights: Array) -> float:
        return float(self.measure.risk(self.losses(weights), self.scenarios.probabilities)) + 0.0

    def gradient(self, losses: Array) -> Array:
        return self.gradient_under(losses, self.scenarios.probabilities)

    def gradient_under(self, losses: Array, probabilities: Array) -> Array:
        """The measure's gradient, checked, as it may be a user's."""
        gradient = np.asarray(self.measure.gradient(losses, probabilities))
        if gradient.shape != losses.shape or not np.isfinite(gradient).all():
            raise InputError(f"The gradient of {self.label} must be a finite number per scenario.")
        return gradient

    def curvature(self, losses: Array) -> Curvature:
        return self.measure.curvature(losses, self.scenarios.probabilities)

    def tangent(self, weights: Array) -> tuple[float, Array]:
        losses, degree = self.losses(weights), self.properties.degree
        gradient = self.gradient(losses)
        if degree:
            value = float(gradient @ losses) / degree
        else:
            value = float(self.measure._tangent_height(losses, self.scenarios.probabilities))
        return value, self.place.spread(self.weighted_loss(gradient)[0])

    def expand(self, weights: Array, clock: Clock = no_clock) -> tuple[float, Array, Array]:
        curvature = self.curvature(self.losses(weights))
        slope = self.weighted_loss(curvature.gradient)[0]
        centre = -slope
        if curvature.centre is not curvature.gradient:
            centre = self.matrix.transposed_times(curvature.centre)
        rows, row_weights = self._hessian_rows(curvature.weights)
        flat = np.zeros(len(rows)) if curvature.flat is None else curvature.flat[rows]
        moments = self.matrix.second_moments(rows, row_weights, centre, flat, clock)
        hessian, along, length = moments[:-1, :-1], moments[-1, :-1], moments[-1, -1]
        if length > 0:
            hessian = hessian - np.outer(along, along / length)
        return curvature.value, self.place.spread(slope), self.place.spread_hessian(hessian)

    def _hessian_rows(self, weights: Array) -> tuple[Indices, Array]:
        rows = np.flatnonzero(weights > _NEGLIGIBLE_CURVATURE * weights.max())
        enough = max(_HESSIAN_ROWS_PER_ASSET * len(self.origin), len(weights) // _HESSIAN_SHARE)
        if len(rows) > 2 * enough:
            return resample_rows(weights, enough)
        return rows, weights[rows]

    def structure(self, clock: Clock = no_clock) -> Norm | None:
        """A volatility is the length of a root of the covariance, times the active weights."""
        if self.structured and self._norm is None:
            probabilities, means = self.scenarios.probabilities, mean_returns(self.scenarios)
            offset = np.zeros(len(probabilities)) if self.offset is None else self.offset
            rows, last = np.arange(len(offset)), probabilities @ offset - offset
            root = _root(self.matrix.second_moments(rows, probabilities, means, last, clock))
            root /= self.loss_unit
            constants = root[:, -1] - root[:, :-1] @ self.origin
            self._norm = Norm(root[:, :-1], constants, squared=self.degree == 2)
        return self._norm

    def to_cvxpy(self, weights: cp.Expression) -> ConicForm:
        if norm := self.structure():
            return norm.to_cvxpy(weights), []
        if self.matrix.is_remote:
            raise InputError(
                f"The conic model needs the whole matrix, but the scenarios of {self.label} are "
                f"{self.matrix.storage}. Solve with route='auto' and no solver.",
                kind="too_large",
            )
        read = self.sparse_losses if self.matrix.is_sparse else self.scenario_losses
        slopes, constants = read(np.arange(len(self.scenarios)))
        losses = (slopes / self.loss_unit) @ weights + constants / self.loss_unit
        probabilities = self.scenarios.probabilities
        expression, constraints = self.measure.conic_form(losses, probabilities, self.loss_unit)
        return expression * (self.loss_unit / self.unit), constraints

    def at_size(self, size: float) -> RiskBlock:
        return self._with(self.scenarios, self.offset, size * return_unit(self.scenarios))

    def subsample(self, step: int) -> RiskBlock:
        """The block on about one in `step` of the scenarios, in the units of them all."""
        probabilities = self.scenarios.probabilities
        rows: slice | Indices = slice(step // 2, None, step)
        weights = None
        if probabilities.min() < probabilities.max() or not self.matrix.slices_well:
            rows, weights = resample_rows(probabilities, len(probabilities) // step)
        offset = None if self.offset is None else self.offset[rows]
        return self._with(take_rows(self.scenarios, rows, weights), offset, self.loss_unit)

    def _with(self, scenarios: Scenarios, offset: Array | None, loss_unit: float) -> RiskBlock:
        return RiskBlock(self.measure, scenarios, self.origin, offset, loss_unit, place=self.place)


def _risk_of_returns(
    measure: RiskFunction, beside: Array | float, returns: Array, probabilities: Array
) -> float:
    return float(measure.risk(beside - returns, probabilities))


def _root(covariance: Array) -> Array:
    """A matrix whose Gram matrix is the covariance, with a row for each dimension that it has.

    The rank is judged on the correlations, so that a quiet asset is not taken for a riskless one.
    """
    deviations = np.sqrt(covariance.diagonal())
    divisors = np.where(deviations > 0, deviations, 1.0)
    correlations = covariance / divisors / divisors[:, None]
    triangle, pivots, rank, _ = scipy.linalg.lapack.dpstrf(correlations.T, overwrite_a=1)
    root = np.zeros((max(rank, 1), len(deviations)))
    root[:rank] = np.triu(triangle[:rank])[:, np.argsort(pivots)] * deviations
    return root
