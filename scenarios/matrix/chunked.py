"""A Dask array, whose chunks stay with the workers.

Each operation is one pass: a task for each chunk, whose small results are put together here. A
task's input is part of its graph, and nothing is scattered, so Dask can repeat any that is lost.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ...core.errors import InputError
from .base import Books, Matrix, ScenarioMatrix, SparseRows, Statistic
from .dense import DenseMatrix

if TYPE_CHECKING:
    import dask.array
    from dask.delayed import Delayed

Result = TypeVar("Result")

# A pass gathers the returns of as many books as fit in this many cells, at 8 bytes each.
_CELLS_PER_PASS = 40_000_000


class ChunkedMatrix(ScenarioMatrix):
    """It runs on the current `dask.distributed` client, or else on Dask's local scheduler."""

    storage = "a Dask array"
    is_remote = True

    def __init__(self, values: dask.array.Array) -> None:
        self._values = values

    @cached_property
    def _chunks(self) -> list[tuple[slice, Delayed]]:
        """Chunks of whole rows, each with the rows that it holds."""
        values: Any = self._values
        if values.numblocks[1] > 1:
            values = values.rechunk({0: "auto", 1: -1})
        edges = pairwise(np.cumsum([0, *values.chunks[0]]).tolist())
        chunks = zip(edges, values.to_delayed()[:, 0], strict=True)
        return [(slice(start, stop), chunk) for (start, stop), chunk in chunks if start < stop]

    def each_chunk(
        self, function: Callable[..., Result], arguments: Callable[[slice], tuple[object, ...]]
    ) -> list[Result]:
        """`function(chunk, *arguments(its rows))` for every chunk, in order."""
        return _computed([_task(function, chunk, *arguments(rows)) for rows, chunk in self._chunks])

    def times(self, weights: Array) -> Array:
        product = np.concatenate(self.each_chunk(_times, lambda rows: (weights,)))
        if np.isfinite(weights).all() and not np.isfinite(product).all():
            raise InputError(
                f"Row {np.isfinite(product).argmin():,} of the Dask array is not finite, though it "
                "was when the scenarios were built. The store must not change while it is in use."
            )
        return product

    def transposed_times(self, weights: Array) -> Array:
        parts = self.each_chunk(_transposed_times, lambda rows: (compact(weights[rows]),))
        return np.asarray(np.sum(parts, axis=0))

    def transposed_times_each(self, weights: SparseRows) -> Array:
        return self.rows_and_sums(np.zeros(0, np.intp), weights)[1]

    def rows(self, which: slice | Indices) -> Array:
        if isinstance(which, slice):
            which = np.arange(*which.indices(self._values.shape[0]))
        self._require_room(len(which), self._values.shape[1])
        tasks = [
            _task(np.take, chunk, own, 0)
            for rows, chunk in self._chunks
            if len(own := which[_within(which, rows)] - rows.start)
        ]
        return self._in_order(which, _computed(tasks))

    def rows_and_sums(self, which: Indices, weights: SparseRows) -> tuple[Array, Array]:
        self._require_room(len(which), self._values.shape[1])
        parts = self.each_chunk(
            _rows_and_sums,
            lambda rows: (which[_within(which, rows)] - rows.start, weights[:, rows]),
        )
        sums = np.sum([sums for _, sums in parts], axis=0)
        return self._in_order(which, [rows for rows, _ in parts if len(rows)]), sums

    def _in_order(self, which: Indices, parts: list[Matrix]) -> Array:
        """The rows that came chunk by chunk, as they were asked for."""
        result = np.empty((len(which), self._values.shape[1]))
        places = filter(np.any, (_within(which, rows) for rows, _ in self._chunks))
        for place, part in zip(places, parts, strict=True):
            result[place] = part
        return result

    def mean_squares(self, probabilities: Array) -> Array:
        parts = self.each_chunk(_mean_squares, lambda rows: (compact(probabilities[rows]),))
        return np.asarray(np.sum(parts, axis=0))

    def second_moments(
        self, rows: Indices, weights: Array, centre: Array, last: Array, clock: Callable[[], object]
    ) -> Array:
        def arguments(span: slice) -> tuple[object, ...]:
            own = _within(rows, span)
            return rows[own] - span.start, weights[own], centre, last[own]

        clock()
        return np.asarray(np.sum(self.each_chunk(_second_moments, arguments), axis=0))

    def statistics(
        self, books: Books, statistic: Statistic, probabilities: Array, may_merge: bool
    ) -> Array:
        """A worker gathers the books' returns, which for single assets are the matrix itself."""
        found: list[float] = []
        per_pass = max(_CELLS_PER_PASS // len(probabilities), 1)
        for first in range(0, books.shape[1], per_pass):
            batch = books[:, first : first + per_pass]
            parts = [_task(_times_each, chunk, batch) for _, chunk in self._chunks]
            found += _computed([_task(_statistics, parts, statistic, compact(probabilities))])[0]
        return np.array(found)

    def content(self) -> Iterator[bytes]:
        return iter(self.each_chunk(_digest, lambda rows: ()))


def compact(weights: Array) -> Array:
    """Equal weights travel as one, which `expanded` repeats."""
    return weights[:1] if weights.min() == weights.max() else weights


def expanded(weights: Array, count: int) -> Array:
    return weights if len(weights) == count else np.full(count, weights[0])


def _within(which: Indices, rows: slice) -> Mask:
    return np.asarray((rows.start <= which) & (which < rows.stop))


def _task(function: Callable[..., object], *arguments: object) -> Delayed:
    from dask.delayed import delayed

    task: Delayed = delayed(function, pure=False)(*arguments)
    return task


def _computed(tasks: list[Delayed]) -> list[Any]:
    import dask.base
    import dask.config

    # Dask would advise scattering a gradient, which a lost worker would then take with it.
    # Setting the key before `distributed` has loaded would take its defaults away afterwards.
    key = "distributed.admin.large-graph-warning-threshold"
    with dask.config.set({key: "10GB"} if dask.config.get(key, None) else {}):
        return list(dask.base.compute(*tasks))  # type: ignore[no-untyped-call]


# What follows runs on the workers.


def _times(chunk: Matrix, weights: Array) -> Array:
    return DenseMatrix(chunk).times(weights)


def _transposed_times(chunk: Matrix, weights: Array) -> Array:
    return DenseMatrix(chunk).transposed_times(expanded(weights, len(chunk)))


def _rows_and_sums(chunk: Matrix, rows: Indices, weights: SparseRows) -> tuple[Matrix, Array]:
    return chunk[rows], DenseMatrix(chunk).transposed_times_each(weights)


def _mean_squares(chunk: Matrix, probabilities: Array) -> Array:
    return DenseMatrix(chunk).mean_squares(expanded(probabilities, len(chunk)))


def _second_moments(
    chunk: Matrix, rows: Indices, weights: Array, centre: Array, last: Array
) -> Array:
    return DenseMatrix(chunk).second_moments(rows, weights, centre, last, lambda: None)


def _times_each(chunk: Matrix, books: Books) -> Array:
    return np.array(list(DenseMatrix(chunk).times_each(books)))


def _statistics(parts: list[Array], statistic: Statistic, probabilities: Array) -> list[float]:
    probabilities = expanded(probabilities, sum(part.shape[1] for part in parts))
    return [statistic(np.concatenate(book), probabilities) for book in zip(*parts, strict=True)]


def _digest(chunk: Matrix) -> bytes:
    digest = hashlib.sha256()
    for part in DenseMatrix(chunk).content():
        digest.update(part)
    return digest.digest()
