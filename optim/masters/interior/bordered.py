"""A symmetric system with a positive definite leading block and a narrow border."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from ....core.arrays import Array
from .roots import Root

# The share of its diagonal that is added to the border, whose rows may repeat each other.
_SHIFT = 1e-15


class Bordered:
    """The factors of `[[leading, cross], [cross.T, corner]]`, given a root of `leading`."""

    def __init__(self, root: Root, cross: Array, corner: Array) -> None:
        self._root = root
        self._cross = np.asfortranarray(root.divide(cross, transposed=True))
        taken = blas.dgemm(1.0, self._cross, self._cross, trans_a=1)
        complement = corner - taken - _SHIFT * np.diag(taken.diagonal())
        self._factors, self._pivots, singular = lapack.dgetrf(complement)
        if singular:
            raise np.linalg.LinAlgError("the Newton system is singular")

    def solve(self, right: Array) -> Array:
        count = len(self._cross)
        half = self._root.divide(right[:count, None], transposed=True)
        rest = right[count:, None] - blas.dgemm(1.0, self._cross, half, trans_a=1)
        border = lapack.dgetrs(self._factors, self._pivots, rest)[0]
        leading = self._root.divide(half - blas.dgemm(1.0, self._cross, border), transposed=False)
        return np.append(leading, border)
