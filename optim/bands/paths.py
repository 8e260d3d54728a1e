"""A measure of drawdowns, for the interior-point master: a depth for each date, none left out."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Array
from ...measures.capabilities import Combination
from ...measures.pieces import Clock, Piece, no_clock
from ...measures.risk_block import RiskBlock
from ...measures.structures import Norm
from ..formulation import Formulation
from ..masters.model import Cone, Rows, Solution
from .base import Band


class PathBand(Band):
    """Near a long-short optimum almost every date is close to a peak or a trough, so screening
    them takes more rounds than it saves.
    """

    screens = False
    #: The row that holds the block's variable above the measure of the depths.
    _value_row: int

    def __init__(self, block: RiskBlock, form: Formulation) -> None:
        super().__init__(block, form)
        model, count = form.model, len(block.scenarios)
        losses = self._in_model_units(*block.scenario_losses(np.arange(count)), more=0)
        self._path = model.add_path((block, "depths"), self.form.weight_columns, *losses)

    def place(self, weights: Array, width: int) -> None:
        totals = np.cumsum(self.piece.losses(weights))
        depths = totals - np.minimum(np.minimum.accumulate(totals), 0)
        self.form.model.start[self._path.depths] = depths / self.piece.unit
        self._start_at(depths)

    def _start_at(self, depths: Array) -> None:
        raise NotImplementedError

    def tighten(self, weights: Array, solution: Solution) -> int:
        return 0

    def slope(self, solution: Solution) -> Array | None:
        total = -solution.row_duals[self._path.rows.span] @ self._path.matrix
        return self._per_price(total, -solution.row_duals[self._value_row])


class HingedPath(PathBand):
    """The measure of the depths is a sum of hinges."""

    def __init__(self, block: RiskBlock, form: Formulation) -> None:
        super().__init__(block, form)
        assert block.drawdown_hinge is not None
        self._hinge = hinge = block.drawdown_hinge
        model, count = form.model, len(block.scenarios)
        self._kink = int(model.add_variables((block, "kink"), 1)[0])
        pairs = np.column_stack([self._path.depths, np.full(count, self._kink)])
        signs = np.tile([1.0, -1.0], (count, 1))
        self._rises = model.add_rises((block, "rises"), pairs, signs, np.zeros(count)).variables
        self._value_row = self._link(hinge.value, -1.0, -math.inf, 0.0).first
        if hinge.condition:
            self._link(hinge.condition, 0.0, hinge.lower / block.unit, hinge.upper / block.unit)

    def _start_at(self, depths: Array) -> None:
        self.form.model.start[self._kink] = self._hinge.locate(depths) / self.piece.unit

    def _link(self, parts: Combination, own: float, lower: float, upper: float) -> Rows:
        """A row on the kink, the mean depth, the excess and `own` times the block's variable."""
        scalars = [self._kink, self.form.variable(self.piece)]
        columns = np.concatenate([self._path.depths, self._rises, scalars])
        means = parts.mean * self.piece.scenarios.probabilities
        values = np.concatenate([means, parts.excess * self._hinge.slopes, [parts.kink, own]])
        return self.form.model.add_rows(columns, values, lower, upper)


class NormedPath(PathBand):
    """The measure of the depths is their root mean square, which is one cone."""

    def __init__(self, block: RiskBlock, form: Formulation) -> None:
        super().__init__(block, form)
        model, probabilities = form.model, block.scenarios.probabilities
        self._level = int(model.add_variables((block, "root mean square"), 1)[0])
        norm = _RootMeanSquare(probabilities)
        model.cones.append(Cone(norm, self._level, self._path.depths, np.ones(len(probabilities))))
        self._value_row = model.add_rows(
            [self._level, form.variable(block)], [1, -1], upper=0
        ).first

    def _start_at(self, depths: Array) -> None:
        value = math.sqrt(self.piece.scenarios.probabilities @ depths**2)
        self.form.model.start[self._level] = value / self.piece.unit


class _RootMeanSquare(Piece):
    def __init__(self, probabilities: Array) -> None:
        self._roots = np.sqrt(probabilities)

    def structure(self, clock: Clock = no_clock) -> Norm:
        return Norm(np.zeros((0, len(self._roots))), np.zeros(0), diagonal=self._roots)
