"""The curved functions of the weights that the interior-point method takes whole."""

from typing import NamedTuple, TypeAlias

import numpy as np

from ..core.arrays import Array


class Norm(NamedTuple):
    """The length of `matrix @ weights + constants`, or its square.

    With a `diagonal`, that vector goes on with `diagonal * (weights - centre)`.
    """

    matrix: Array
    constants: Array
    squared: bool = False
    diagonal: Array | None = None
    centre: Array | float = 0.0

    def augmented(self) -> Array:
        """One dense matrix, whose product with the weights and a last 1 is the whole vector."""
        rows = np.column_stack([self.matrix, self.constants])
        if self.diagonal is None:
            return rows
        own = np.column_stack([np.diag(self.diagonal), -self.diagonal * self.centre])
        return np.vstack([rows, own])


class Powers(NamedTuple):
    """`coefficients @ abs(weights - centre) ** exponent`, for an exponent above one."""

    centre: Array
    coefficients: Array
    exponent: float


class Logarithms(NamedTuple):
    """`-coefficients @ log(weights / size)`, over the positive coefficients. It is no limit."""

    coefficients: Array
    size: float


Structure: TypeAlias = Norm | Powers | Logarithms
