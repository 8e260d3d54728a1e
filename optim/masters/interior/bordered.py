"""A symmetric system with a positive definite leading block and a narrow border."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from ....core.arrays import Array

# Shares of the diagonal that are added to it, in turn, until the leading block factorises. Near
# the optimum it loses rank if assets are duplicated or outnumber the scenarios.
_SHIFTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6)
# The same for the border, whose rows may repeat each other.
_BORDER_SHIFT = 1e-15


class Bordered:
    """The factors of `[[leading, cross], [cross.T, corner]]`.

    `leading` is the upper triangle of a column-major matrix, or else a vector: the diagonal. With
    a diagonal this is Woodbury's identity, and nothing as large as assets by assets is formed.
    """

    def __init__(self, leading: Array, cross: Array, corner: Array) -> None:
        self._root = np.sqrt(leading) if leading.ndim == 1 else _cholesky(leading)
        self._cross = np.asfortranarray(self._divide(cross, transposed=True))
        taken = blas.dgemm(1.0, self._cross, self._cross, trans_a=1)
        complement = corner - taken - _BORDER_SHIFT * np.diag(taken.diagonal())
        self._factors, self._pivots, singular = lapack.dgetrf(complement)
        if singular:
            raise np.linalg.LinAlgError("the Newton system is singular")

    def solve(self, right: Array) -> Array:
        count = len(self._root)
        half = self._divide(right[:count, None], transposed=True)
        rest = right[count:, None] - blas.dgemm(1.0, self._cross, half, trans_a=1)
        border = lapack.dgetrs(self._factors, self._pivots, rest)[0]
        leading = self._divide(half - blas.dgemm(1.0, self._cross, border), transposed=False)
        return np.append(leading, border)

    def _divide(self, columns: Array, transposed: bool) -> Array:
        if self._root.ndim == 1:
            return columns / self._root[:, None]
        return np.asarray(lapack.dtrtrs(self._root, columns, trans=int(transposed))[0])


def _cholesky(matrix: Array) -> Array:
    diagonal = matrix.diagonal().copy()
    for shift in _SHIFTS:
        np.fill_diagonal(matrix, diagonal * (1 + shift))
        root, failed = lapack.dpotrf(matrix, clean=0)
        if not failed:
            return np.asarray(root)
    raise np.linalg.LinAlgError("the Newton system is not positive definite")
