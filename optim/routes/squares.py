"""Tangents of a norm, such as a volatility, taken one principal component at a time."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...measures.pieces import Piece
from ...measures.structures import Norm
from ..formulation import Formulation

# A component smaller than this share of the largest is rounding.
_NEGLIGIBLE = 1e-10


class Squares:
    """Each component's square has a variable and tangents of its own.

    Any mix of those is a tangent of the whole, so a few points do the work of thousands. That
    matters under integer constraints, where each round is dear.
    """

    def __init__(self, piece: Piece, form: Formulation) -> None:
        norm, model = piece.structure(), form.model
        assert isinstance(norm, Norm)
        self._model, self._variable, self._squared = model, form.variable(piece), norm.squared
        dense = np.column_stack([norm.matrix, norm.constants])
        _, sizes, directions = np.linalg.svd(dense, full_matrices=False)
        root = (sizes[:, None] * directions)[sizes > _NEGLIGIBLE * sizes.max(initial=0)]
        self._norm = norm._replace(matrix=root[:, :-1], constants=root[:, -1])
        count = len(self._norm.vector(np.zeros(len(form.sizes))))
        self._parts = model.add_variables((piece, "components"), count)
        self._squares = model.add_variables((piece, "squares"), count, lower=0.0)
        common, own = np.split(self._parts, [len(root)])
        columns = np.column_stack([np.tile(form.weight_columns, (len(root), 1)), common])
        values = np.column_stack([-root[:, :-1] * form.sizes, np.ones(len(root))])
        model.add_rows(columns, values, root[:, -1], root[:, -1])
        if norm.diagonal is not None:
            values = np.column_stack([-norm.diagonal * form.sizes, np.ones(len(own))])
            levels = -norm.diagonal * norm.centre
            model.add_rows(np.column_stack([form.weight_columns, own]), values, levels, levels)
        total = np.append(np.ones(count), -1.0)
        model.add_rows(np.append(self._squares, self._variable), total, upper=0.0)

    def add(self, weights: Array) -> None:
        """Add the tangents at these weights."""
        parts = self._norm.vector(weights)
        ones, zeros = np.ones(len(parts)), np.zeros(len(parts))
        columns = np.column_stack([self._squares, self._parts, np.full(len(parts), self._variable)])
        if self._squared:  # part ** 2 <= square
            values = np.column_stack([ones, -2 * parts, zeros])
            self._model.add_rows(columns, values, lower=-(parts**2))
        else:  # part ** 2 <= square * length
            slopes = parts / (np.linalg.norm(parts) or 1.0)
            self._model.add_rows(
                columns, np.column_stack([ones, -2 * slopes, slopes**2]), lower=0.0
            )
