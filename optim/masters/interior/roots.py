"""Upper triangular roots `U` of the leading block, which is `U.T @ U`."""

from __future__ import annotations

from typing import Protocol

import numpy as np
import scipy

from ....core.arrays import Array

# Shares of the diagonal that are added to it, in turn, until the leading block factorises. Near
# the optimum it loses rank if assets are duplicated or outnumber the scenarios.
_SHIFTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6)


class Root(Protocol):
    def divide(self, columns: Array, transposed: bool) -> Array:
        """The solution of `U @ x == columns`, or of `U.T @ x == columns`."""
        ...


class DiagonalRoot:
    """With this, a border is Woodbury's identity, and nothing is as large as assets by assets."""

    def __init__(self, diagonal: Array) -> None:
        self._root = np.sqrt(diagonal)[:, None]

    def divide(self, columns: Array, transposed: bool) -> Array:
        return columns / self._root


class DenseRoot:
    """The Cholesky factor, from the upper triangle of a column-major matrix."""

    def __init__(self, matrix: Array) -> None:
        diagonal = matrix.diagonal().copy()
        for shift in _SHIFTS:
            np.fill_diagonal(matrix, diagonal * (1 + shift))
            self._root, failed = scipy.linalg.lapack.dpotrf(matrix, clean=0)
            if not failed:
                return
        raise np.linalg.LinAlgError("the Newton system is not positive definite")

    def divide(self, columns: Array, transposed: bool) -> Array:
        return np.asarray(scipy.linalg.lapack.dtrtrs(self._root, columns, trans=int(transposed))[0])
