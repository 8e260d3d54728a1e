"""The band of a measure that is a hinge in each scenario's loss, as CVaR is."""

from __future__ import annotations

import math

import numpy as np
import scipy

from ...core.arrays import Array, Indices, Mask
from ...measures.capabilities import Combination
from ...measures.risk_block import RiskBlock
from ...scenarios.matrix import SparseRows, block_slices
from ..formulation import Formulation
from ..masters.model import HingeRows, Rows, Solution
from ..outcomes import Multipliers
from .base import LEAST_PRICE, ROUNDING, HingeBand, largest

# The error of a guess blurs the kink. The band has at least this much on each side of it, in roots
# of (scenarios beyond the kink) * (weights that can move). Narrower bands take more rounds.
_HALF_WIDTH = 1.5
# A band has this many scenarios to spare on each side, and this many more weights may move.
_FEW = 10
# This share of the book, spread over every asset, orders the scenarios even under all cash.
_TOUCH = 1e-6
# Tied losses are ranked by multiples of this, modulo one, which follow no order in the data. They
# are set apart by up to the second share of a unit.
_GOLDEN_RATIO, _TIE_BREAK = 0.6180339887, 1e-9


class ScenarioBand(HingeBand):
    """Scenarios well above the kink are folded into one linear term, and those well below are left
    out. That understates the excess, so the model is a relaxation.
    """

    def __init__(self, block: RiskBlock, form: Formulation) -> None:
        super().__init__(block, form)
        assert block.hinge is not None
        self.hinge = hinge = block.hinge
        self.kink, self.excess = form.model.add_variables((block, "kink, excess"), 2).tolist()
        self.sum.total, self.sum.columns = self.excess, np.append(self.sum.columns, self.kink)
        self._own_rows: list[Rows] = []
        self._value_row = self._link(hinge.value, -1.0, -math.inf, 0.0).first
        if hinge.condition:
            self._link(hinge.condition, 0.0, hinge.lower / block.unit, hinge.upper / block.unit)

    def place(self, weights: Array, width: int) -> None:
        losses, kink = self._ranked_losses(weights)
        count, above = len(losses), int(np.count_nonzero(losses > kink))
        free = movable_count(*map(self.piece.place.of, (weights, *self.form.program.bounds)))
        half = int(max(_HALF_WIDTH * math.sqrt(min(above, count - above) * free), free + _FEW))
        top = max(above - max(half, width // 2), 0)
        bottom = min(max(above + half, top + width), count)
        top = max(min(top, bottom - width), 0)
        ranked = np.argpartition(-losses, [top, bottom - 1])
        #: 1 above the band, 0 in it, and -1 below it.
        self._side = np.full(count, -1, dtype=np.int8)
        self._side[ranked[:top]] = 1
        self._side[ranked[top:bottom]] = 0
        self._most_admitted = half
        self.sum.fold, self.sum.fold_constant = self._sum(self._side > 0)
        self.sum.matrix = np.zeros((0, len(self.sum.columns)))  # The old rows go first.
        self._members = np.sort(ranked[top:bottom])
        self.sum.matrix, self.sum.constants = self._rows(self._members)
        self.sum.slopes = self.hinge.slopes[self._members]
        excess = self.hinge.slopes @ np.maximum(losses - kink, 0)
        self.form.model.start[[self.kink, self.excess]] = np.array([kink, excess]) / self.piece.unit

    def tighten(self, weights: Array, solution: Solution) -> int:
        beyond = self.piece.losses(weights) / self.piece.unit - solution.values[self.kink]
        beyond *= -self._side
        wrong = np.flatnonzero(beyond > ROUNDING)
        # A poor solution misplaces many that will not matter, so only the worst are taken.
        most = max(self._most_admitted, len(self._members) // 2)
        wrong = wrong[largest(beyond[wrong] * self.hinge.slopes[wrong], most)]
        if wrong.size:
            self._admit(wrong)
        return len(wrong)

    def slope(self, solution: Solution) -> Array | None:
        total = self._hinges_slope(solution)
        for rows in self._own_rows:
            total -= solution.row_duals[rows.span] @ rows.values[:, : self.form.count]
        return self._per_price(total, -solution.row_duals[self._value_row])

    def scenario_weights(self, solution: Solution) -> Array | None:
        multiplier, hinges = self.duals(solution)
        if not multiplier > 0:
            return None
        weights = np.where(self._side > 0, self.hinge.slopes, 0.0)
        weights[self._members] = np.maximum(hinges, 0) / multiplier
        return weights

    def multipliers(self, solution: Solution) -> Multipliers:
        price = -float(solution.row_duals[self._value_row])
        if not price > LEAST_PRICE:
            return Multipliers()
        in_losses = price * self.form.scale / self.piece.unit
        return Multipliers(in_losses, self._excess_price(solution) / price, self._ties(solution))

    def _ties(self, solution: Solution) -> float:
        """The effective count of the hinges whose duals are well inside their range."""
        multiplier, hinges = self.duals(solution)
        inside = hinges * (multiplier * self.sum.slopes - hinges)
        return float(inside.sum() ** 2 / (inside @ inside)) if inside.any() else 0.0

    def _excess_price(self, solution: Solution) -> float:
        return self.duals(solution).multiplier

    def _ranked_losses(self, weights: Array) -> tuple[Array, float]:
        """The losses with no tie at the kink, and that kink."""
        losses = self.piece.losses(weights + _TOUCH * self.form.program.sizes / len(weights))
        kink = self.hinge.locate(losses)
        if np.count_nonzero(losses == kink) > 1:
            # The band must reach the rank at which the tail ends, however many scenarios tie.
            ranks = np.arange(len(losses)) * _GOLDEN_RATIO % 1
            losses = losses + _TIE_BREAK * self.piece.unit * ranks
            kink = self.hinge.locate(losses)
        return losses, kink

    def _rows(self, scenarios: Indices) -> tuple[HingeRows, Array]:
        """These scenarios' losses less the kink. They are read in blocks, to spare memory."""
        if self.piece.matrix.is_sparse:
            return self._sparse_rows(scenarios)
        matrix, constants = (
            np.empty((len(scenarios), len(self.sum.columns))),
            np.empty(len(scenarios)),
        )
        for part in block_slices(*matrix.shape):
            losses = self.piece.scenario_losses(scenarios[part])
            matrix[part], constants[part] = self._in_model_units(*losses, more=1)
        matrix[:, -1] = -1.0
        return matrix, constants

    def _sparse_rows(self, scenarios: Indices) -> tuple[HingeRows, Array]:
        slopes, constants = self.piece.sparse_losses(scenarios)
        scaled = slopes @ scipy.sparse.diags_array(self.form.sizes / self.piece.unit)
        kink = scipy.sparse.csr_array(np.full((len(scenarios), 1), -1.0))
        return scipy.sparse.hstack([scaled, kink], format="csr"), constants / self.piece.unit

    def _admit(self, scenarios: Indices) -> None:
        matrix, constants = self._rows(scenarios)
        slopes, total = self.hinge.slopes[scenarios], self.sum
        unfolded = np.where(self._side[scenarios] > 0, slopes, 0.0)
        total.fold = total.fold - unfolded @ matrix
        total.fold_constant -= float(unfolded @ constants)
        total.matrix = _stacked(total.matrix, matrix)
        total.constants = np.append(total.constants, constants)
        total.slopes = np.append(total.slopes, slopes)
        self._side[scenarios] = 0
        self._members = np.append(self._members, scenarios)

    def _sum(self, chosen: Mask) -> tuple[Array, float]:
        """The sum of the chosen scenarios' `slopes * (loss - kink)`, in the model's variables."""
        if not chosen.any():
            return np.zeros(len(self.sum.columns)), 0.0
        slopes = np.where(chosen, self.hinge.slopes, 0.0)
        return self._scaled(*self.piece.weighted_loss(slopes), float(slopes.sum()))

    def _scaled(self, slope: Array, constant: float, mass: float) -> tuple[Array, float]:
        unit = self.piece.unit
        return np.append(slope * self.form.sizes / unit, -mass), constant / unit

    def _link(self, parts: Combination, own: float, lower: float, upper: float) -> Rows:
        """A row on the kink, the mean loss, the excess and `own` times the block's variable."""
        slope, constant = self.piece.mean_loss() if parts.mean else (np.zeros(self.form.count), 0.0)
        values, constant = self._scaled(parts.mean * slope, parts.mean * constant, -parts.kink)
        columns = np.append(self.sum.columns, [self.excess, self.form.variable(self.piece)])
        values = np.append(values, [parts.excess, own])
        rows = self.form.model.add_rows(columns, values, lower - constant, upper - constant)
        self._own_rows.append(rows)
        return rows


def _stacked(upper: HingeRows, lower: HingeRows) -> HingeRows:
    if isinstance(upper, np.ndarray) and isinstance(lower, np.ndarray):
        return np.vstack([upper, lower])
    parts: list[SparseRows] = [scipy.sparse.csr_array(each) for each in (upper, lower)]
    return scipy.sparse.vstack(parts, format="csr")


def movable_count(weights: Array, lower: Array, upper: Array) -> int:
    """How many weights may move: those between their bounds, as many again, and a few."""
    between = np.count_nonzero((lower < weights) & (weights < upper))
    return min(2 * int(between) + _FEW, len(weights))
