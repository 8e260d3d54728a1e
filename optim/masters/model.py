"""A linear program that grows, and the solution that any master gives of it."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...core.arrays import Array, Indices

#: Leaving fewer variables than this at their floor, out of a solve, saves nothing.
WORTH_RESTING = 20


class Rows(NamedTuple):
    """Consecutive rows `lower <= sum(values * x[columns]) <= upper`, a line of values for each."""

    first: int
    columns: Indices
    values: Array
    lower: Array
    upper: Array

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.values))


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimum. A dual is the change in `objective` per unit rise of the limit that binds."""

    values: Array
    objective: float
    row_duals: Array
    column_duals: Array
    #: For each band: its multiplier, and its scenarios' duals.
    band_duals: list[tuple[float, Array]] = field(default_factory=list)
    #: For each piece that the solver took whole: its subgradient, if it has a price.
    cone_slopes: list[Array | None] = field(default_factory=list)
    #: False after a search over integers by a solver that does not tell what bound it proved.
    proved: bool = True


class LinearModel:
    """Minimise `cost @ x + offset` within bounds on the variables and on rows."""

    def __init__(self) -> None:
        self.cost, self.lower, self.upper = np.zeros(0), np.zeros(0), np.zeros(0)
        self.offset = 0.0
        self.integers: list[int] = []
        self.chunks: list[Rows] = []
        self.row_count = 0

    def copy(self) -> LinearModel:
        twin = copy.copy(self)
        twin.chunks, twin.integers = list(self.chunks), list(self.integers)
        return twin

    def add_variables(
        self, count: int, lower: Any = -np.inf, upper: Any = np.inf, cost: float = 0.0
    ) -> Indices:
        zeros = np.zeros(count)
        self.cost = np.concatenate([self.cost, zeros + cost])
        self.lower = np.concatenate([self.lower, zeros + lower])
        self.upper = np.concatenate([self.upper, zeros + upper])
        return np.arange(len(self.cost) - count, len(self.cost))

    def add_rows(
        self, columns: Any, values: Any, lower: Any = -np.inf, upper: Any = np.inf
    ) -> Rows:
        values = np.atleast_2d(values)
        zeros = np.zeros(len(values))
        columns = np.broadcast_to(columns, values.shape)
        rows = Rows(self.row_count, columns, values, zeros + lower, zeros + upper)
        self.chunks.append(rows)
        self.row_count += len(values)
        return rows

    def matrix(self) -> tuple[Any, Array, Array]:
        """All the rows as a sparse matrix, with their lower and upper limits."""
        return _stack(self.chunks, len(self.cost))


def _stack(chunks: list[Rows], width: int) -> tuple[Any, Array, Array]:
    starts, columns, values = compress([(chunk.columns, chunk.values) for chunk in chunks])
    lower = np.concatenate([chunk.lower for chunk in chunks])
    upper = np.concatenate([chunk.upper for chunk in chunks])
    return scipy.sparse.csr_array((values, columns, starts), (len(lower), width)), lower, upper


def compress(blocks: list[tuple[Any, Array]]) -> tuple[Any, Any, Array]:
    """Blocks of (columns, values) in compressed sparse form, without their zeros."""
    counts, columns, values = [np.zeros(1, dtype=np.intp)], [], []
    for block_columns, block_values in blocks:
        used = block_values != 0
        counts.append(used.sum(axis=1))
        columns.append(block_columns[used])
        values.append(block_values[used])
    starts = np.cumsum(np.concatenate(counts)).astype(np.int32)
    return starts, np.concatenate(columns).astype(np.int32), np.concatenate(values)


def to_wake(gains: Array, resting: Any) -> Indices:
    """The resting variables that would gain most by rising. Most of the others then would not."""
    rising = np.flatnonzero(resting & (gains > 1e-10))
    return rising[np.argsort(-gains[rising])][: max(int((~resting).sum()) // 2, 10)]


class OneSided:
    """A model's rows and bounds as `matrix @ x <= limits`, with the first `equalities` exact."""

    def __init__(self, model: LinearModel) -> None:
        each = np.arange(len(model.cost))[:, None]
        bounds = Rows(model.row_count, each, np.ones(each.shape), model.lower, model.upper)
        stacked, lower, upper = _stack([*model.chunks, bounds], len(each))
        fixed = lower == upper
        sides = [fixed, np.isfinite(upper) & ~fixed, np.isfinite(lower) & ~fixed]
        self._source = np.concatenate([np.flatnonzero(side) for side in sides])
        self._signs = np.repeat([1.0, 1.0, -1.0], [side.sum() for side in sides])
        self._row_count, self._total = model.row_count, len(lower)
        self.equalities = int(fixed.sum())
        self.matrix = stacked[self._source]
        self.matrix.data *= np.repeat(self._signs, np.diff(self.matrix.indptr))
        self.limits = np.where(self._signs > 0, upper[self._source], -lower[self._source])

    def solution(self, values: Array, objective: float, multipliers: Array) -> Solution:
        duals = np.bincount(self._source, -self._signs * multipliers, self._total).astype(float)
        return Solution(values, objective, duals[: self._row_count], duals[self._row_count :])
