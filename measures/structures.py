"""The curved functions of the weights that the interior-point method takes whole."""

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from ..core.arrays import Array, Indices

if TYPE_CHECKING:
    import cvxpy as cp


class Norm(NamedTuple):
    """The length of `matrix @ weights + constants`, or its square.

    With a `diagonal`, that vector goes on with `diagonal * (weights - centre)`.
    """

    matrix: Array
    constants: Array
    squared: bool = False
    diagonal: Array | None = None
    centre: Array | float = 0.0

    def vector(self, weights: Array) -> Array:
        """That of which it is the length."""
        dense = np.asarray(self.matrix @ weights + self.constants)
        if self.diagonal is None:
            return dense
        return np.append(dense, self.diagonal * (weights - self.centre))

    def to_cvxpy(self, weights: "cp.Expression") -> "cp.Expression":
        import cvxpy as cp

        parts = [self.matrix @ weights + self.constants] if len(self.matrix) else []
        if self.diagonal is not None:
            parts.append(cp.multiply(self.diagonal, weights - self.centre))
        vector = cp.hstack(parts or [np.zeros(1)])
        value: cp.Expression = cp.sum_squares(vector) if self.squared else cp.norm2(vector)
        return value


class Powers(NamedTuple):
    """`coefficients @ abs(weights - centre) ** exponent`, for an exponent above one."""

    centre: Array
    coefficients: Array
    exponent: float


class Logarithms(NamedTuple):
    """`-coefficients @ log(sum(loadings * weights[assets]))`, summed by line. It is no limit."""

    coefficients: Array
    assets: Indices
    loadings: Array


Structure: TypeAlias = Norm | Powers | Logarithms
