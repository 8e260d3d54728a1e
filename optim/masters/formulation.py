"""The portfolio part of a program as a linear model. All scaling is done, and undone, here."""

from __future__ import annotations

import numpy as np

from ...measures.pieces import Expression, Piece
from ...problems.terms.polyhedral import Kinked, Largest
from ...core.arrays import Array, Indices
from ..outcomes import Infeasible
from ..program import Program
from .model import LinearModel, Solution


class Formulation:
    """The first variables are the weights over `program.sizes`. Each block has one variable too,
    which is its value over its unit; a route has to tie that to the weights.
    """

    def __init__(self, program: Program) -> None:
        self.program, self.sizes, self.count = program, program.sizes, len(program.assets)
        lower, upper = program.bounds
        if (lower > upper + 1e-12 * self.sizes).any():
            raise Infeasible
        self.model = LinearModel()
        self.model.add_variables(
            self.count, np.minimum(lower, upper) / self.sizes, upper / self.sizes
        )
        self.variables: dict[Piece, int] = {}
        self._rises: dict[bytes, Indices] = {}
        for piece in program.pieces:
            self._add_piece(piece)
        cost, offset = self._linear(program.objective)
        self._rows = [self._linear(row.expression) for row in program.rows]
        self._row_scales = np.array([np.abs(values).max() or 1.0 for values, _ in self._rows])
        penalties = np.array([row.penalty or 0 for row in program.rows]) * self._row_scales
        #: The objective of the program per unit of the model's.
        self.scale = float(np.abs(cost).max() or penalties.max(initial=0) or 1.0)
        self.model.cost, self.model.offset = cost / self.scale, offset / self.scale
        self._first_row = self.model.row_count
        self._add_rows(penalties / self.scale)

    def weights(self, values: Array) -> Array:
        return np.asarray(np.clip(values[: self.count] * self.sizes, *self.program.bounds))

    def row_prices(self, solution: Solution) -> Array:
        duals = solution.row_duals[self._first_row :][: len(self._rows)]
        return np.asarray(duals * self.scale / self._row_scales)

    def weight_prices(self, solution: Solution) -> Array:
        return solution.column_duals[: self.count] * self.scale / self.sizes

    def is_limited(self, piece: Piece) -> bool:
        """Whether a block is in any row, so that its multiplier is not known beforehand."""
        return any(values[self.variables[piece]] for values, _ in self._rows)

    def _add_piece(self, piece: Piece) -> None:
        if isinstance(piece, Kinked):
            # Pieces with the same centre share each asset's rise above it.
            if (key := piece.centre.tobytes()) not in self._rises:
                rises = self._rises[key] = self.model.add_variables(self.count, lower=0.0)
                pairs = np.column_stack([np.arange(self.count), rises])
                signs = np.tile([1.0, -1.0], (self.count, 1))
                self.model.add_rows(pairs, signs, upper=piece.centre / self.sizes)
            return
        variable = self.variables[piece] = int(self.model.add_variables(1)[0])
        if isinstance(piece, Largest):
            pairs = np.column_stack([piece.assets, np.full(len(piece.assets), variable)])
            slopes = piece.signs * self.program.spread[piece.assets]
            values = np.column_stack([slopes, -np.ones(len(slopes))])
            self.model.add_rows(pairs, values, upper=piece.signs * piece.levels / self.program.size)

    def _linear(self, expression: Expression) -> tuple[Array, float]:
        values, constant = np.zeros(len(self.model.cost)), expression.constant
        values[: self.count] = expression.linear * self.sizes
        for multiple, piece in expression.pieces:
            if isinstance(piece, Kinked):
                rises = self._rises[piece.centre.tobytes()]
                values[rises] += multiple * (piece.above + piece.below) * self.sizes
                values[: self.count] -= multiple * piece.below * self.sizes
                constant += multiple * float(piece.below @ piece.centre)
            else:
                unit = self.program.size if isinstance(piece, Largest) else piece.unit
                values[self.variables[piece]] += multiple * unit
        return values, constant

    def _add_rows(self, penalties: Array) -> None:
        if not self._rows:
            return
        scales = self._row_scales
        matrix = np.array([values for values, _ in self._rows]) / scales[:, None]
        constants = np.array([constant for _, constant in self._rows])
        lower = (np.array([row.lower for row in self.program.rows]) - constants) / scales
        upper = (np.array([row.upper for row in self.program.rows]) - constants) / scales
        columns = np.tile(np.arange(matrix.shape[1] + 2), (len(matrix), 1))
        breaches = np.zeros((len(matrix), 2))
        for index in np.flatnonzero(penalties):
            columns[index, -2:] = self.model.add_variables(2, lower=0.0, cost=penalties[index])
            breaches[index] = 1.0, -1.0
        used = matrix.shape[1] + 2 * bool(penalties.any())
        self.model.add_rows(
            columns[:, :used], np.hstack([matrix, breaches])[:, :used], lower, upper
        )
