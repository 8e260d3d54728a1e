"""The band of a spectral measure, which has a small kink wherever two losses swap rank."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Mask
from ..masters.model import Solution
from .base import ROUNDING, HingeBand, largest

# Two scenarios have a hinge if they are within this many ranks of each other.
_REACH = 24


class RankBand(HingeBand):
    """The tangent at one ranking of the losses, plus a hinge for each likely swap.

    An equally likely scenario that overtakes `k` others gains at least the `k` ranks' rise in
    weight. Each of its hinges has the least rise per rank within reach, so that the model stays
    below the measure.
    """

    def place(self, weights: Array, width: int) -> None:
        block, total = self.piece, self.sum
        losses = block.losses(weights) / block.unit
        self._order = np.argsort(losses, kind="stable")
        scenario_weights = block.gradient(np.argsort(self._order).astype(float))
        self._slopes = self._swap_slopes(scenario_weights[self._order])
        slope, constant = block.weighted_loss(scenario_weights)
        total.fold, total.fold_constant = (
            slope * self.form.sizes / block.unit,
            constant / block.unit,
        )
        # The swaps that matter are those of a steep hinge over a short distance.
        promise = self._slopes / (_rises(losses[self._order], np.inf) + ROUNDING)
        self._members = np.zeros(promise.shape, dtype=bool)
        self._members.flat[largest(promise.ravel(), width)] = True
        self._take(self._members & (promise > 0))

    def tighten(self, weights: Array, solution: Solution) -> int:
        losses = self.piece.losses(weights)[self._order] / self.piece.unit
        missed = -_rises(losses, 0.0) * self._slopes * ~self._members
        wrong = np.flatnonzero(missed > ROUNDING * self._slopes.max())
        wrong = wrong[largest(missed.flat[wrong], len(self.sum.slopes) // 2)]
        if wrong.size:
            self._members.flat[wrong] = True
            self._take(self._members)
        return len(wrong)

    def _swap_slopes(self, by_rank: Array) -> Array:
        """Row `k - 1` has the slope of the hinge of each rank with the one `k` above it."""
        if pair_weight := self.piece.measure._pair_weight:
            # Beside its tangent, an absolute value is a hinge of slope two.
            chances = self.piece.scenarios.probabilities[self._order]
            return 2 * pair_weight * chances * (chances + _rises(chances, 0.0))
        least = np.min(_rises(by_rank, np.inf) / np.arange(1, _REACH + 1)[:, None], axis=0)
        least[-1] = 0.0
        return np.tile(least, (_REACH, 1))

    def _take(self, members: Mask) -> None:
        self._members = members
        steps, ranks = np.nonzero(members)
        overtaking, constants = self.piece.scenario_losses(self._order[ranks])
        overtaken, more = self.piece.scenario_losses(self._order[ranks + steps + 1])
        rows = self._in_model_units(overtaking - overtaken, constants - more, more=0)
        self.sum.matrix, self.sum.constants = rows
        self.sum.slopes = self._slopes[steps, ranks]


def _rises(values: Array, past_the_end: float) -> Array:
    """Row `k - 1` is `values[i + k] - values[i]`, for `k` up to the reach."""
    rises = np.full((_REACH, len(values)), past_the_end)
    for step in range(1, min(_REACH + 1, len(values))):
        rises[step - 1, :-step] = values[step:] - values[:-step]
    return rises
