"""The block of the Newton system in the weights, where nearly all of an iteration's time goes."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import scipy

from ....core.arrays import Array, Indices
from ...outcomes import Stopping
from ..sparse_form import Entries
from .constraints import Block
from .paths import Elimination, PathRoot
from .roots import DenseRoot, DiagonalRoot, Root
from .standard_form import StandardForm

#: Added to each variable's diagonal, so that a weight with no bounds leaves the system regular.
#: Refinement takes its effect out again.
REGULARISATION = 1e-10
# A block is scaled and multiplied this many rows at a time: enough for `syrk` to reach its speed,
# and few enough to spare memory and to look at the clock often.
_ROWS_AT_A_TIME = 512
# A cone's dense rows join the border if there are this many times as many weights, as in a factor
# model. Otherwise their Gram matrix is formed, once.
_LOW_RANK = 3

Precision: TypeAlias = type[np.float32] | type[np.float64]


class LeadingBlock:
    """The sum of the dense rows' squares, each times its stiffness, and of the sparse rows'."""

    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self._bands: list[Block] = []
        self._paths: list[Block] = []
        self._grams: list[tuple[Block, Array]] = []
        #: The blocks that are left to the border.
        self.factors: list[Block] = []
        for block in form.constraints.blocks:
            if block.rows in form.paths:
                self._paths.append(block)
            elif block.rows.start < form.inequalities.stop:
                self._bands.append(block)
            elif _LOW_RANK * len(block.dense) < len(block.columns):
                self.factors.append(block)
            else:
                self._grams.append((block, scipy.linalg.blas.dsyrk(1.0, block.dense.T)))

    def root(
        self, entries: Entries, stiffness: Array, precision: Precision, stopping: Stopping
    ) -> Root:
        """`entries` are what the sparse rows add to the block."""
        form, count = self._form, self._form.first_depth
        on_diagonal = entries.rows == entries.columns
        diagonal = np.full(form.leading, REGULARISATION)
        np.add.at(diagonal, entries.rows[on_diagonal], entries.values[on_diagonal])
        has_dense_part = self._bands or self._paths or self._grams or form.hessian.size
        if on_diagonal.all() and not has_dense_part:
            return DiagonalRoot(diagonal)

        matrix = np.zeros((count, count), order="F")
        matrix[: len(form.hessian), : len(form.hessian)] = form.hessian.T
        matrix[np.diag_indices(count)] += diagonal[:count]
        others = (entries.rows[~on_diagonal], entries.columns[~on_diagonal])
        np.add.at(matrix, others, entries.values[~on_diagonal])
        for block, gram in self._grams:
            _add_at(matrix, block.columns, stiffness[block.rows.start] * gram)
        for block in self._bands:
            _add_at(matrix, block.columns, _gram(block, stiffness[block.rows], precision, stopping))
        paths, depths = [], slice(count, count)
        for block in self._paths:
            depths = slice(depths.stop, depths.stop + len(block.dense))
            path = Elimination(block, depths, stiffness[block.rows], diagonal[depths])
            _add_at(matrix, block.columns, _gram(path.remainder, path.weights, precision, stopping))
            paths.append(path)
        return PathRoot(DenseRoot(matrix), paths) if paths else DenseRoot(matrix)


def _gram(block: Block, weights: Array, precision: Precision, stopping: Stopping) -> Array:
    """The upper triangle of `matrix.T @ diag(weights) @ matrix`."""
    if not isinstance(block.matrix, np.ndarray):
        weighted = scipy.sparse.diags_array(weights) @ block.matrix
        return np.asarray((block.matrix.T @ weighted).toarray(order="F"))
    width, roots = len(block.columns), np.sqrt(weights).astype(precision)
    syrk = scipy.linalg.blas.ssyrk if precision is np.float32 else scipy.linalg.blas.dsyrk
    gram: Any = np.zeros((width, width), precision, order="F")
    for first in range(0, len(roots), _ROWS_AT_A_TIME):
        stopping.seconds_left()
        rows = slice(first, first + _ROWS_AT_A_TIME)
        scaled: Any = block.matrix[rows].astype(precision, order="C")
        scaled *= roots[rows, None]
        gram = syrk(1.0, scaled.T, beta=1.0, c=gram, overwrite_c=1)
    return np.asarray(gram)


def _add_at(matrix: Array, columns: Indices, square: Array) -> None:
    """Add `square` at these ascending rows and columns, by runs, as slices are far the quickest."""
    edges = [0, *(np.flatnonzero(np.diff(columns) != 1) + 1), len(columns)]
    runs = [
        (slice(start, stop), slice(columns[start], columns[stop - 1] + 1))
        for start, stop in pairwise(edges)
    ]
    for source_rows, rows in runs:
        for source_columns, target_columns in runs:
            matrix[rows, target_columns] += square[source_rows, source_columns]
