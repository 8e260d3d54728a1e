"""Tangents of a volatility, taken one principal component at a time."""

from __future__ import annotations

import numpy as np

from ...measures.risk_block import RiskBlock
from ...core.arrays import Array
from ..masters.formulation import Formulation


class Squares:
    """Each component's square has a variable and tangents of its own.

    Any mix of those is a tangent of the whole, so a few points do the work of thousands. That
    matters under integer constraints, where each round is dear.
    """

    def __init__(self, block: RiskBlock, form: Formulation) -> None:
        self._model, self._variable = form.model, form.variables[block]
        self._block, self._squared = block, block.properties.degree == 2
        _, sizes, directions = np.linalg.svd(block.covariance_root, full_matrices=False)
        self._root = (sizes[:, None] * directions)[sizes > 1e-10 * sizes.max()]
        count = len(self._root)
        self._parts, self._squares = (
            self._model.add_variables(count),
            self._model.add_variables(count, 0.0),
        )
        columns = np.column_stack([np.tile(np.arange(form.count), (count, 1)), self._parts])
        values = np.column_stack([self._root[:, :-1] * form.sizes, np.ones(count)])
        level = self._root @ np.append(block.origin, 1.0)
        self._model.add_rows(columns, values, level, level)
        total = np.append(np.ones(count), -1.0)
        self._model.add_rows(np.append(self._squares, self._variable), total, upper=0.0)

    def add(self, weights: Array) -> None:
        """Add the tangents at these weights."""
        parts = self._root @ np.append(self._block.origin - weights, 1.0)
        # For a variance, part ** 2 <= square. For a volatility, part ** 2 <= square * volatility.
        slopes = parts if self._squared else parts / (np.linalg.norm(parts) or 1.0)
        columns = np.column_stack([self._squares, self._parts, np.full(len(parts), self._variable)])
        own, least = (0 * slopes, -(slopes**2)) if self._squared else (slopes**2, 0.0)
        self._model.add_rows(
            columns, np.column_stack([np.ones(len(parts)), -2 * slopes, own]), least
        )
