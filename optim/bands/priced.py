"""A band of scenarios for the simplex master, which prices its hinges into the objective."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...measures.risk_block import RiskBlock
from ..formulation import Formulation
from ..masters.model import Solution
from ..outcomes import Guess, Multipliers
from .base import LEAST_PRICE
from .scenarios import ScenarioBand

# How much of an estimated multiplier the hinges carry. Tangents carry the rest.
_SHARE = 0.95
# A tangent far below the losses stops the kink's fall. A steeper one would only scale badly.
_STEEPEST = 20.0


class PricedBand(ScenarioBand):
    """In the dual a hinge is a column bounded by its multiplier, which in a limit is not known.

    The hinges are then priced at a little less than its latest estimate, and tangents of the
    excess take up the difference. That too is a relaxation, and each solve is close to a Newton
    step on the multiplier.
    """

    def __init__(self, block: RiskBlock, form: Formulation, guess: Guess) -> None:
        super().__init__(block, form)
        self.place(guess.weights, 0)
        self._tangent_rows: list[int] = []
        price, condition = form.model.cost[form.variable(block)], self.hinge.condition
        self._floor = self.sum.multiplier = price * self.hinge.value.excess
        self._searching = form.is_limited(block) or bool(condition and condition.excess)
        self._drop = 1 - _SHARE
        if self._searching:
            earlier = guess.multipliers.get(block.label, Multipliers())
            if form.is_limited(block):
                price = earlier.block * block.unit / form.scale
            self._aim_at(price * earlier.excess)
            self._add_tangent(np.zeros(len(self.sum.columns)), 0.0)
            self._add_tangent(*self._uniform_sum())
            losses = block.losses(guess.weights)
            self._add_tangent(*self._sum(losses > self.hinge.locate(losses)))

    def tighten(self, weights: Array, solution: Solution) -> int:
        """Improve the multiplier too. That always counts as a change."""
        used = self.sum.multiplier
        if self._searching:
            self._add_tangents(weights, solution)
            self._improve_multiplier(self._tangents_price(solution))
        admitted = super().tighten(weights, solution) if used > 0 else 0
        return admitted + 1

    def loosen(self) -> bool:
        """Too high a multiplier can leave the model unbounded."""
        was_raised, self.sum.multiplier = self.sum.multiplier > self._floor, self._floor
        return bool(was_raised)

    def _add_tangents(self, weights: Array, solution: Solution) -> None:
        total, (used, hinges) = self.sum, self.duals(solution)
        if used > 0:
            shares = hinges / used
            slope = total.fold + shares @ total.matrix
            self._add_tangent(slope, total.fold_constant + float(shares @ total.constants))
        if used <= self._floor:
            losses = self.piece.losses(weights)
            for kink in {solution.values[self.kink] * self.piece.unit, self.hinge.locate(losses)}:
                self._add_tangent(*self._sum(losses > kink))

    def _improve_multiplier(self, spare: float) -> None:
        used = self.sum.multiplier
        if spare > LEAST_PRICE * used:
            self._drop = 1 - _SHARE
            self._aim_at(used + spare)
        else:  # The multiplier was too high, and nothing says by how much.
            self._drop = min(2 * self._drop, 1.0)
            self.sum.multiplier = self._floor + (used - self._floor) * (1 - self._drop)

    def _excess_price(self, solution: Solution) -> float:
        return super()._excess_price(solution) + self._tangents_price(solution)

    def _tangents_price(self, solution: Solution) -> float:
        solved = [row for row in self._tangent_rows if row < len(solution.row_duals)]
        return float(solution.row_duals[solved].sum())

    def _aim_at(self, estimate: float) -> None:
        """Leave the multiplier where it is if it will do, as a change costs pivots."""
        room, used = max(estimate - self._floor, 0.0), self.sum.multiplier - self._floor
        if not (2 * _SHARE - 1) * room <= used <= room:
            self.sum.multiplier = self._floor + _SHARE * room

    def _uniform_sum(self) -> tuple[Array, float]:
        """A tangent for a kink far below the losses, which stops it from falling without end."""
        ratios = self.hinge.slopes / self.piece.scenarios.probabilities
        factor = min(float(ratios.min()), _STEEPEST)
        slope, constant = self.piece.mean_loss()
        return self._scaled(factor * slope, factor * constant, factor)

    def _add_tangent(self, slope: Array, constant: float) -> None:
        columns, values = np.append(self.sum.columns, self.excess), np.append(-slope, 1.0)
        rows = self.form.model.add_rows(columns, values, lower=constant)
        self._own_rows.append(rows)
        self._tangent_rows.append(rows.first)
