"""An array in memory, or mapped from a file."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array, Indices
from .base import Books, Matrix, ScenarioMatrix, SparseRows, Statistic, block_slices, members

# Reading one column of a row-major array costs about as much as this many in a whole product.
_COLUMN_COST = 8


class DenseMatrix(ScenarioMatrix):
    """One of float32 is never copied whole."""

    storage = "a dense array"

    def __init__(self, values: Matrix) -> None:
        self._values = values
        # BLAS can only use a view whose rows are contiguous.
        self.slices_well = values.strides[1] == values.itemsize

    def times(self, weights: Array) -> Array:
        if self._values.dtype == np.float64:
            return np.asarray(self._values @ weights)
        return np.concatenate([block @ weights for _, block in row_blocks(self._values)])

    def transposed_times(self, weights: Array) -> Array:
        if self._values.dtype == np.float64:
            return np.asarray(weights @ self._values)
        return np.asarray(sum(weights[rows] @ block for rows, block in row_blocks(self._values)))

    def transposed_times_each(self, weights: SparseRows) -> Array:
        by_scenario = weights.tocsc()
        used = np.flatnonzero(np.diff(by_scenario.indptr))
        total = np.zeros((weights.shape[0], self._values.shape[1]))
        for part in block_slices(len(used), self._values.shape[1]):
            total += np.asarray(by_scenario[:, used[part]] @ self.rows(used[part]))
        return total

    def rows(self, which: slice | Indices) -> Array:
        return np.asarray(self._values[which], dtype=np.float64)

    def mean_squares(self, probabilities: Array) -> Array:
        blocks = row_blocks(self._values)
        return np.asarray(sum(probabilities[rows] @ np.square(block) for rows, block in blocks))

    def statistics(
        self, books: Books, statistic: Statistic, probabilities: Array, may_merge: bool
    ) -> Array:
        return np.array([statistic(returns, probabilities) for returns in self.times_each(books)])

    def times_each(self, books: Books) -> Iterator[Array]:
        """The columns of `matrix @ books`."""
        count, width = self._values.shape
        for assets, weights in members(books):
            if len(assets) > max(width // _COLUMN_COST, 1):
                yield self.times(np.bincount(assets, weights, width).astype(float))
                continue
            returns = np.zeros(count)
            for asset, weight in zip(assets, weights, strict=True):
                returns += np.multiply(self._values[:, asset], weight, dtype=float)
            yield returns

    def content(self) -> Iterator[bytes]:
        return (block.astype("<f8", copy=False).tobytes() for _, block in row_blocks(self._values))


def row_blocks(values: Matrix) -> Iterator[tuple[slice, Array]]:
    """The matrix as consecutive float64 blocks of rows."""
    return ((rows, np.asarray(values[rows], np.float64)) for rows in block_slices(*values.shape))
