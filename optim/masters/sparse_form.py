"""A model's rows as one sparse matrix, which is how general solvers take them."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from ...core.arrays import Array, Indices
from .model import HingeDuals, Model, Rows, Solution

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"
_Positions: TypeAlias = NDArray[np.int32]


class Entries(NamedTuple):
    """The cells of a sparse matrix. A small one is far quicker to work on so than through SciPy."""

    rows: Indices
    columns: Indices
    values: Array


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


def limits_of(rows: Sequence[Rows]) -> tuple[Array, Array]:
    """The lower and the upper limits of all these rows."""
    return np.concatenate([r.lower for r in rows]), np.concatenate([r.upper for r in rows])


class HingesAsRows:
    """A copy of a model in which each hinge is a variable and a row.

    `without_losses` leaves each sum's matrix out of those rows, for a master that holds it apart.
    """

    def __init__(self, original: Model, without_losses: bool = False) -> None:
        self._original, self.model = original, original.copy()
        self.model.hinge_sums = []
        #: For each sum, the row on its total and the rows of its hinges.
        self.sums: list[tuple[Rows, Rows]] = []
        for each in original.hinge_sums:
            if without_losses:
                losses = each.columns[:0], np.zeros((len(each.constants), 0))
            else:
                losses = each.columns, each.dense_rows()
            rises = self.model.add_rises(each, *losses, -each.constants)
            columns = np.concatenate([each.columns, rises.variables, [each.total]])
            values = np.concatenate([each.fold, each.slopes, [-1.0]])
            total = self.model.add_rows(columns, values, upper=-each.fold_constant)
            self.sums.append((total, rises.rows))

    def restore(self, solution: Solution) -> Solution:
        """A solution of the copy, as one of the original."""
        duals, count = solution.row_duals, len(self._original.cost)
        hinges = [HingeDuals(-duals[total.first], -duals[rows.span]) for total, rows in self.sums]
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
        rows = [*model.rows, bounds]
        lower, upper = limits_of(rows)
        exact = lower == upper
        sides = [exact.copy(), np.isfinite(upper) & ~exact, np.isfinite(lower) & ~exact]
        if without_fixed:
            sides[0][model.row_count :] = False
        #: Each row's place among the model's rows, after which come the variables' bounds.
        self.source = np.concatenate([np.flatnonzero(side) for side in sides])
        self.signs = np.repeat([1.0, 1.0, -1.0], [side.sum() for side in sides])
        self._row_count, self._width = model.row_count, len(each)
        self.equalities = int(sides[0].sum())
        self.limits = np.where(self.signs > 0, upper[self.source], -lower[self.source])
        # Each row takes its source's run of entries. `shifts` say how far that run moves.
        starts, columns, values = compress([(chunk.columns, chunk.values) for chunk in rows])
        counts = np.diff(starts)[self.source]
        own_rows = np.repeat(np.arange(len(counts)), counts)
        shifts = starts[self.source] - (np.cumsum(counts) - counts)
        taken = np.arange(len(own_rows)) + shifts[own_rows]
        signed = values[taken] * self.signs[own_rows]
        self.entries = Entries(own_rows, columns[taken].astype(np.intp), signed)

    def matrix(self) -> Sparse:
        rows, columns, values = self.entries
        starts = np.searchsorted(rows, np.arange(len(self.limits) + 1))
        return scipy.sparse.csr_array((values, columns, starts), (len(self.limits), self._width))

    def solution(self, values: Array, objective: float, multipliers: Array) -> Solution:
        count = self._row_count
        duals = np.bincount(self.source, -self.signs * multipliers, count + self._width)
        return Solution(values, objective, duals[:count].astype(float), duals[count:].astype(float))
