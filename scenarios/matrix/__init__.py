"""The scenario matrix, however it is kept: dense, sparse, or in the chunks of a Dask array."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import scipy

from .base import Books, Matrix, ScenarioMatrix, SparseRows, block_slices, resample_rows
from .chunked import ChunkedMatrix
from .dense import DenseMatrix, row_blocks
from .sparse import SparseMatrix

if TYPE_CHECKING:
    import dask.array

__all__ = [
    "Books",
    "Matrix",
    "ScenarioMatrix",
    "SparseRows",
    "Values",
    "block_slices",
    "matrix_of",
    "resample_rows",
    "row_blocks",
]

#: What `Scenarios.values` may be.
Values: TypeAlias = "Matrix | SparseRows | dask.array.Array"


def matrix_of(values: Values) -> ScenarioMatrix:
    """The operations on `Scenarios.values`."""
    if isinstance(values, np.ndarray):
        return DenseMatrix(values)
    if isinstance(values, scipy.sparse.csr_array):
        return SparseMatrix(values)
    return ChunkedMatrix(values)
