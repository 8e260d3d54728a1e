"""The constraint matrix: sparse, but for some dense blocks.

Products with a block go through SciPy's BLAS, as the factorisation does. NumPy's has threads of its
own, and alternating between the two makes an iteration slower on two cores than on one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ....core.arrays import Array, Indices, Mask
from ..model import HingeRows
from ..sparse_form import Sparse


class Block(NamedTuple):
    """A row-major `matrix` at these rows and columns. Only a band's may be sparse."""

    rows: slice
    columns: Indices
    matrix: HingeRows

    def times(self, vector: Array) -> Array:
        own = vector[self.columns]
        if not isinstance(self.matrix, np.ndarray):
            return np.asarray(self.matrix @ own)
        return np.asarray(scipy.linalg.blas.dgemv(1.0, self.matrix.T, own, trans=1))

    def transposed_times(self, vector: Array) -> Array:
        """The product with one number for each of the block's own rows."""
        if not isinstance(self.matrix, np.ndarray):
            return np.asarray(vector @ self.matrix)
        return np.asarray(scipy.linalg.blas.dgemv(1.0, self.matrix.T, vector))

    @property
    def dense(self) -> Array:
        """The matrix of a cone or a path."""
        assert isinstance(self.matrix, np.ndarray)
        return self.matrix


class Constraints:
    """The sum of a sparse matrix and some blocks."""

    def __init__(self, sparse: Sparse, blocks: list[Block]) -> None:
        self.sparse, self._transposed = sparse, sparse.T
        self.blocks = [block for block in blocks if block.matrix.size]

    def times(self, vector: Array) -> Array:
        result = np.asarray(self.sparse @ vector)
        for block in self.blocks:
            result[block.rows] += block.times(vector)
        return result

    def transposed_times(self, vector: Array) -> Array:
        result = np.asarray(self._transposed @ vector)
        for block in self.blocks:
            if vector[block.rows].any():  # A row of a plan touches one period's block.
                result[block.columns] += block.transposed_times(vector[block.rows])
        return result

    def with_columns(self, kept: Indices) -> Constraints:
        """The matrix of these columns, in this order. A block that loses none is not copied."""
        place = np.full(self.sparse.shape[1], -1)
        place[kept] = np.arange(len(kept))
        blocks = []
        for rows, columns, matrix in self.blocks:
            stays = place[columns] >= 0
            narrowed = matrix if stays.all() else _columns_of(matrix, stays)
            blocks.append(Block(rows, place[columns[stays]], narrowed))
        return Constraints(self.sparse[:, kept], blocks)


def _columns_of(matrix: HingeRows, chosen: Mask) -> HingeRows:
    # Indexing an array by a mask of columns would make it column-major.
    return matrix.compress(chosen, axis=1) if isinstance(matrix, np.ndarray) else matrix[:, chosen]
