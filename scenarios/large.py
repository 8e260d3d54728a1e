"""Taking in a sparse matrix or a Dask array, and checking it where it lies."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from ..core.arrays import Array, Labels
from ..core.errors import InputError, import_extra
from ..core.labels import counted
from .matrix import Matrix, SparseRows
from .matrix.chunked import ChunkedMatrix, compact, expanded
from .matrix.dense import DenseMatrix
from .matrix.sparse import SparseMatrix
from .plausibility import ROWS_INSPECTED
from .size import require_size
from .tables import asset_labels

if TYPE_CHECKING:
    import dask.array

# The first rows of a sparse matrix are made dense for the check of their unit, up to this size.
_CELLS_INSPECTED = 1_000_000


class Survey(NamedTuple):
    """What the check of a matrix found: its first rows, its least value, and moments by asset."""

    head: Array
    least: float
    means: Array
    mean_squares: Array


class _Fault(NamedTuple):
    """The first cell that is not finite, and how many such there are."""

    row: int
    column: int
    value: float
    cells: int


def as_large(
    table: Any, assets: Iterable[Hashable] | None
) -> tuple[SparseRows | dask.array.Array, Labels]:
    """A sparse matrix as compressed rows, or a Dask collection as an array; and its assets."""
    if len(table.shape) != 2:
        raise InputError(
            "The returns must have a row per scenario and a column per asset, not "
            f"{counted(len(table.shape), 'dimension')}."
        )
    values = _as_compressed_rows(table) if scipy.sparse.issparse(table) else _as_dask_array(table)
    rows, columns = values.shape
    if not (rows and columns):
        raise InputError(f"The table of returns is empty: {rows} rows and {columns} columns.")
    require_size(rows, columns, is_dense=False)
    return values, asset_labels(assets, getattr(table, "columns", pd.RangeIndex(columns)))


def _require_numbers(kind: np.dtype[np.generic], what: str) -> None:
    if kind.kind not in "fiub":
        raise InputError(f"{what} must hold real numbers, not {kind}.")


def _as_compressed_rows(table: Any) -> SparseRows:
    """It shares the memory of a CSR matrix of float64."""
    _require_numbers(table.dtype, "The sparse matrix")
    values: SparseRows = scipy.sparse.csr_array(table.astype(np.float64, copy=False))
    if not values.has_canonical_format:
        values = values.copy()
        values.sum_duplicates()
    return values


def _as_dask_array(table: Any) -> dask.array.Array:
    if hasattr(table, "to_dask_array"):
        for name, kind in table.dtypes.items():
            _require_numbers(kind, f"Column {name!r} of the Dask DataFrame")
        table = table.astype(float) if table.dtypes.nunique() > 1 else table
        table = table.to_dask_array()
    _require_numbers(table.dtype, "The Dask array")
    chunk = import_extra("dask.array.utils", "dask").meta_from_array(table)
    if not isinstance(chunk, np.ndarray) or np.ma.isMaskedArray(chunk):
        raise InputError(
            f"The Dask array's chunks must be NumPy arrays, not {type(chunk).__name__}."
        )
    if np.isnan(table.shape).any():
        table = table.copy().compute_chunk_sizes()
    values: dask.array.Array = table
    return values


def survey(values: SparseRows | dask.array.Array, assets: Labels, probabilities: Array) -> Survey:
    """Refuse gaps and infinities. For a Dask array, all this is one pass."""
    if isinstance(values, scipy.sparse.csr_array):
        return _survey_sparse(values, assets, probabilities)
    parts = ChunkedMatrix(values).each_chunk(
        _survey_chunk, lambda rows: (rows.start, compact(probabilities[rows]))
    )
    if faults := [part for part in parts if isinstance(part, _Fault)]:
        first = faults[0]._replace(cells=sum(fault.cells for fault in faults))
        chunk = np.searchsorted(np.cumsum(values.chunks[0]), first.row, side="right")
        raise _refusal(first, assets, f"chunk {chunk} of the Dask array")
    heads, least, means, squares = zip(*parts, strict=True)
    return Survey(np.vstack(heads), min(least), np.sum(means, axis=0), np.sum(squares, axis=0))


def _survey_chunk(chunk: Matrix, first_row: int, probabilities: Array) -> Survey | _Fault:
    least = float(chunk.min())
    if not np.isfinite([least, chunk.max()]).all():
        bad = ~np.isfinite(chunk)
        row, column = divmod(int(bad.argmax()), chunk.shape[1])
        return _Fault(first_row + row, column, float(chunk[row, column]), int(bad.sum()))
    matrix, probabilities = DenseMatrix(chunk), expanded(probabilities, len(chunk))
    head = np.array(chunk[: max(ROWS_INSPECTED - first_row, 0)], dtype=float)
    means = matrix.transposed_times(probabilities)
    return Survey(head, least, means, matrix.mean_squares(probabilities))


def _survey_sparse(values: SparseRows, assets: Labels, probabilities: Array) -> Survey:
    if len(bad := np.flatnonzero(~np.isfinite(values.data))):
        row = int(np.searchsorted(values.indptr, bad[0], side="right")) - 1
        fault = _Fault(row, int(values.indices[bad[0]]), float(values.data[bad[0]]), len(bad))
        raise _refusal(fault, assets, "the sparse matrix")
    matrix = SparseMatrix(values)
    head = matrix.rows(slice(min(ROWS_INSPECTED, _CELLS_INSPECTED // values.shape[1])))
    least = float(values.data.min(initial=0.0))
    means = matrix.transposed_times(probabilities)
    return Survey(head, least, means, matrix.mean_squares(probabilities))


def _refusal(fault: _Fault, assets: Labels, where: str) -> InputError:
    what = "A missing value (NaN)" if np.isnan(fault.value) else "An infinite value"
    count = f" In all, {fault.cells:,} cells are not finite." if fault.cells > 1 else ""
    return InputError(
        f"{what} in {where}: asset {assets[fault.column]}, row {fault.row}, counting from 0."
        f"{count} Correct or fill the data first.",
        kind="gaps" if np.isnan(fault.value) else "invalid",
    )
