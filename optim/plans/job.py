"""Solving a plan: its program goes the way of any other, and its answer is cut into periods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.solve_errors import UnboundedError
from ...measures.thin_tail import warn_of_thin_tail
from .. import explain
from ..binder import Binder
from ..caveats import warn_of_slips
from ..constraint_table import Limit, Prices, limits_at
from ..evaluation import Evaluation, objective_value
from ..job import Job, Settings
from ..outcomes import Candidate, Guess, RouteFailed
from ..program import Program
from ..sizing import size_of
from ..solvency import solvent_guess
from ..verify import first_fault
from .stacking import Period, stacked

# The periods' own objectives add up to the program's within this gap, which is rounding.
_AGREEMENT = 1e-9


class Stage(NamedTuple):
    """One period's answer: its problem from the weights before it, and its limits with prices."""

    evaluation: Evaluation
    limits: tuple[Limit, ...]


class Planned(NamedTuple):
    stages: list[Stage]
    objective: float
    gap: float


class PlanJob(Job[Planned]):
    """One call of `plan`. `ends` are the weights that it starts from, and any that it ends at."""

    def __init__(self, periods: Sequence[Period], ends: Array, settings: Settings) -> None:
        self._periods = periods
        rules = {
            p.named(name): rule for p in periods for name, rule in p.problem.constraints.items()
        }
        super().__init__(rules, settings, size_of(ends))

    def _bind(self, size: float | None) -> None:
        self.program = self.overview = stacked(self._periods, size, self.least_size)

    def _search(self, guess: Guess | None) -> tuple[Program, Candidate]:
        guess = solvent_guess(self.program, guess, self.stopping.deadline)
        return self.program, self._minimise(self.program, guess)

    def _answer(self, program: Program, found: Candidate) -> Planned:
        """Each period is checked again as the problem that it was given as, from its holdings."""
        stages = [self._stage(step, program, found) for step in range(program.periods)]
        discounts = [period.discount for period in self._periods]
        objective = float(np.dot(discounts, [stage.evaluation.objective for stage in stages]))
        least = self._periods[0].goal.sign * objective
        if program.gap(least, program.value(found.weights)) > _AGREEMENT:
            raise RouteFailed("the periods' own objectives do not add up to the plan's")
        for block in program.risk_blocks:
            warn_of_thin_tail(block.measure, block.scenarios.probabilities)
        gap = program.gap(least, found.bound) if found.proved else math.nan
        return Planned(stages, objective, gap)

    def _stage(self, step: int, program: Program, found: Candidate) -> Stage:
        period, path = self._periods[step], found.weights.reshape(program.periods, -1)
        problem = period.problem.with_holdings(path[step - 1]) if step else period.problem
        binder, weights = Binder(problem, program.size, program.spread[: program.width]), path[step]
        own = binder.program.replace(objective=period.goal.sign * binder.bind(period.goal.term))
        if fault := first_fault(own, weights):
            raise RouteFailed(period.named(fault))
        if not step:
            warn_of_slips(problem, own)
        evaluation = Evaluation(problem, objective_value(problem, binder, weights), True, weights)
        rows = zip(program.rows, found.row_prices, strict=True)
        by_key = {(row.name, row.asset): price for row, price in rows}
        row_prices = [by_key.get((period.named(row.name), row.asset), 0.0) for row in own.rows]
        weight_prices = found.weight_prices.reshape(path.shape)[step]
        prices = Prices(np.array(row_prices), weight_prices, period.goal.sign)
        return Stage(evaluation, _limits(period, own, weights, prices, found))

    def _unbounded(self, weights: Array | None) -> UnboundedError:
        if weights is None:
            return explain.unbounded(self._periods[0].problem, None)
        path = weights.reshape(len(self._periods), -1)
        step = int(np.abs(path).max(axis=1).argmax())
        error = explain.unbounded(self._periods[step].problem, path[step])
        return UnboundedError(f"In {self._periods[step].title}: {error}", error.direction)


def _limits(
    period: Period, program: Program, weights: Array, prices: Prices, found: Candidate
) -> tuple[Limit, ...]:
    """Bounds on a trade tie two periods, so they have prices apart from those on the weights."""
    limits: list[Limit] = []
    boxes = {}
    # The first box that holds a weight takes its price, and that is to be `final`.
    for name in sorted(program.boxes, key=lambda name: name != period.final):
        if (own := found.trade_prices.get(period.named(name))) is None:
            boxes[name] = program.boxes[name]
        else:
            alone = Prices(np.zeros(0), own, prices.sign)
            limits += limits_at(program.keeping([name]), [name], weights, alone)
    names = list(period.problem.constraints)
    limits += limits_at(program.replace(boxes=boxes), names, weights, prices)
    return tuple(sorted(limits, key=lambda limit: names.index(limit.rule)))
