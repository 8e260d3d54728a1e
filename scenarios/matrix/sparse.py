"""A matrix that is mostly zeros, as a loan book's losses are."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from ...core.arrays import Array, Indices
from .base import Books, ScenarioMatrix, SparseRows, Statistic, block_slices, members

# Books are multiplied in batches whose product has about this many cells, at 12 bytes each.
_CELLS_PER_BATCH = 4_000_000
# Merged scenarios are unequally likely, and so are sorted. That pays if one in this many is left.
_WORTH_MERGING = 8


class SparseMatrix(ScenarioMatrix):
    """Compressed rows of float64, with no cell stored twice."""

    storage = "a sparse matrix"
    is_sparse = True

    def __init__(self, values: SparseRows) -> None:
        self._values = values

    def times(self, weights: Array) -> Array:
        return np.asarray(self._values @ weights)

    def transposed_times(self, weights: Array) -> Array:
        return np.asarray(weights @ self._values)

    def transposed_times_each(self, weights: SparseRows) -> Array:
        return np.asarray((_with_indices_like(weights, self._values) @ self._values).toarray())

    def rows(self, which: slice | Indices) -> Array:
        chosen = self._values[which]
        self._require_room(*chosen.shape)
        return np.asarray(chosen.toarray())

    def mean_squares(self, probabilities: Array) -> Array:
        values = self._values
        parts = np.square(values.data), values.indices, values.indptr
        return np.asarray(probabilities @ scipy.sparse.csr_array(parts, values.shape))

    def statistics(
        self, books: Books, statistic: Statistic, probabilities: Array, may_merge: bool
    ) -> Array:
        count, found = len(probabilities), []
        for rows, returns in self._times_each(books):
            chances = probabilities[rows]
            # Rounding decides what is left of the probabilities, if that is next to nothing.
            if may_merge and _WORTH_MERGING * len(rows) < count and chances.sum() < 0.5:
                merged = np.append(returns, 0.0), np.append(chances, 1 - chances.sum())
                found.append(statistic(*merged))
            else:
                whole = np.zeros(count)
                whole[rows] = returns
                found.append(statistic(whole, probabilities))
        return np.array(found)

    def _times_each(self, books: Books) -> Iterator[tuple[Indices, Array]]:
        """The stored cells of each column of `matrix @ books`."""
        by_asset = self._values.tocsc()
        cells = np.diff(by_asset.indptr) @ books.astype(bool)
        batch = np.cumsum(cells) // _CELLS_PER_BATCH
        for number in np.unique(batch):
            chosen = books[:, np.flatnonzero(batch == number)]
            yield from members(by_asset @ _with_indices_like(chosen.T, self._values).T)

    def content(self) -> Iterator[bytes]:
        values = self._values
        for array, form in ((values.indptr, "<i8"), (values.indices, "<i8"), (values.data, "<f8")):
            yield from (array[part].astype(form).tobytes() for part in block_slices(len(array), 1))


def _with_indices_like(small: SparseRows, large: SparseRows) -> SparseRows:
    """SciPy would otherwise widen the large matrix's indices, in a copy, for each product."""
    kind = large.indices.dtype
    parts = small.data, small.indices.astype(kind), small.indptr.astype(kind)
    return scipy.sparse.csr_array(parts, small.shape)
