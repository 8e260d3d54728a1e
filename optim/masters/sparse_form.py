"""A model's rows as one sparse matrix, which is how general solvers take them."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from ...core.arrays import Array, Indices
from .model import HingeDuals, Model, Rows, Solution

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"
_Positions: TypeAlias = NDArray[np.int32]


def compress(blocks: Sequence[tuple[Indices, Array]]) -> tuple[_Positions, _Positions, Array]:
    """Blocks of (columns, values) in compressed sparse form, without their zeros."""
    counts, columns, values = [np.zeros(1, dtype=np.intp)], [], []
    for block_columns, block_values in blocks:
        used = block_values != 0
        counts.append(used.sum(axis=1))
        columns.append(block_columns[used])
        values.append(block_values[used])
    starts = np.cumsum(np.concatenate(counts)).astype(np.int32)
    return starts, np.concatenate(columns).astype(np.int32), np.concatenate(values)


def stack(rows: Sequence[Rows], width: int) -> tuple[Sparse, Array, Array]:
    """The rows as a sparse matrix, with their lower and upper limits."""
    starts, columns, values = compress([(each.columns, each.values) for each in rows])
    lower = np.concatenate([each.lower for each in rows])
    upper = np.concatenate([each.upper for each in rows])
    return scipy.sparse.csr_array((values, columns, starts), (len(lower), width)), lower, upper


class HingesAsRows:
    """A copy of a model in which each hinge is a variable and a row."""

    def __init__(self, original: Model) -> None:
        self._original, self.model = original, original.copy()
        self.model.hinge_sums = []
        self._sums: list[tuple[Rows, Rows]] = []
        for each in original.hinge_sums:
            rises = self.model.add_rises(each, each.columns, each.dense_rows(), -each.constants)
            self._sums.append((each.add_total(self.model, rises.variables), rises.rows))

    def restore(self, solution: Solution) -> Solution:
        """A solution of the copy, as one of the original."""
        duals, count = solution.row_duals, len(self._original.cost)
        hinges = [HingeDuals(-duals[total.first], -duals[rows.span]) for total, rows in self._sums]
        return dataclasses.replace(
            solution,
            values=solution.values[:count],
            row_duals=duals[: self._original.row_count],
            column_duals=solution.column_duals[:count],
            hinge_duals=hinges,
        )


class OneSided:
    """A model's rows and bounds as `matrix @ x <= limits`, with the first `equalities` exact.

    With `without_fixed`, a variable whose bounds meet gets no row: the master substitutes it.
    """

    def __init__(self, model: Model, without_fixed: bool = False) -> None:
        each = np.arange(len(model.cost))[:, None]
        bounds = Rows(model.row_count, each, np.ones(each.shape), model.lower, model.upper)
        stacked, lower, upper = stack([*model.rows, bounds], len(each))
        exact = lower == upper
        sides = [exact.copy(), np.isfinite(upper) & ~exact, np.isfinite(lower) & ~exact]
        if without_fixed:
            sides[0][model.row_count :] = False
        #: Each row's place among the model's rows, after which come the variables' bounds.
        self.source = np.concatenate([np.flatnonzero(side) for side in sides])
        self.signs = np.repeat([1.0, 1.0, -1.0], [side.sum() for side in sides])
        self._row_count, self._total = model.row_count, len(lower)
        self.equalities = int(sides[0].sum())
        self.matrix: Sparse = stacked[self.source]
        self.matrix.data *= np.repeat(self.signs, np.diff(self.matrix.indptr))
        self.limits = np.where(self.signs > 0, upper[self.source], -lower[self.source])

    def solution(self, values: Array, objective: float, multipliers: Array) -> Solution:
        duals = np.bincount(self.source, -self.signs * multipliers, self._total).astype(float)
        return Solution(values, objective, duals[: self._row_count], duals[self._row_count :])
