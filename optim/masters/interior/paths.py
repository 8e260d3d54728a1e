"""Eliminating a path of drawdowns, which leaves one `syrk` as a band of scenarios does.

Each date has a depth, held by `stiffness` to the depth before plus that date's loss, and by its
`own` stiffness to zero. The depths' block is tridiagonal, and eliminating them in order of time is
a Kalman filter. Its recurrences only add, so they keep their accuracy as the stiffnesses diverge.
"""

from __future__ import annotations

import numpy as np
import scipy

from ....core.arrays import Array
from .constraints import Block
from .roots import Root


class Elimination:
    """What is left in the weights is `remainder.T @ diag(weights) @ remainder`."""

    def __init__(self, losses: Block, depths: slice, stiffness: Array, own: Array) -> None:
        self.losses, self.depths, self._stiffness = losses, depths, stiffness
        # How firmly the past holds each depth: the step to it in series with the depth before.
        inherited, give = [], 0.0
        for step, at_date in zip((1 / stiffness).tolist(), own.tolist(), strict=True):
            inherited.append(1 / (step + give))
            give = 1 / (inherited[-1] + at_date)
        held = np.array(inherited) + own
        carried = np.array(inherited) / held
        self.weights = own * carried
        sums = _solve_bidiagonal(-carried[:-1], losses.dense, transposed=True)
        self.remainder = losses._replace(matrix=sums)
        pivots = held + np.append(stiffness[1:], 0.0)
        self._roots, self._above = np.sqrt(pivots)[:, None], -stiffness[1:] / pivots[:-1]

    def divide(self, columns: Array, transposed: bool) -> Array:
        """As `Root.divide`, for the depths' own block."""
        if transposed:
            return np.asarray(_solve_bidiagonal(self._above, columns, transposed) / self._roots)
        return _solve_bidiagonal(self._above, columns / self._roots, transposed)

    def pull_on_depths(self, weights: Array) -> Array:
        """The block that ties the depths to the weights, times these columns of weights."""
        losses = scipy.linalg.blas.dgemm(1.0, self.losses.dense.T, weights, trans_a=1)
        forces = self._stiffness[:, None] * losses
        return np.asarray(np.diff(forces, axis=0, append=0.0))

    def pull_on_weights(self, depths: Array) -> Array:
        """The transpose of that block, times these columns of depths."""
        forces = -self._stiffness[:, None] * np.diff(depths, axis=0, prepend=0.0)
        return np.asarray(scipy.linalg.blas.dgemm(1.0, self.losses.dense.T, forces))


class PathRoot:
    """The root of a leading block whose last variables are depths. Those are eliminated first."""

    def __init__(self, dense: Root, paths: list[Elimination]) -> None:
        self._dense, self._paths, self._count = dense, paths, paths[0].depths.start

    def divide(self, columns: Array, transposed: bool) -> Array:
        result, dense = np.array(columns), slice(self._count)
        if transposed:
            for path in self._paths:
                result[path.depths] = path.divide(columns[path.depths], transposed=True)
                depths = path.divide(result[path.depths], transposed=False)
                result[path.losses.columns] -= path.pull_on_weights(depths)
        result[dense] = self._dense.divide(result[dense], transposed)
        if not transposed:
            for path in self._paths:
                pull = path.divide(
                    path.pull_on_depths(result[path.losses.columns]), transposed=True
                )
                result[path.depths] = path.divide(columns[path.depths] - pull, transposed=False)
        return result


def _solve_bidiagonal(above: Array, columns: Array, transposed: bool) -> Array:
    """The diagonal is all ones, which spares a division at every date."""
    bands = np.column_stack([np.append(0.0, above), np.ones(len(columns))]).T
    trans = "T" if transposed else "N"
    solved, _ = scipy.linalg.lapack.dtbtrs(bands, columns, trans=trans, diag="U")
    return np.asarray(solved)
