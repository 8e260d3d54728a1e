"""A symmetric system with a positive definite leading block and a narrow border."""

from __future__ import annotations

import numpy as np
import scipy

from ....core.arrays import Array
from .roots import Root

# The share of its diagonal that is added to the border, whose rows may repeat each other.
_SHIFT = 1e-15


class Bordered:
    """The factors of `[[leading, cross], [cross.T, corner]]`, given a root of `leading`."""

    def __init__(self, root: Root, cross: Array, corner: Array) -> None:
        self._root = root
        self._cross = np.asfortranarray(root.divide(cross, transposed=True))
        upper = scipy.linalg.blas.dsyrk(1.0, self._cross, trans=1)
        taken = upper + np.triu(upper, 1).T
        complement = corner - taken - _SHIFT * np.diag(taken.diagonal())
        self._factors, self._pivots, singular = scipy.linalg.lapack.dgetrf(complement)
        if singular:
            raise np.linalg.LinAlgError("the Newton system is singular")

    def solve(self, right: Array) -> Array:
        count = len(self._cross)
        half = self._root.divide(right[:count, None], transposed=True)[:, 0]
        rest = right[count:] - scipy.linalg.blas.dgemv(1.0, self._cross, half, trans=1)
        border = scipy.linalg.lapack.dgetrs(self._factors, self._pivots, rest)[0]
        left = half - scipy.linalg.blas.dgemv(1.0, self._cross, border)
        leading = self._root.divide(left[:, None], transposed=False)
        return np.append(leading, border)
