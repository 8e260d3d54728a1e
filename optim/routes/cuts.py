"""Any convex block, modelled from below by its tangents."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...measures.pieces import Piece
from ..formulation import Formulation
from ..masters.model import Rows, Solution
from ..outcomes import RouteFailed, Tangent

# Tangents whose slopes differ by less than this share are all but parallel.
_PARALLEL = 0.01
# A tangent may lie above its function by this share, for rounding and for finite differences.
_ALLOWED_ABOVE = 1e-4
# That is a share of the tangent's rise, and of this much of the function's own size.
_OWN_SIZE = 0.01
# Below this, a tangent's dual or its breach is the solver's rounding.
_ROUNDING = 1e-9


class Cuts:
    """The block's variable lies above every tangent that has been taken."""

    def __init__(self, piece: Piece, form: Formulation) -> None:
        self.piece, self.form, self.variable = piece, form, form.variable(piece)
        self._columns = np.append(form.weight_columns, self.variable)
        self._rows: list[Rows] = []
        self._tangents: list[Tangent] = []

    def add_at(self, weights: Array) -> float:
        """Add the tangent at these weights, and give the block's value there."""
        value, slope = self.piece.tangent(weights)
        self.add(weights, value, slope)
        return value

    def add(self, weights: Array, value: float, slope: Array) -> None:
        """Add the tangent with this value and slope at these weights."""
        if not (np.isfinite(value) and np.isfinite(slope).all()):
            raise RouteFailed(f"{self.piece.label} is not finite at some weights")
        tangent = Tangent(weights, value, slope)
        for earlier in self._tangents[:1] + self._tangents[-1:]:
            self._require_below(tangent, earlier)
            self._require_below(earlier, tangent)
        self._tangents.append(tangent)
        unit = self.piece.unit
        values = np.append(-slope * self.form.sizes / unit, 1.0)
        lower = (value - slope @ weights) / unit
        self._rows.append(self.form.model.add_rows(self._columns, values, lower=lower))

    def replace_similar(self, weights: Array, value: float, slope: Array) -> None:
        """Add a tangent, and lift those that are all but parallel: they would share its dual."""
        for rows, earlier in zip(self._rows, self._tangents, strict=True):
            if np.abs(earlier.slope - slope).max() <= _PARALLEL * np.abs(slope).max():
                rows.lower[0] = -np.inf
        self.add(weights, value, slope)

    def separates(self, solution: Solution) -> bool:
        """Whether the latest tangent cuts the solution off."""
        latest = self._rows[-1]
        height = latest.values[0] @ solution.values[self._columns]
        return bool(height < latest.lower[0] - _ROUNDING / 10)

    def _require_below(self, tangent: Tangent, point: Tangent) -> None:
        """A false tangent would prove a false optimum, and a user's measure can give one."""
        rise = float(tangent.slope @ (point.weights - tangent.weights))
        size = abs(rise) + _OWN_SIZE * (abs(point.value) + self.piece.unit)
        if tangent.value + rise - point.value > _ALLOWED_ABOVE * size:
            raise InputError(
                f"A tangent of {self.piece.label} lies above the function itself. It is not "
                "convex, or its gradient (its scenario weights) is not that of its value."
            )

    def _duals(self, solution: Solution) -> Array:
        solved = [rows.first for rows in self._rows if rows.first < len(solution.row_duals)]
        return solution.row_duals[solved]

    def multiplier(self, solution: Solution) -> float:
        return max(float(self._duals(solution).sum()), 0.0)

    def slope(self, solution: Solution) -> Array | None:
        """The mean of the tangents' slopes, weighted by their duals."""
        duals = self._duals(solution)
        if not duals.sum() > _ROUNDING:
            return None
        slopes = np.array([tangent.slope for tangent in self._tangents[: len(duals)]])
        return np.asarray(duals @ slopes / duals.sum())

    def binding(self, solution: Solution) -> list[Tangent]:
        return [
            self._tangents[index] for index in np.flatnonzero(self._duals(solution) > _ROUNDING)
        ]
