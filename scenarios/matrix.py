"""The scenario matrix, as the three operations that measuring and solving need of it."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Array, Indices

Matrix: TypeAlias = NDArray[np.floating[Any]]

_CELLS_PER_BLOCK = 1 << 18  # Small enough to stay in the processor's cache.


class ScenarioMatrix(Protocol):
    """A row per scenario and a column per asset. Results are in double precision."""

    def times(self, weights: Array) -> Array:
        """`matrix @ weights`."""
        ...

    def transposed_times(self, weights: Array) -> Array:
        """`weights @ matrix`."""
        ...

    def rows(self, which: slice | Indices) -> Array:
        """Some rows, which must not be written to."""
        ...


class DenseMatrix:
    """An array in memory or mapped from a file. One of float32 is never copied whole."""

    def __init__(self, values: Matrix) -> None:
        self._values = values

    def times(self, weights: Array) -> Array:
        if self._values.dtype == np.float64:
            return np.asarray(self._values @ weights)
        return np.concatenate([block @ weights for _, block in row_blocks(self._values)])

    def transposed_times(self, weights: Array) -> Array:
        if self._values.dtype == np.float64:
            return np.asarray(weights @ self._values)
        return np.asarray(sum(weights[rows] @ block for rows, block in row_blocks(self._values)))

    def rows(self, which: slice | Indices) -> Array:
        return np.asarray(self._values[which], dtype=np.float64)


def matrix_of(values: Matrix) -> ScenarioMatrix:
    """The operations on `Scenarios.values`."""
    return DenseMatrix(values)


def block_slices(count: int, width: int, least_rows: int = 1) -> Iterator[slice]:
    """Consecutive blocks of `count` rows of `width` cells."""
    step = max(least_rows, _CELLS_PER_BLOCK // width)
    return (slice(start, start + step) for start in range(0, count, step))


def row_blocks(values: Matrix) -> Iterator[tuple[slice, Array]]:
    """The matrix as consecutive float64 blocks of rows."""
    matrix = matrix_of(values)
    return ((rows, matrix.rows(rows)) for rows in block_slices(*values.shape))


def combine_columns(matrix: Matrix, weights: Array) -> Array:
    return matrix_of(matrix).times(weights)


def combine_rows(matrix: Matrix, weights: Array) -> Array:
    return matrix_of(matrix).transposed_times(weights)


def resample_rows(weights: Array, count: int) -> tuple[Indices, Array]:
    """At most `count` rows, evenly spread over the weights, and the weight that each stands for."""
    cumulative = np.cumsum(weights)
    share = cumulative[-1] / count
    chosen = np.searchsorted(cumulative, (np.arange(count) + 0.47) * share)
    first = np.flatnonzero(np.diff(chosen, prepend=-1))
    return chosen[first], np.diff(first, append=count) * share
