"""A portfolio's positions under one measure: the arithmetic behind an `Attribution`.

Contributions are Euler's where the measure is homogeneous, and Aumann-Shapley where it is not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
import scipy

from ...core.arrays import Array, Indices
from ...core.errors import InputError
from ...scenarios.models.resampling import bootstrap_rows
from ...scenarios.scenario_set import Scenarios, mean_returns
from ..pieces import Piece
from ..quantiles import weights_around
from ..risk_block import RiskBlock
from .groups import Members, singles

_EULER_TOLERANCE = 1e-7
# Quadrature aims far lower. A miss of this size means that the gradient is not the value's.
_PATH_TOLERANCE = 1e-3
# A resample needs its path integral only to a small part of the sampling error.
_RESAMPLED_PATH_NODES = 12
# Resamples share a pass over the matrix until they hold this many weights: memory against passes.
_WEIGHTS_PER_PASS = 4_000_000


@runtime_checkable
class KnowsStandalone(Protocol):
    """A piece that gives every position's own risk quicker than one `value` at a time."""

    def standalone(self, weights: Array) -> Array: ...


@runtime_checkable
class KnowsExpectedLosses(Protocol):
    """A cash-additive piece that has its own law of the losses."""

    def expected_losses(self, weights: Array) -> Array: ...


class Book:
    """The positions under any homogeneous piece, such as one on a model and not on scenarios.

    Attributes:
        held: The active weights.
        marginal: The risk's slope in each of them.
        method: How the risk is split.
        multiple: A positive number that the measure is scaled by. It is in every figure.
        slope: A solver's subgradient in the weights. At a kink it is the one that shows why they
            are optimal, so it is preferred, provided that it reproduces the risk; otherwise None.
    """

    method, risk_of_zero = "Euler", 0.0

    def __init__(
        self,
        block: Piece,
        weights: Array,
        scenarios: Scenarios,
        multiple: float,
        slope: Array | None,
    ) -> None:
        self.block, self.scenarios, self.multiple = block, scenarios, multiple
        self.weights = weights
        self.origin = np.zeros(len(weights)) if block.anchor is None else block.anchor
        self.held = self._positions()
        self.risk = multiple * block.value(weights)
        self.slope = slope if slope is not None and self._is_reproduced_by(slope) else None
        self.marginal, self.contributions = self._split()

    def _positions(self) -> pd.Series[float]:
        return pd.Series(self.weights - self.origin, self.scenarios.assets)

    def _excess(self, slope: Array) -> float:
        """How far the assets' part of Euler's sum under this slope lies above its true total."""
        total = self.multiple * float(slope @ (self.weights - self.origin))
        return total - self.block.degree * self.risk

    def _is_reproduced_by(self, slope: Array) -> bool:
        return abs(self._excess(slope)) <= _EULER_TOLERANCE * self.block.degree * abs(self.risk)

    def _split(self) -> tuple[Array, Array]:
        slope = self.block.tangent(self.weights)[1] if self.slope is None else self.slope
        marginal = self.multiple * slope
        return marginal, marginal * self.held.to_numpy() / self.block.degree

    @property
    def is_cash_additive(self) -> bool:
        return isinstance(self.block, KnowsExpectedLosses)

    def expected_returns(self) -> Array:
        """Each position's expected profit, which the multiple does not scale."""
        if isinstance(self.block, KnowsExpectedLosses):
            return -self.block.expected_losses(self.weights)
        return np.asarray(mean_returns(self.scenarios) * self.held.to_numpy())

    @cached_property
    def standalone(self) -> Array:
        """The risk of each position alone."""
        if isinstance(self.block, KnowsStandalone):
            return self.multiple * self.block.standalone(self.weights)
        return self.risks_of(singles(self.held.index).members)

    def risks_of(self, members: Members) -> Array:
        """The risk of each set of positions alone."""
        risks = [self.block.value(self.origin + part) for part in self._parts(members)]
        return np.asarray(self.multiple * np.array(risks))

    def risks_without(self, members: Members) -> Array:
        """The risk of the book less each set of positions."""
        risks = [self.block.value(self.weights - part) for part in self._parts(members)]
        return np.asarray(self.multiple * np.array(risks))

    def resampled(self, draws: int, random: np.random.Generator, block: int | None) -> Array:
        """The contributions in each resample of the scenarios, which a model does not read."""
        if self.block.branches:
            raise InputError(
                f"{self.block.label} has no standard errors, as a resample may change which term "
                "is the largest. Take those of each term."
            )
        return np.zeros((draws, len(self.held)))

    def _parts(self, members: Members) -> Iterator[Array]:
        for column in range(members.shape[1]):
            yield members[:, [column]].toarray()[:, 0] * self.held.to_numpy()


class ScenarioBook(Book):
    """The positions under a measure of scenarios, which are reached by matrix operations alone."""

    block: RiskBlock

    def __init__(
        self,
        block: RiskBlock,
        weights: Array,
        multiple: float = 1.0,
        slope: Array | None = None,
        smooth: bool = False,
    ) -> None:
        #: The level of the quantile that the contributions are smoothed around, if they are.
        self._smoothed_level: float | None = None
        quantiles = block.measure._confidences
        if block.properties.degree is None:
            self.method, slope = "Aumann-Shapley", None
            nothing, probabilities = np.zeros(len(block.scenarios)), block.scenarios.probabilities
            self.risk_of_zero = multiple * float(block.measure.risk(nothing, probabilities))
        elif quantiles and quantiles.lower == quantiles.upper:
            self.method = "at the quantile"
            if smooth:
                self.method, slope, self._smoothed_level = "smoothed", None, quantiles.lower
        self.losses = block.losses(weights)
        super().__init__(block, weights, block.scenarios, multiple, slope)

    def _positions(self) -> pd.Series[float]:
        """A benchmark that is given by its returns is one more position, held short."""
        assets, active = self.scenarios.assets, self.weights - self.origin
        if self.block.offset is None:
            return pd.Series(active, assets)
        name, weight = self.block.offset_name, -self.block.offset_scale
        name = f"({name})" if name in assets else name
        return pd.Series(np.append(active, weight), pd.Index([*assets, name], name=assets.name))

    @cached_property
    def _benchmark_returns(self) -> Array:
        """Those of one unit of it, as a column. Without a benchmark there is no column."""
        if self.block.offset is None:
            return np.empty((len(self.scenarios), 0))
        return self.block.offset[:, None] / self.block.offset_scale

    def _split(self) -> tuple[Array, Array]:
        degree, held = self.block.properties.degree, self.held.to_numpy()
        if degree is None:
            return self._marginal_at(1.0), self._aumann_shapley()
        if self.slope is None:
            marginal = self._marginal_at(1.0)
            self._require_sum(marginal * held / degree, _EULER_TOLERANCE)
        elif self.block.offset is None:
            marginal = self.multiple * self.slope
        else:
            rest = -self._excess(self.slope) / held[-1]
            marginal = np.append(self.multiple * self.slope, rest)
        return marginal, marginal * held / degree

    def _is_reproduced_by(self, slope: Array) -> bool:
        """A benchmark's returns take whatever the assets leave."""
        return self.block.offset is not None or super()._is_reproduced_by(slope)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        """The weight of each scenario in the contributions."""
        if self._smoothed_level is None:
            return self.block.gradient_under(losses, probabilities)
        return weights_around(losses, probabilities, self._smoothed_level)

    def _marginal_at(self, size: float) -> Array:
        """The slopes of the risk, once the portfolio is scaled by `size`."""
        scenario_weights = self.gradient(size * self.losses, self.scenarios.probabilities)
        slopes = self.block.weighted_loss(scenario_weights)[0]
        return self.multiple * np.append(slopes, -scenario_weights @ self._benchmark_returns)

    def _aumann_shapley(self) -> Array:
        held = self.held.to_numpy()
        if not self.losses.any():
            return np.asarray(held * self._marginal_at(1.0))
        parts = self.mean_over_sizes(lambda size: held * self._marginal_at(size))
        self._require_sum(parts, _PATH_TOLERANCE)
        # The exact total is known, so what quadrature left over is shared out by size.
        size, left_over = np.abs(parts), self.risk - self.risk_of_zero - parts.sum()
        return parts + left_over * size / size.sum() if size.any() else parts

    def mean_over_sizes(self, figure: Callable[[float], Array]) -> Array:
        """The mean of `figure(size)` as the portfolio grows from nothing to its own size, 1."""

        def integrand(root: float) -> Array:
            return 2 * root * figure(root * root)

        # The scenario weights change fastest near size zero, so the size is the square of the
        # variable. Few scenarios make large kinks but cheap evaluations, and get more intervals.
        limit = int(np.clip(100_000 // len(self.scenarios), 8, 100))
        return np.asarray(
            scipy.integrate.quad_vec(integrand, 0.0, 1.0, epsrel=1e-7, points=[0.1], limit=limit)[0]
        )

    def _require_sum(self, parts: Array, tolerance: float) -> None:
        degree, total = self.block.properties.degree, self.risk - self.risk_of_zero
        typical = self.multiple * float(np.abs(self.losses).mean()) ** (degree or 1)
        if not abs(parts.sum() - total) <= tolerance * (np.abs(parts).sum() + typical):
            declared = f", and that it is homogeneous of degree {degree}" if degree else ""
            raise InputError(
                f"The contributions to {self.block.label} add up to {parts.sum():.8g}, not "
                f"{total:.8g}. Check that the measure's gradient is that of its value{declared}."
            )

    @property
    def is_cash_additive(self) -> bool:
        return self.block.properties.cash_additive

    def expected_returns(self) -> Array:
        of_benchmark = self.scenarios.probabilities @ self._benchmark_returns
        return np.append(mean_returns(self.scenarios), of_benchmark) * self.held.to_numpy()

    def risks_of(self, members: Members) -> Array:
        return self._risks_beside(None, members, sign=1.0)

    def risks_without(self, members: Members) -> Array:
        return self._risks_beside(self.losses, members, sign=-1.0)

    def _risks_beside(self, losses: Array | None, members: Members, sign: float) -> Array:
        """The risk of `losses` with each set's own added to them, or taken from them."""
        count, held = len(self.weights), self.held.to_numpy()
        books = scipy.sparse.csc_array(members[:count].multiply(sign * held[:count, None]))
        books.eliminate_zeros()
        has_benchmark = members[count:].toarray().any(axis=0)
        risks = np.full(members.shape[1], self.risk_of_zero if losses is None else self.risk)
        plain = np.flatnonzero((np.diff(books.indptr) > 0) & ~has_benchmark)
        if len(plain):
            risks[plain] = self.multiple * self.block.risks_of(books[:, plain], losses)
        if self.block.offset is not None and len(rest := np.flatnonzero(has_benchmark)):
            beside = sign * self.block.offset + (0.0 if losses is None else losses)
            risks[rest] = self.multiple * self.block.risks_of(books[:, rest], beside)
        return risks

    def resampled(self, draws: int, random: np.random.Generator, block: int | None) -> Array:
        count = len(self.scenarios)
        if count < 2:
            raise InputError("One scenario is no sample, so it has no standard errors.")
        if block is None:
            block = round(count ** (1 / 3)) if self.block.properties.path_dependent else 1
        slopes, batch = [], []
        for draw in range(1, draws + 1):
            # Each row is one draw whatever its probability, so all are picked equally often.
            if block == 1:
                rows = random.integers(count, size=count)
            else:
                rows = bootstrap_rows(self.scenarios, count, random, block)
            batch.append(scipy.sparse.csr_array(self._resampled_weights(rows)[None]))
            if draw == draws or sum(each.nnz for each in batch) > _WEIGHTS_PER_PASS:
                stacked = scipy.sparse.csr_array(scipy.sparse.vstack(batch))
                of_assets = self.block.matrix.transposed_times_each(stacked)
                of_benchmark = np.asarray(stacked @ self._benchmark_returns)
                slopes.append(-np.column_stack([of_assets, of_benchmark]))
                batch = []
        return np.asarray(self.multiple * np.vstack(slopes) * self.held.to_numpy())

    def _resampled_weights(self, rows: Indices) -> Array:
        """Each scenario's weight in the contributions of the sample that is made of `rows`."""
        losses, probabilities = self.losses[rows], self.scenarios.probabilities[rows]
        probabilities /= probabilities.sum()
        if degree := self.block.properties.degree:
            weights = self.gradient(losses, probabilities) / degree
        else:
            weights = np.zeros(len(rows))
            roots, shares = scipy.special.roots_sh_legendre(_RESAMPLED_PATH_NODES)
            for root, share in zip(roots, shares, strict=True):
                weights += 2 * root * share * self.gradient(root * root * losses, probabilities)
        return np.asarray(np.bincount(rows, weights, len(rows)), float)
