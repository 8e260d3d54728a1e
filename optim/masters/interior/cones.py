"""The algebra of a second-order cone: the vectors whose first entry is at least the rest's length.

The scaling is that of Nesterov and Todd, in the notation of Vandenberghe's "The CVXOPT linear and
quadratic cone program solvers". `J` is the matrix that changes the sign of all but the first entry.
"""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Array


def reflect(vector: Array) -> Array:
    """`J @ vector`."""
    return np.concatenate([vector[:1], -vector[1:]])


def determinant(vector: Array) -> float:
    """`vector @ J @ vector`, which is positive inside the cone."""
    length = math.sqrt(vector[1:] @ vector[1:])
    return float((vector[0] - length) * (vector[0] + length))


def product(left: Array, right: Array) -> Array:
    """The Jordan product, which for this cone stands in for that of slacks and duals."""
    return np.concatenate([[left @ right], left[0] * right[1:] + right[0] * left[1:]])


def quotient(vector: Array, divisor: Array) -> Array:
    """The `x` with `product(divisor, x) == vector`."""
    head = (reflect(divisor) @ vector) / determinant(divisor)
    return np.concatenate([[head], (vector[1:] - head * divisor[1:]) / divisor[0]])


def inverse_reach(point: Array, step: Array) -> float:
    """One over the multiple of `step` that takes `point` to the cone's edge; or at most zero."""
    size = math.sqrt(determinant(point))
    point, step = point / size, step / size
    head = float(reflect(point) @ step)
    tail = step[1:] - (head + step[0]) / (point[0] + 1) * point[1:]
    return math.sqrt(tail @ tail) - head


class Scaling:
    """The symmetric `W` with `W @ dual == inverse(W) @ slack`; that vector is `centre`.

    `inverse(W) ** 2` is `(2 * outer(axis, axis) - J) / factor ** 2`.
    """

    def __init__(self, slack: Array, dual: Array) -> None:
        slack_size, dual_size = math.sqrt(determinant(slack)), math.sqrt(determinant(dual))
        unit_slack, unit_dual = slack / slack_size, dual / dual_size
        self._point = (unit_slack + reflect(unit_dual)) / math.sqrt(2 + 2 * unit_slack @ unit_dual)
        self.axis = reflect(self._point)
        self.factor = math.sqrt(slack_size / dual_size)
        self.centre = self.times(dual)

    def times(self, vector: Array) -> Array:
        return self.factor * _rotate(self._point, vector)

    def inverse_times(self, vector: Array) -> Array:
        return _rotate(self.axis, vector) / self.factor


def _rotate(point: Array, vector: Array) -> Array:
    """The hyperbolic rotation that takes the cone's axis to `point`."""
    along = float(point[1:] @ vector[1:])
    tail = vector[1:] + (vector[0] + along / (1 + point[0])) * point[1:]
    return np.concatenate([[point[0] * vector[0] + along], tail])
