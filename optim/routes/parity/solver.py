"""`Parity`: from a goal to weights whose shares of the risk have been checked."""

from __future__ import annotations

import contextlib
import dataclasses

import numpy as np

from ....core.arrays import Array
from ....core.errors import InputError
from ....measures.pieces import Expression
from ....problems.goals import Goal
from ...binder import Binder
from ...outcomes import Candidate, Guess, RouteFailed, Stopping, Unbounded
from ...program import Program
from ...verify import feasible, first_fault
from ..route import Route
from ..router import Router
from .budgets import LogBarrier, RiskBudgets
from .limits import budget_row, can_be_held, least_positions, with_selection
from .methods import parity_routes, with_valid_slopes
from .search import BarrierSearch
from .start import inner_point, least_risk

_HELD = "the assets that risk parity holds"
# At the answer `k` is about the portfolio's risk, which is a little above the least possible.
_RISK_OVER_LEAST = 1.2
# Without limits any `k` will do. At least this share of a usual risk keeps the solver's numbers of
# order one, however quiet an asset is.
_LEAST_FREE_K = 0.5
# Half steps, so many of them, settle even for a budget that grows as the square of the weights.
_RESCALINGS = 60
# A limit binds if its shadow price, times its scale, is this share of `k`.
_BINDING = 1e-7


class Parity:
    """After a solve, `limited` says whether a limit kept the shares from their budgets."""

    def __init__(self, goal: Goal, binder: Binder, stopping: Stopping) -> None:
        program, self._stopping = binder.program, stopping
        if goal.groups is not None and program.integers:
            raise InputError(
                f"Risk parity by group cannot take {next(iter(program.integers))}. Within a group "
                "it holds the assets of least risk: use Bounds to leave some out."
            )
        self.term, self.risk = goal.term, binder.bind(goal.term)
        self.budgets = budgets = RiskBudgets.of(goal, program.assets)
        self._held = held = (budgets.shares[budgets.group_of] > 0) & can_be_held(program, stopping)
        forced = least_positions(program, ~held, stopping)
        #: Whether the limits force a position that has no budget, or forbid one that has.
        self._overruled = bool(forced.any() or budgets.shares[budgets.totals(held) == 0].any())
        sides = np.where(held, 0.0, forced), np.where(held, np.inf, forced)
        self._added = (_HELD, *program.integers)
        self.program = with_selection(program.with_box(_HELD, *sides), held)
        self._budget = budget_row(program)
        self._barrier = LogBarrier(budgets, held, program.size)
        self.limited = False

    def solve(self, router: Router) -> Candidate:
        program, stopping = self.program.replace(objective=self.risk), self._stopping
        start = inner_point(program, self._held, self._added, stopping)
        budget = program.rows[self._budget]
        k = _RISK_OVER_LEAST * least_risk(program, self.term, budget, float(start.sum()), stopping)
        routes = parity_routes(self._with_barrier(program, 1.0), router)
        return router.first_success(routes, lambda route: self._attempt(route, start, k))

    def shares(self, found: Candidate) -> Array:
        """Each group's share of the risk."""
        slope = self.risk.slope(found.weights, found.slopes)
        return self.budgets.totals(slope * found.weights) / float(slope @ found.weights)

    def _with_barrier(self, program: Program, k: float) -> Program:
        barrier = Expression(np.zeros(len(program.assets)), 0.0, ((k, self._barrier),))
        return program.replace(objective=self.risk + barrier)

    def _attempt(self, route: Route, start: Array, k: float) -> Candidate:
        """The answer without limits if it keeps them, or else a search from near it."""
        program, guess, found = self.program, Guess(start, {}), None

        def solve(limits: Program, k: float, guess: Guess) -> Candidate:
            return route.method(self._with_barrier(limits, k), self._stopping, guess)

        degree = self.risk.homogeneity
        if degree and not self._overruled:
            free_k = max(k, _LEAST_FREE_K * self.risk.unit * program.size**degree)
            # With cash or a hedge that only a limit keeps small, this has no optimum, or one of
            # next to no risk. The search must not start from such a k: any nearby seems to fit.
            with contextlib.suppress(Unbounded):
                found, factor = self._scaled(solve(program.keeping([_HELD]), free_k, guess))
                k = max(k, free_k * factor**degree)
                guess = Guess((found.weights + start) / 2, {})
        if found is not None and self._keeps_every_limit(found.weights):
            return self._checked(found, route, k, limited=False)
        search = BarrierSearch(program, self._budget, solve, self._stopping.tolerance)
        found, k = search.run(guess, k)
        return self._checked(found, route, k, limited=self._limit_binds(found, k))

    def _scaled(self, found: Candidate) -> tuple[Candidate, float]:
        """A homogeneous risk has one parity portfolio up to a factor, which the budget sets."""
        row = self.program.rows[self._budget]
        factor = row.upper / found.weights.sum()

        def shortfall() -> float:
            return float(abs(row.upper / row.expression.value(factor * found.weights)))

        if row.expression.pieces or row.expression.constant:
            for _ in range(_RESCALINGS):
                factor *= shortfall() ** 0.5
        else:
            factor *= shortfall()
        growth = factor ** (self.risk.homogeneity - 1)
        slopes = {piece: growth * slope for piece, slope in found.slopes.items()}
        return dataclasses.replace(found, weights=factor * found.weights, slopes=slopes), factor

    def _keeps_every_limit(self, weights: Array) -> bool:
        return not (first_fault(self.program, weights) or self.program.penalties(weights))

    def _limit_binds(self, found: Candidate, k: float) -> bool:
        program = self.program
        rows = [program.scale(row, 0.0) for row in program.rows] * np.abs(found.row_prices)
        # The floor of zero within a group is part of risk parity, and no limit on it.
        on_zero = (found.weight_prices > 0) & (program.bounds[0] == 0)
        bounds = np.abs(found.weight_prices[self._held & ~on_zero]) * program.size
        prices = np.append(np.delete(rows, self._budget), bounds)
        return bool(self._overruled or prices.max(initial=0) > _BINDING * k)

    def _checked(self, found: Candidate, route: Route, k: float, limited: bool) -> Candidate:
        """The gap is the shares' error or, where they need not match, the barrier problem's."""
        tolerance = self._stopping.tolerance
        found = with_valid_slopes(feasible(self.program, found), route)
        gap = float(np.abs(self.shares(found) - self.budgets.shares).max())
        self.limited = limited and gap > tolerance
        # A linear program holds a piecewise-linear part, and does not say which slope it takes.
        kinked = any(piece.polyhedral for _, piece in self.risk.pieces)
        if gap > tolerance and (limited or kinked):
            value = self._with_barrier(self.program, k).value(found.weights)
            gap = abs(value - found.bound) / (abs(value) + k)
        if not gap <= tolerance:
            raise RouteFailed(f"the shares of risk are off by {gap:.2g}")
        return dataclasses.replace(found, residual=gap)
