"""Piecewise-linear pieces, which become rows of a linear program."""

from dataclasses import dataclass

import numpy as np

from ...measures.pieces import Piece
from ...core.arrays import Array


@dataclass(eq=False)
class Kinked(Piece):
    """The sum over assets of `above` per unit over `centre`, and `below` per unit under it."""

    centre: Array
    above: Array
    below: Array
    is_cost: bool = False

    def __post_init__(self) -> None:
        self.unit = float(max(self.above.max(), self.below.max())) or 1.0

    def value(self, weights: Array) -> float:
        move = weights - self.centre
        return float(self.above @ np.maximum(move, 0) + self.below @ np.maximum(-move, 0))

    def tangent(self, weights: Array) -> tuple[float, Array]:
        slope = self.above * (weights > self.centre) - self.below * (weights < self.centre)
        return self.value(weights), slope


@dataclass(eq=False)
class Largest(Piece):
    """The largest of `signs * (weights[assets] - levels)`."""

    assets: np.ndarray
    signs: Array
    levels: Array

    def value(self, weights: Array) -> float:
        return float((self.signs * (weights[self.assets] - self.levels)).max())

    def tangent(self, weights: Array) -> tuple[float, Array]:
        largest = (self.signs * (weights[self.assets] - self.levels)).argmax()
        slope = np.zeros(len(weights))
        slope[self.assets[largest]] = self.signs[largest]
        return self.value(weights), slope
