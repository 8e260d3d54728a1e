"""Screening: a sum of hinges, modelled by only the scenarios near its kink."""

from __future__ import annotations

import math

import numpy as np

from ...measures.capabilities import Combination, Hinge
from ...measures.risk_block import RiskBlock
from ...core.arrays import Array, Indices
from ...scenarios.scenario_set import mean_returns
from ..masters.dual_simplex import Hinges
from ..masters.formulation import Formulation
from ..masters.model import LinearModel, Rows, Solution
from ..outcomes import Guess, Multipliers

# How much of an estimated multiplier the hinges carry, in the dual form. Tangents carry the rest.
_SHARE = 0.95
# The band on each side of the kink, in roots of (scenarios beyond it) * (weights that can move).
_WIDTH = 1.5


class Band:
    """Scenarios well above the kink are folded into one linear term, and those well below are left
    out. That understates the excess, so the model is a relaxation. It is exact at any solution that
    leaves none of them on the wrong side.

    In the dual form a hinge is a column bounded by its multiplier, which in a limit is not known
    beforehand. The hinges are then priced into the objective at a little less than its latest
    estimate, and tangents of the excess take up the difference. That too is a relaxation, and each
    solve is close to a Newton step on the multiplier.
    """

    def __init__(self, block: RiskBlock, hinge: Hinge, form: Formulation, guess: Guess) -> None:
        self.piece, self.hinge, self.form = block, hinge, form
        self.kink, self.excess = (int(index) for index in form.model.add_variables(2))
        self.columns = np.append(np.arange(form.count), self.kink)
        self._own_rows: list[Rows] = []
        self._tangent_rows: list[int] = []
        self._value_row = self._link(hinge.value, -1.0, -math.inf, 0.0).first
        if hinge.condition:
            self._link(hinge.condition, 0.0, hinge.lower / block.unit, hinge.upper / block.unit)
        self._screen(guess.weights)
        price = form.model.cost[form.variables[block]]
        self._floor = self.multiplier = price * hinge.value.excess
        self._searching = form.is_limited(block) or bool(hinge.condition and hinge.condition.excess)
        self._drop = 1 - _SHARE
        if self._searching:
            earlier = guess.multipliers.get(block.label, Multipliers())
            if form.is_limited(block):
                price = earlier.block * block.unit / form.scale
            self._aim_at(price * earlier.excess)
            self._add_tangent(np.zeros(len(self.columns)), 0.0)
            self._add_tangent(*self._uniform_sum())
            losses = block.losses(guess.weights)
            self._add_tangent(*self._sum(losses > hinge.locate(losses)))

    def hinges(self) -> Hinges:
        """The band for the dual form."""
        parts = self._matrix, self._constants, self.hinge.slopes[self._members], *self._fold
        return Hinges(self.multiplier, self.columns, self.excess, *parts)

    def add_to(self, model: LinearModel) -> Rows:
        """Add the band in primal form, and give the scenarios' rows. The excess's row follows."""
        count = len(self._members)
        rises = model.add_variables(count, lower=0.0)
        columns = np.column_stack([np.tile(self.columns, (count, 1)), rises])
        values = np.column_stack([-self._matrix, np.ones(count)])
        rows = model.add_rows(columns, values, lower=self._constants)
        total = np.concatenate([-self._fold[0], -self.hinge.slopes[self._members], [1.0]])
        model.add_rows(np.concatenate([self.columns, rises, [self.excess]]), total, self._fold[1])
        return rows

    def widen(self, weights: Array, solution: Solution) -> bool:
        """Take in the scenarios that the solution puts on the wrong side, if there are any."""
        beyond = self.piece.losses(weights) / self.piece.unit - solution.values[self.kink]
        beyond *= -self._side
        wrong = np.flatnonzero(beyond > 1e-11)
        # A poor solution misplaces many that will not matter, so only the worst are taken.
        most = max(self._width, len(self._members) // 2)
        if len(wrong) > most:
            wrong = wrong[np.argpartition(beyond[wrong] * self.hinge.slopes[wrong], -most)[-most:]]
        if wrong.size:
            self._admit(wrong)
        return bool(wrong.size)

    def refine_dual(self, weights: Array, solution: Solution, duals: Array) -> None:
        """After a solve in dual form: widen the band, and improve the multiplier."""
        used = self.multiplier
        if self._searching:
            if used > 0:
                slope, constant = self._fold
                shares = duals / used
                self._add_tangent(
                    slope + shares @ self._matrix, constant + shares @ self._constants
                )
            if used <= self._floor:
                losses = self.piece.losses(weights)
                for kink in {
                    solution.values[self.kink] * self.piece.unit,
                    self.hinge.locate(losses),
                }:
                    self._add_tangent(*self._sum(losses > kink))
            spare = self._spare(solution)
            if spare > 1e-9 * used:
                self._drop = 1 - _SHARE
                self._aim_at(used + spare)
            else:  # The multiplier was too high, and nothing says by how much.
                self._drop = min(2 * self._drop, 1.0)
                self.multiplier = self._floor + (used - self._floor) * (1 - self._drop)
        if used > 0:
            self.widen(weights, solution)

    def forget_multiplier(self) -> bool:
        """Too high a multiplier can leave the model unbounded. Say whether it may have been."""
        was_raised, self.multiplier = self.multiplier > self._floor, self._floor
        return bool(was_raised)

    def multipliers(self, solution: Solution, used: float) -> Multipliers:
        price = -float(solution.row_duals[self._value_row])
        if not price > 1e-9:
            return Multipliers()
        excess = (used + self._spare(solution)) / price
        return Multipliers(price * self.form.scale / self.piece.unit, excess)

    def slope(self, solution: Solution, used: float, duals: Array) -> Array | None:
        """The block's subgradient by the solution's duals, if the block has a price."""
        price, count = -solution.row_duals[self._value_row], self.form.count
        if not price > 1e-9:
            return None
        total = used * self._fold[0][:count] + duals @ self._matrix[:, :count]
        for rows in self._own_rows:
            total -= solution.row_duals[rows.span] @ rows.values[:, :count]
        return np.asarray(total / price * self.piece.unit / self.form.sizes)

    def scenario_weights(self, used: float, duals: Array) -> Array:
        """The hinges' share of that subgradient, in the losses."""
        weights = np.where(self._side > 0, self.hinge.slopes, 0.0)
        weights[self._members] = np.maximum(duals, 0) / used
        return weights

    def _spare(self, solution: Solution) -> float:
        solved = [row for row in self._tangent_rows if row < len(solution.row_duals)]
        return float(solution.row_duals[solved].sum())

    def _aim_at(self, estimate: float) -> None:
        """Leave the multiplier where it is if it will do, as a change costs pivots."""
        room, used = max(estimate - self._floor, 0.0), self.multiplier - self._floor
        if not (2 * _SHARE - 1) * room <= used <= room:
            self.multiplier = self._floor + _SHARE * room

    def _screen(self, weights: Array) -> None:
        # A touch of every asset orders the scenarios even when the guess is all cash.
        losses = self.piece.losses(weights + 1e-6 * self.form.sizes / len(weights))
        count = len(losses)
        kink = self.hinge.locate(losses)
        if np.count_nonzero(losses == kink) > 1:
            # The band must reach the rank at which the tail ends, however many scenarios tie.
            losses = losses + 1e-9 * self.piece.unit * (np.arange(count) * 0.6180339887 % 1)
            kink = self.hinge.locate(losses)
        above = int(np.count_nonzero(losses > kink))
        # The kink is blurred by the error of the guess, which grows with the weights that can move.
        lower, upper = self.form.program.bounds
        free = min(2 * int(((lower < weights) & (weights < upper)).sum()) + 10, len(weights))
        self._width = int(max(_WIDTH * math.sqrt(min(above, count - above) * free), free + 10))
        top, bottom = max(above - self._width, 0), min(above + self._width, count)
        ranked = np.argpartition(-losses, [top, bottom - 1])
        self._side = np.full(count, -1, dtype=np.int8)
        self._side[ranked[:top]] = 1
        self._side[ranked[top:bottom]] = 0
        self._fold = self._sum(self._side > 0) if top else (np.zeros(len(self.columns)), 0.0)
        self._members = np.zeros(0, dtype=np.intp)
        self._matrix, self._constants = np.zeros((0, len(self.columns))), np.zeros(0)
        self._admit(np.sort(ranked[top:bottom]))

    def _admit(self, rows: Indices) -> None:
        slopes, constants = self.piece.scenario_losses(rows)
        matrix = np.column_stack(
            [slopes * (self.form.sizes / self.piece.unit), -np.ones(len(rows))]
        )
        constants = constants / self.piece.unit
        unfolded = np.where(self._side[rows] > 0, self.hinge.slopes[rows], 0.0)
        self._fold = self._fold[0] - unfolded @ matrix, self._fold[1] - float(unfolded @ constants)
        self._side[rows] = 0
        self._members = np.append(self._members, rows)
        self._matrix = np.vstack([self._matrix, matrix])
        self._constants = np.append(self._constants, constants)

    def _sum(self, chosen: np.ndarray) -> tuple[Array, float]:
        """The sum of the chosen scenarios' `slopes * (loss - kink)`, in the model's variables."""
        slopes = np.where(chosen, self.hinge.slopes, 0.0)
        return self._scaled(*self.piece.weighted_loss(slopes), float(slopes.sum()))

    def _uniform_sum(self) -> tuple[Array, float]:
        """A tangent for a kink far below the losses, which stops it from falling without end."""
        factor = min(float((self.hinge.slopes / self.piece.scenarios.probabilities).min()), 20.0)
        slope, constant = self._mean_loss()
        return self._scaled(factor * slope, factor * constant, factor)

    def _mean_loss(self) -> tuple[Array, float]:
        block = self.piece
        means = mean_returns(block.scenarios)
        shift = 0.0 if block.offset is None else block.scenarios.probabilities @ block.offset
        return -means, float(shift + means @ block.origin)

    def _scaled(self, slope: Array, constant: float, mass: float) -> tuple[Array, float]:
        unit = self.piece.unit
        return np.append(slope * self.form.sizes / unit, -mass), constant / unit

    def _link(self, parts: Combination, own: float, lower: float, upper: float) -> Rows:
        """A row on the kink, the mean loss, the excess and `own` times the block's variable."""
        slope, constant = self._mean_loss() if parts.mean else (np.zeros(self.form.count), 0.0)
        values, constant = self._scaled(parts.mean * slope, parts.mean * constant, -parts.kink)
        columns = np.append(self.columns, [self.excess, self.form.variables[self.piece]])
        values = np.append(values, [parts.excess, own])
        rows = self.form.model.add_rows(columns, values, lower - constant, upper - constant)
        self._own_rows.append(rows)
        return rows

    def _add_tangent(self, slope: Array, constant: float) -> None:
        columns, values = np.append(self.columns, self.excess), np.append(-slope, 1.0)
        rows = self.form.model.add_rows(columns, values, lower=constant)
        self._own_rows.append(rows)
        self._tangent_rows.append(rows.first)
