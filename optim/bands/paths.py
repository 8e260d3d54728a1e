"""A measure of drawdowns, for the interior-point master: a depth for each date, none left out."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Array
from ...measures.capabilities import Combination
from ...measures.risk_block import RiskBlock
from ..formulation import Formulation
from ..masters.model import Rows, Solution
from .base import Band


class PathBand(Band):
    """Near a long-short optimum almost every date is close to a peak or a trough, so screening
    them takes more rounds than it saves. The measure of the depths is a sum of hinges.
    """

    screens = False

    def __init__(self, block: RiskBlock, form: Formulation) -> None:
        super().__init__(block, form)
        assert block.drawdown_hinge is not None
        self._hinge = hinge = block.drawdown_hinge
        model, count = form.model, len(block.scenarios)
        losses = self._in_model_units(*block.scenario_losses(np.arange(count)), more=0)
        self._path = model.add_path((block, "depths"), self.form.weight_columns, *losses)
        self._kink = int(model.add_variables((block, "kink"), 1)[0])
        pairs = np.column_stack([self._path.depths, np.full(count, self._kink)])
        signs = np.tile([1.0, -1.0], (count, 1))
        self._rises = model.add_rises((block, "rises"), pairs, signs, np.zeros(count)).variables
        self._value_row = self._link(hinge.value, -1.0, -math.inf, 0.0).first
        if hinge.condition:
            self._link(hinge.condition, 0.0, hinge.lower / block.unit, hinge.upper / block.unit)

    def place(self, weights: Array, width: int) -> None:
        totals = np.cumsum(self.piece.losses(weights))
        depths = totals - np.minimum(np.minimum.accumulate(totals), 0)
        start = self.form.model.start
        start[self._path.depths] = depths / self.piece.unit
        start[self._kink] = self._hinge.locate(depths) / self.piece.unit

    def tighten(self, weights: Array, solution: Solution) -> int:
        return 0

    def slope(self, solution: Solution) -> Array | None:
        total = -solution.row_duals[self._path.rows.span] @ self._path.matrix
        return self._per_price(total, -solution.row_duals[self._value_row])

    def _link(self, parts: Combination, own: float, lower: float, upper: float) -> Rows:
        """A row on the kink, the mean depth, the excess and `own` times the block's variable."""
        scalars = [self._kink, self.form.variable(self.piece)]
        columns = np.concatenate([self._path.depths, self._rises, scalars])
        means = parts.mean * self.piece.scenarios.probabilities
        values = np.concatenate([means, parts.excess * self._hinge.slopes, [parts.kink, own]])
        return self.form.model.add_rows(columns, values, lower, upper)
