"""Piecewise-linear pieces, which become rows of a linear program."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Indices
from ...measures.pieces import Layout, Linear, Piece


@dataclass(eq=False)
class Kinked(Piece):
    """The sum over assets of `above` per unit over `centre`, and `below` per unit under it."""

    centre: Array
    above: Array
    below: Array
    is_cost: bool = False
    polyhedral = True

    def __post_init__(self) -> None:
        self.unit = float(max(self.above.max(), self.below.max())) or 1.0

    def value(self, weights: Array) -> float:
        move = weights - self.centre
        return float(self.above @ np.maximum(move, 0) + self.below @ np.maximum(-move, 0))

    def tangent(self, weights: Array) -> tuple[float, Array]:
        slope = self.above * (weights > self.centre) - self.below * (weights < self.centre)
        return self.value(weights), slope

    @property
    def anchor(self) -> Array:
        return self.centre

    def formulate(self, layout: Layout) -> Linear:
        # The fall below the centre is the rise above it, less the move.
        columns = np.append(layout.rises(self.centre), layout.weight_columns)
        values = np.append(self.above + self.below, -self.below) * np.tile(layout.sizes, 2)
        return Linear(columns, values, float(self.below @ self.centre))


@dataclass(eq=False)
class Largest(Piece):
    """The largest of `signs * (weights[assets] - levels)`."""

    assets: Indices
    signs: Array
    levels: Array
    polyhedral = True

    def value(self, weights: Array) -> float:
        return float((self.signs * (weights[self.assets] - self.levels)).max())

    def tangent(self, weights: Array) -> tuple[float, Array]:
        largest = (self.signs * (weights[self.assets] - self.levels)).argmax()
        slope = np.zeros(len(weights))
        slope[self.assets[largest]] = self.signs[largest]
        return self.value(weights), slope

    def formulate(self, layout: Layout) -> Linear:
        level, ones = layout.variable(self), np.ones(len(self.assets))
        columns = np.column_stack([layout.weight_columns[self.assets], np.full(len(ones), level)])
        values = np.column_stack([self.signs * layout.sizes[self.assets] / layout.size, -ones])
        layout.add_caps(columns, values, self.signs * self.levels / layout.size)
        return Linear(np.array([level]), np.array([layout.size]))
