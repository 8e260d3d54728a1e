"""The search for the barrier's multiple `k` under limits.

The budget stays a constraint, so every step keeps the whole mandate. `k` meets the budget when that
has no shadow price. Where no `k` does, because a limit pins the weights, the limit wins.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...outcomes import Candidate, Guess
from ...program import Program
from ...verify import first_fault
from .limits import imply_budget, row_slacks, sizing_rows

# The search is in `log(k)`. It stays this close to its start, and moves at most so far at once.
_REACH, _LONGEST_STEP = 12, 2.5
_MOST_SOLVES = 40
# The share of the tolerance that `k` may use. The rest is for the solves.
_TOLERANCE_SHARE = 0.25
# A bracket this narrow is a point, and weights that move by less than this share have not moved.
_NARROWEST, _STILL = 1e-7, 1e-7
# With no slope to go by, `k` falls to no less than this share of itself.
_LARGEST_CUT = 0.1
# A floor on the weights can hold the excess level over a wide range of `k`. While a step leaves
# this share of it, the next is so many times as long. One this long that moves no weight ends it.
_PLATEAU, _PLATEAU_GROWTH, _LONG_STEP = 0.9, 4, 2
# Tight limits are eased by about the first share of their scale, which is enough to tell their
# prices apart. They count as tight within the second, and are set aside by the third.
_EASING, _TIGHT, _SET_ASIDE = 1e-3, 1e-4, 0.1


class _Trial(NamedTuple):
    log_k: float
    #: By about what share `k` was too large.
    excess: float


class BarrierSearch:
    """`solve(program, k, guess)` gives the optimum of a program with `k` times the barrier."""

    def __init__(
        self,
        program: Program,
        budget: int,
        solve: Callable[[Program, float, Guess], Candidate],
        tolerance: float,
    ) -> None:
        self._program, self._budget, self._solve = program, budget, solve
        self._tolerance, self._sizing = _TOLERANCE_SHARE * tolerance, sizing_rows(program, budget)

    def run(self, guess: Guess, first_k: float) -> tuple[Candidate, float]:
        """The weights, and their `k`.

        A limit that binds only because the budget does, such as `Gross() <= 1`, can take over the
        budget's price, and then any `k` seems to meet it. Once each tight limit is eased by an
        amount of its own, those redundant ones go slack, and are set aside.
        """
        program, budget = self._program, self._budget
        found, k = self._secant(program, guess, first_k)
        tight = row_slacks(program, found.weights) < _TIGHT
        is_invested = tight[budget]
        tight[budget] = False
        if not (is_invested and imply_budget(program, tight, budget, found.weights)):
            return found, k
        amounts = _EASING * (1 + np.cumsum(tight) / tight.sum())
        eased = program.eased(np.where(tight, amounts, 0.0))
        near, near_k = self._secant(eased, found.guess, first_k)
        redundant = tight & (row_slacks(eased, near.weights) > _TIGHT / tight.sum())
        without = program.eased(np.where(redundant, _SET_ASIDE, 0.0))
        better, better_k = self._secant(without, near.guess, near_k)
        if first_fault(program, better.weights):
            return found, k
        return better, better_k

    def _secant(self, program: Program, guess: Guess, k: float) -> tuple[Candidate, float]:
        """The secant method on `log(k)`, kept within a bracket once there is one."""
        log_k, earlier = math.log(k), None
        low, high = log_k - _REACH, log_k + _REACH
        for _ in range(_MOST_SOLVES):
            k = math.exp(log_k)
            found = self._solve(program, k, guess)
            trial = _Trial(log_k, self._excess(found, k))
            if abs(trial.excess) < self._tolerance or high - low < _NARROWEST:
                break
            is_still = np.abs(found.weights - guess.weights).max() < _STILL * program.size
            if is_still and _plateau_length(earlier, trial) > _LONG_STEP:
                break
            if trial.excess > 0:
                high = log_k
            else:
                low = log_k
            log_k += _next_step(earlier, trial)
            if not low < log_k < high:
                log_k = (low + high) / 2
            earlier, guess = trial, found.guess
        return found, k

    def _excess(self, found: Candidate, k: float) -> float:
        row = self._program.rows[self._budget]
        unspent = 1 - row.expression.value(found.weights) / row.upper
        return float(-found.row_prices[self._sizing].sum() * row.upper / k - unspent)


def _plateau_length(earlier: _Trial | None, trial: _Trial) -> float:
    """The length of the last step if it hardly changed the excess, and otherwise zero."""
    if earlier and trial.excess / earlier.excess > _PLATEAU:
        return abs(trial.log_k - earlier.log_k)
    return 0.0


def _next_step(earlier: _Trial | None, trial: _Trial) -> float:
    step = math.log(max(1 - trial.excess, _LARGEST_CUT))
    if earlier:
        run, rise = trial.log_k - earlier.log_k, trial.excess - earlier.excess
        if rise * run > 0:
            step = -trial.excess * run / rise
    length = max(abs(step), _PLATEAU_GROWTH * _plateau_length(earlier, trial))
    return math.copysign(min(length, _LONGEST_STEP), step)
