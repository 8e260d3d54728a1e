"""Passes over a scenario matrix that never copy it whole, whether it is float64 or float32."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Array, Indices

Matrix: TypeAlias = NDArray[np.floating[Any]]

_CELLS_PER_BLOCK = 1 << 18  # Small enough to stay in the processor's cache.


def row_blocks(matrix: Matrix, least_rows: int = 1) -> Iterator[tuple[slice, Array]]:
    """The matrix as consecutive float64 blocks of rows."""
    step = max(least_rows, _CELLS_PER_BLOCK // matrix.shape[1])
    for start in range(0, len(matrix), step):
        rows = slice(start, start + step)
        yield rows, np.asarray(matrix[rows], dtype=np.float64)


def combine_columns(matrix: Matrix, weights: Array) -> Array:
    """`matrix @ weights`, in double precision."""
    if matrix.dtype == np.float64:
        return np.asarray(matrix @ weights)
    return np.concatenate([block @ weights for _, block in row_blocks(matrix)])


def combine_rows(matrix: Matrix, weights: Array) -> Array:
    """`weights @ matrix`, in double precision."""
    if matrix.dtype == np.float64:
        return np.asarray(weights @ matrix)
    return np.asarray(sum(weights[rows] @ block for rows, block in row_blocks(matrix)))


def resample_rows(weights: Array, count: int) -> tuple[Indices, Array]:
    """At most `count` rows, evenly spread over the weights, and the weight that each stands for."""
    cumulative = np.cumsum(weights)
    share = cumulative[-1] / count
    chosen = np.searchsorted(cumulative, (np.arange(count) + 0.47) * share)
    first = np.flatnonzero(np.diff(chosen, prepend=-1))
    return chosen[first], np.diff(first, append=count) * share
