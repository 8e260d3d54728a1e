"""VaR and range VaR, by giving up the worst scenarios and minimising a CVaR of the rest.

A mean of the losses ranked from `a` to `b` is the CVaR of what is left without the worst `a`. Any
other scenarios of that probability leave a CVaR that is no less. So with the scenarios fixed at
those of the present weights, that CVaR is a convex bound that is tight there, and a step on it is
never for the worse. Such steps soon stall, so the range starts wide, and narrows step by step.
"""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Array
from ...measures.capabilities import Confidences
from ...measures.catalog import CVaR, WorstLoss
from ...measures.pieces import Expression
from ...measures.quantiles import LEVEL_SLACK, rank
from ...measures.risk_block import RiskBlock
from ...scenarios.scenario_set import take_rows
from ..outcomes import (
    Candidate,
    Guess,
    Infeasible,
    Method,
    NoAnswer,
    OutOfTime,
    RouteFailed,
    Stopping,
    Unbounded,
)
from ..program import Program
from ..verify import first_fault
from .neighbours import most_solves
from .selections import Selections


class Widening(NamedTuple):
    """A range of ranks that is wider by `width` times the probability that the measure ignores.

    The share `outward` of that is added on the side of the worse losses. At 1 it is a bound.
    """

    width: float
    outward: float = 1.0


#: The convex block that stands for each quantile.
StandIns: TypeAlias = dict[RiskBlock, RiskBlock]

_EXACT = Widening(0.0)
# Each step leaves this share of the width. A slower pass takes more steps to a better answer.
_SLOW_RATE, _QUICK_RATE = 0.8, 0.5
# Later passes start from the best answer yet, at each of these in turn.
_SHAKES = [Widening(*each) for each in [(1.5, 0.5), (1, 0), (0.6, 0.5), (0.3, 0), (0, 1)]]
# After a round without, each pass has noise from this range, in standard deviations of the loss.
# Little suits many scenarios, and much suits few. Its seed is fixed.
_LEAST_NOISE, _MOST_NOISE = 0.2, 4.0
# A pass narrows until the width is this share, or half a scenario; then it takes some exact steps.
_NARROWEST, _EXACT_STEPS = 0.01, 4
# Weights that agree to this many digits are one point, from which one exact step is enough.
_SAME_DIGITS = 8
# Beside integer rules, the selection is made afresh at each of these widenings.
_RESELECTIONS = (Widening(0.6, 0.5), Widening(0.2))


class Narrowing:
    """The search. `choose` answers a program with integer rules, and `convex` one without."""

    def __init__(self, program: Program, stopping: Stopping, convex: Method, choose: Method):
        self._program, self._stopping = program, stopping
        self._convex, self._choose = convex, choose
        self._inner = Stopping(stopping.tolerance, stopping.deadline)
        #: The point to go on from: the best, or else the nearest to keeping the limits.
        self._centre: Candidate | None = None
        self._breach, self._value = math.inf, math.inf
        self._steps, self._bound, self._random = 0, -math.inf, np.random.default_rng(0)
        self._stepped_from: set[bytes] = set()
        blocks = program.quantiles
        ignored = max(len(each.scenarios) * (1 - _confidences(each).upper) for each in blocks)
        self._narrowest = max(_NARROWEST, 0.5 / ignored)

    def search(self, guess: Guess | None, bound: float) -> Candidate:
        """The best answer that is met. One at the `bound` ends the search."""
        self._bound = bound
        try:
            stand_ins = {block: _stand_in(block) for block in self._program.quantiles}
            first = self._step(stand_ins, guess, self._choose)
            self._narrow(first.guess, Widening(_SLOW_RATE), _SLOW_RATE)
            if self._program.is_discrete:
                self._reselect()
            if guess is not None:
                self._narrow(guess, _EXACT, _QUICK_RATE)
            self._shake()
        except OutOfTime:
            if self._breach:
                raise
        if self._centre is None or self._breach:
            raise RouteFailed("no weights that were tried keep the limit on the quantile")
        return self._centre

    def _reselect(self) -> None:
        for widening in _RESELECTIONS:
            with contextlib.suppress(NoAnswer):
                start = self._centre_guess()
                chosen = self._step(self._trim(start, widening), start, self._choose)
                self._narrow(chosen.guess, widening, _SLOW_RATE)

    def _centre_guess(self) -> Guess:
        assert self._centre is not None
        return self._centre.guess

    def _narrow(self, guess: Guess, start: Widening, rate: float, noise: float = 0.0) -> None:
        """Step from a widening to none. The first ranks the losses with some noise added."""
        widening = start
        with contextlib.suppress(Infeasible, RouteFailed):
            while widening.width >= self._narrowest or widening is start:
                # A range that is no bound can be unbounded where the measure is not.
                with contextlib.suppress(Unbounded):
                    guess = self._step(self._trim(guess, widening, noise), guess, self._keep).guess
                widening, noise = widening._replace(width=rate * widening.width), 0.0
            for _ in range(_EXACT_STEPS):
                point = np.round(guess.weights / self._program.sizes, _SAME_DIGITS).tobytes()
                if point in self._stepped_from:
                    return
                self._stepped_from.add(point)
                guess = self._step(self._trim(guess, _EXACT), guess, self._keep).guess

    def _shake(self) -> None:
        """Narrow again and again from near the best answer, until the work is spent."""
        last = self._steps + most_solves(self._program, self._centre_guess().weights)
        for start in _SHAKES:
            if self._steps < last and not self._is_done:
                self._narrow(self._centre_guess(), start, _SLOW_RATE)
        for start in itertools.cycle(_SHAKES):
            if self._steps >= last or self._is_done:
                return
            noise = _LEAST_NOISE * (_MOST_NOISE / _LEAST_NOISE) ** self._random.uniform()
            self._narrow(self._centre_guess(), start, _QUICK_RATE, noise)

    @property
    def _is_done(self) -> bool:
        gap = self._program.gap(self._value, self._bound)
        return not self._breach and gap <= self._stopping.tolerance

    def _trim(self, guess: Guess, widening: Widening, noise: float = 0.0) -> StandIns:
        stand_ins = {}
        for block in self._program.quantiles:
            losses = block.losses(guess.weights)
            if noise:
                losses = losses + noise * losses.std() * self._disturbance(block)
            stand_ins[block] = _trimmed(block, losses, widening)
        return stand_ins

    def _disturbance(self, block: RiskBlock) -> Array:
        """The losses of a random long-short portfolio, with a standard deviation of one."""
        trade = self._random.normal(size=len(block.origin))
        losses = block.losses(block.origin + (trade - trade.mean()) * self._program.sizes)
        return losses / (losses.std() or 1.0)

    def _keep(self, program: Program, stopping: Stopping, guess: Guess | None) -> Candidate:
        """The optimum for the selection of the guess."""
        assert guess is not None
        space = Selections(program)
        found = self._convex(space.convex(space.around(guess.weights, space.open)), stopping, guess)
        return space.answer(found, found.bound)

    def _step(self, bounds: StandIns, guess: Guess | None, solve: Method) -> Candidate:
        """The optimum with these pieces for the quantiles, or the least breach of their limits."""
        self._stopping.seconds_left()
        self._steps += 1
        program = self._program.substituted(bounds)
        limited = [
            self._program.has_quantile(row) and not row.penalty for row in self._program.rows
        ]
        if any(limited) and (guess is None or first_fault(program, guess.weights)):
            found = solve(_least_breach(program, limited), self._inner, guess)
            self._consider(found)
            if first_fault(program, found.weights):
                return found
            guess = found.guess
        found = solve(program, self._inner, guess)
        self._consider(found)
        return found

    def _consider(self, found: Candidate) -> None:
        program, weights = self._program, found.weights
        breach = 0.0
        if first_fault(program, weights):
            rooms = [program.room(row, weights) for row in program.rows if not row.penalty]
            breach = sum(max(-room, 0.0) for room in rooms) or 1.0
        value = program.value(weights)
        if (breach, value) <= (self._breach, self._value):
            self._centre, self._breach, self._value = found, breach, value


def _least_breach(program: Program, limited: list[bool]) -> Program:
    rows = [
        dataclasses.replace(row, penalty=1 / program.scale(row, 0.0)) if is_limited else row
        for row, is_limited in zip(program.rows, limited, strict=True)
    ]
    nothing = Expression(np.zeros(len(program.assets)), unit=1 / program.size)
    return program.replace(objective=nothing, rows=tuple(rows))


def _confidences(block: RiskBlock) -> Confidences:
    assert block.measure._confidences is not None
    return block.measure._confidences


def _stand_in(block: RiskBlock) -> RiskBlock:
    level = _confidences(block).stand_in
    return dataclasses.replace(block, measure=CVaR(level, allow_low=True))


def _trimmed(block: RiskBlock, losses: Array, widening: Widening) -> RiskBlock:
    """The CVaR of the scenarios that are left, without those of the worst `losses`."""
    lower, upper, _ = _confidences(block)
    added = widening.width * (1 - upper)
    given_up, tail = 1 - upper - widening.outward * added, upper - lower + added
    probabilities = block.scenarios.probabilities
    order, beyond = rank(losses, probabilities)
    left = np.zeros(len(order))
    left[order] = np.minimum(beyond[1:] - given_up, probabilities[order])
    left[order[-1]] = probabilities[order[-1]]
    kept = np.flatnonzero(left > np.minimum(LEVEL_SLACK, probabilities / 2))
    # Rounding must not make equal probabilities unequal, as those are quicker to rank.
    left = np.where(left > probabilities - LEVEL_SLACK, probabilities, left)[kept]
    level = max(1 - tail / left.sum(), LEVEL_SLACK)
    trimmed = dataclasses.replace(
        block,
        measure=WorstLoss() if tail <= left.min() else CVaR(level, allow_low=True),
        scenarios=take_rows(block.scenarios, kept, left),
        offset=None if block.offset is None else block.offset[kept],
    )
    trimmed.label = block.label  # A guess keeps its multipliers by label.
    return trimmed
