"""What measuring and solving need of the scenario matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Array, Indices
from ...core.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array

Matrix: TypeAlias = NDArray[np.floating[Any]]
SparseRows: TypeAlias = "csr_array[np.float64, tuple[int, int]]"
#: A column of weights for each of several portfolios.
Books: TypeAlias = "csc_array[np.float64]"
#: A number from a portfolio's returns and their probabilities.
Statistic: TypeAlias = Callable[[Array, Array], float]

#: The most of a sparse matrix or a Dask array that is ever made one dense array.
MOST_GATHERED_CELLS = 100_000_000
_CELLS_PER_BLOCK = 1 << 18  # Small enough to stay in the processor's cache.
# With fewer rows than this in a block, adding up its squares costs more than making them.
_LEAST_BLOCK_ROWS = 1000


class ScenarioMatrix(ABC):
    """A row per scenario and a column per asset. Results are in double precision."""

    #: What a message calls it.
    storage: str
    is_sparse = False
    #: Whether it is out of memory, so that each operation is a slow pass over a store.
    is_remote = False
    #: Whether a slice of every so many rows is as quick to multiply as a copy of them.
    slices_well = True

    @abstractmethod
    def times(self, weights: Array) -> Array:
        """`matrix @ weights`."""

    @abstractmethod
    def transposed_times(self, weights: Array) -> Array:
        """`weights @ matrix`."""

    @abstractmethod
    def transposed_times_each(self, weights: SparseRows) -> Array:
        """`weights @ matrix`, for several rows of weights in one pass."""

    @abstractmethod
    def rows(self, which: slice | Indices) -> Array:
        """Some rows, dense, which must not be written to."""

    @abstractmethod
    def mean_squares(self, probabilities: Array) -> Array:
        """`probabilities @ matrix ** 2`."""

    @abstractmethod
    def statistics(
        self, books: Books, statistic: Statistic, probabilities: Array, may_merge: bool
    ) -> Array:
        """The statistic of each column of `matrix @ books`.

        If it `may_merge` them, the scenarios in which a book returns nothing can be given as one.
        """

    @abstractmethod
    def content(self) -> Iterator[bytes]:
        """Bytes that identify the numbers, for a digest."""

    def rows_and_sums(self, which: Indices, weights: SparseRows) -> tuple[Array, Array]:
        """`rows` and `transposed_times_each`, in one pass."""
        return self.rows(which), self.transposed_times_each(weights)

    def second_moments(
        self, rows: Indices, weights: Array, centre: Array, last: Array, clock: Callable[[], object]
    ) -> Array:
        """The weighted second moments of these rows about `centre`, with a `last` column."""
        width, roots = len(centre) + 1, np.sqrt(weights)
        moments = np.zeros((width, width))
        for part in block_slices(len(rows), width, _LEAST_BLOCK_ROWS):
            clock()
            block = np.empty((len(roots[part]), width))
            np.subtract(self.rows(rows[part]), centre, out=block[:, :-1])
            block[:, -1] = last[part]
            block *= roots[part, None]
            moments += block.T @ block
        return moments

    def _require_room(self, rows: int, columns: int) -> None:
        if rows * columns > MOST_GATHERED_CELLS:
            raise InputError(
                f"This needs {rows:,} rows of {columns:,} assets as one dense array, and at most "
                f"{MOST_GATHERED_CELLS:,} cells of {self.storage} are ever made one.",
                kind="too_large",
            )


def members(books: Books) -> Iterator[tuple[Indices, Array]]:
    """For each column, the places and the values of its stored cells."""
    for start, stop in zip(books.indptr[:-1], books.indptr[1:], strict=True):
        yield books.indices[start:stop].astype(np.intp), books.data[start:stop]


def block_slices(count: int, width: int, least_rows: int = 1) -> Iterator[slice]:
    """Consecutive blocks of `count` rows of `width` cells."""
    step = max(least_rows, _CELLS_PER_BLOCK // width)
    return (slice(start, start + step) for start in range(0, count, step))


def resample_rows(weights: Array, count: int) -> tuple[Indices, Array]:
    """At most `count` rows, evenly spread over the weights, and the weight that each stands for."""
    cumulative = np.cumsum(weights)
    share = cumulative[-1] / count
    chosen = np.searchsorted(cumulative, (np.arange(count) + 0.47) * share)
    first = np.flatnonzero(np.diff(chosen, prepend=-1))
    return chosen[first], np.diff(first, append=count) * share
