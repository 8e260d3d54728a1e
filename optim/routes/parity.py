"""Risk parity: least `risk(w) - k * budgets @ log(w)`, with `k` set to meet the budget."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.labels import list_labels
from ...core.solve_errors import InfeasibleError
from ...measures.pieces import Clock, Expression, Piece, no_clock
from ...measures.structures import Logarithms
from ...problems.goals import Goal
from ...problems.terms.polyhedral import Largest
from ..binder import Binder
from ..outcomes import Candidate, Guess, Infeasible, RouteFailed, Stopping, Unbounded
from ..program import Program, Row
from ..sizing import negligible
from ..verify import feasible, first_fault
from . import newton
from .interior import screen_with_interior_point
from .parity_limits import (
    budget_row,
    can_be_held,
    imply_budget,
    least_positions,
    row_slacks,
    sizing_rows,
)
from .relaxation import Relaxation, through_cvxpy
from .route import Route
from .router import Router
from .shape import Shape
from .textbook import conic_solvers

_HELD = "the assets that risk parity holds"
_EASING = 1e-3

_Search = Callable[[Program, Guess, float], tuple[Candidate, float]]


class _Barrier(Piece):
    label = "the logarithms of risk parity"
    smooth = structured = True

    def __init__(self, budgets: Array, size: float) -> None:
        self._budgets, self._held, self._size = budgets, np.flatnonzero(budgets), size

    def value(self, weights: Array) -> float:
        held = weights[self._held] / self._size
        return -float(self._budgets[self._held] @ np.log(held)) if held.min() > 0 else math.inf

    def longest_step(self, weights: Array, target: Array) -> float:
        fall = float((1 - target[self._held] / weights[self._held]).max())
        return 0.7 / max(fall, 0.7)

    def structure(self, clock: Clock = no_clock) -> Logarithms:
        return Logarithms(self._budgets, self._size)

    def expand(self, weights: Array, clock: Clock = no_clock) -> tuple[float, Array, Array]:
        divisor = np.where(self._budgets > 0, weights, 1.0)
        return self.value(weights), -self._budgets / divisor, np.diag(self._budgets / divisor**2)


class Parity:
    """The search for `k`.

    The budget stays a constraint, so every step keeps the whole mandate. `k` meets the budget when
    that has no shadow price. Where no `k` does, because a limit pins the weights, the limit wins.
    After a solve, `limited` says whether a limit kept the shares from their budgets.
    """

    def __init__(self, goal: Goal, binder: Binder, stopping: Stopping) -> None:
        self.term, self.risk = goal.term, binder.bind(goal.term)
        program, given = binder.program, dict(goal.budgets or ())
        if given and (absent := [asset for asset in program.assets if asset not in given]):
            raise InputError(f"No value for {list_labels(absent)} in the risk budgets.")
        budgets = np.array([given.get(asset, 1.0) for asset in program.assets])
        self.budgets = budgets / budgets.sum()
        self._held = (budgets > 0) & can_be_held(program, stopping)
        idle = least_positions(program, ~self._held, stopping)
        self._integers = tuple(program.integers)
        self._overruled = bool(idle.any() or budgets[~self._held].any())
        sides = np.where(self._held, 0.0, idle), np.where(self._held, np.inf, idle)
        self.program = self._selected(program.with_box(_HELD, *sides))
        self._budget = budget_row(program)
        self._sizing = sizing_rows(program, self._budget)
        self._barrier = _Barrier(self.budgets * self._held, program.size)
        self._degree = _degree(self.risk)
        self.limited = False

    def solve(self, router: Router, stopping: Stopping) -> Candidate:
        start = self._inner_point(stopping)
        least = self._least_risk(float(start.sum()), stopping)
        routes = self._routes(router)
        return router.first_success(
            routes, lambda route: self._attempt(route, stopping, start, least)
        )

    def shares(self, found: Candidate) -> Array:
        """Each asset's share of the risk."""
        slope = self.risk.slope(found.weights, found.slopes)
        return np.asarray(slope * found.weights / (slope @ found.weights))

    def _residual(self, found: Candidate) -> float:
        return float(np.abs(self.shares(found) - self.budgets).max())

    def _routes(self, router: Router) -> Iterator[Route]:
        shape = Shape(self._at(1.0))
        if not router.is_conic:
            screened = shape.has_only(shape.hinged, shape.structured)
            is_quicker = router.is_automatic and not shape.has_only(shape.smooth)
            if screened and (router.route == "interior" or is_quicker):
                yield Route("screening, interior point", screen_with_interior_point, "residual")
            yield Route("Newton steps, interior point", _newton, "residual")
            if shape.enveloped:
                yield Route("Newton steps and cuts, interior point", _newton_at_kinks, "residual")
        for name in conic_solvers(shape.program, router.solver, required=router.is_conic):
            method, unasked = partial(_newton, solver=name), not router.is_conic
            yield Route(f"conic model, {name}", method, "residual", may_refuse=unasked)

    def _at(self, k: float, program: Program | None = None) -> Program:
        pull = Expression(np.zeros(len(self.budgets)), 0.0, ((k, self._barrier),))
        return (program or self.program).replace(objective=self.risk + pull)

    def _attempt(self, route: Route, stopping: Stopping, start: Array, least: float) -> Candidate:
        k, guess, found = 1.2 * least, Guess(start, {}), None
        if self._degree and not self._overruled:
            # Any k will do here. This one keeps the risk of order one, however quiet an asset is.
            free = max(k, 0.5 * self.risk.unit * self.program.size**self._degree)
            # With cash or a hedge that only a limit keeps small, this has no optimum, or one of
            # next to no risk. The search must not start from such a k: any nearby seems to fit.
            with contextlib.suppress(Unbounded):
                found, factor = self._without_limits(route, stopping, guess, free)
                k = max(k, free * factor**self._degree)
                guess = Guess((found.weights + start) / 2, {})
        limited = False
        if found is None or not self._keeps_every_limit(found.weights):
            search = partial(self._search, route, stopping)
            found, k = self._without_echoes(search, *search(self.program, guess, k), k)
            limited = self._limit_binds(found, k)
        found = _with_valid_slopes(feasible(self.program, found), route.method is _newton_at_kinks)
        gap = self._residual(found)
        self.limited = limited and gap > stopping.tolerance
        # A linear program holds a piecewise-linear part, and does not say which slope it takes.
        kinked = any(piece.polyhedral for _, piece in self.risk.pieces)
        if gap > stopping.tolerance and (limited or kinked):
            value = self._at(k).value(found.weights)
            gap = abs(value - found.bound) / (abs(value) + k)
        if not gap <= stopping.tolerance:
            raise RouteFailed(f"the shares of risk are off by {gap:.2g}")
        return dataclasses.replace(found, residual=gap)

    def _keeps_every_limit(self, weights: Array) -> bool:
        return not (first_fault(self.program, weights) or self.program.penalties(weights))

    def _without_limits(
        self, route: Route, stopping: Stopping, guess: Guess, k: float
    ) -> tuple[Candidate, float]:
        """A homogeneous risk has one parity portfolio up to a factor, which the budget sets."""
        found = route.method(self._at(k).keeping([_HELD]), stopping, guess)
        row = self.program.rows[self._budget]
        factor = row.upper / found.weights.sum()
        # Half steps settle for a budget that grows as the square of the weights too.
        steps, power = (60, 0.5) if row.expression.pieces or row.expression.constant else (1, 1)
        for _ in range(steps):
            factor *= abs(row.upper / row.expression.value(factor * found.weights)) ** power
        slopes = {piece: x * factor ** (self._degree - 1) for piece, x in found.slopes.items()}
        return dataclasses.replace(found, weights=factor * found.weights, slopes=slopes), factor

    def _search(
        self, route: Route, stopping: Stopping, program: Program, guess: Guess, k: float
    ) -> tuple[Candidate, float]:
        """The secant method on `log k`, kept within a bracket once there is one."""
        level = math.log(k)
        low, high, earlier = level - 12, level + 12, None
        for _ in range(40):
            k = math.exp(level)
            found = route.method(self._at(k, program), stopping, guess)
            surplus = self._surplus(found, k)
            stride = abs(level - earlier[0]) if earlier and surplus / earlier[1] > 0.9 else 0.0
            still = np.abs(found.weights - guess.weights).max() < 1e-7 * self.program.size
            if abs(surplus) < stopping.tolerance / 4 or (stride > 2 and still) or high - low < 1e-7:
                break
            low, high = (low, level) if surplus > 0 else (level, high)
            step = math.log(max(1 - surplus, 0.1))
            if earlier and (surplus - earlier[1]) * (level - earlier[0]) > 0:
                step = -surplus * (level - earlier[0]) / (surplus - earlier[1])
            # A floor on the weights can hold the surplus level over a wide range of k.
            step = math.copysign(max(abs(step), 4 * stride), step)
            earlier, guess = (level, surplus), found.guess
            level += min(max(step, -2.5), 2.5)
            level = level if low < level < high else (low + high) / 2
        return found, k

    def _without_echoes(
        self, search: _Search, found: Candidate, k: float, first: float
    ) -> tuple[Candidate, float]:
        """Set aside the limits that bind only because the budget does, such as `Gross() <= 1`.

        They can take over the budget's price, and then any `k` seems to meet it. Once each tight
        limit is eased by an amount of its own, they are the ones that go slack.
        """
        tight = row_slacks(self.program, found.weights) < _EASING / 10
        met, tight[self._budget] = tight[self._budget], False
        if not (met and imply_budget(self.program, tight, self._budget, found.weights)):
            return found, k
        eased = self.program.eased(_EASING * tight * (1 + np.cumsum(tight) / tight.sum()))
        near, level = search(eased, found.guess, first)
        echoes = tight & (row_slacks(eased, near.weights) > _EASING / 10 / tight.sum())
        better, level = search(self.program.eased(0.1 * echoes), near.guess, level)
        return (found, k) if first_fault(self.program, better.weights) else (better, level)

    def _surplus(self, found: Candidate, k: float) -> float:
        """By about what share `k` is too large."""
        row = self.program.rows[self._budget]
        unspent = 1 - row.expression.value(found.weights) / row.upper
        return float(-found.row_prices[self._sizing].sum() * row.upper / k - unspent)

    def _limit_binds(self, found: Candidate, k: float) -> bool:
        program = self.program
        rows = [program.scale(row, 0.0) for row in program.rows] * np.abs(found.row_prices)
        bounds = np.abs(found.weight_prices[self._held]) * program.size
        return bool(
            self._overruled or np.append(np.delete(rows, self._budget), bounds).max() > 1e-7 * k
        )

    def _selected(self, program: Program) -> Program:
        for name, rule in program.integers.items():
            all_held = self._held * 1e9 * program.size
            if not (rule.rule._suits_parity and rule.is_kept(all_held)):
                raise InputError(
                    f"Risk parity sets a weight for every asset, so it cannot take {name}. Give a "
                    "budget of zero to an asset to leave it out, and round with trade_list."
                )
            program = program.with_box(name, *rule.tally.box(all_held))
        program = program.replace(integers={})
        if program.is_discrete or program.quantiles:
            raise InputError("Risk parity takes only limits that are convex, and no TicketCost.")
        return program

    def _inner_point(self, stopping: Stopping) -> Array:
        """Allowed weights whose least is as large as it can be."""
        held = np.flatnonzero(self._held)
        if not held.size:
            raise InfeasibleError("Risk parity needs positive weights, and the limits allow none.")
        least = Largest(held, -np.ones(len(held)), np.zeros(len(held)))
        objective = Expression(np.zeros(len(self.budgets)), 0.0, ((1.0, least),), 1.0)
        hard = self.program.keeping(self.program.hard_names()).replace(objective=objective)
        rough = dataclasses.replace(stopping, tolerance=1e-3, target=-self.program.size)
        chosen = (_HELD, *self._integers)
        mandate = hard.keeping([name for name in hard.hard_names() if name not in chosen])
        try:
            weights = Router().solve(hard, rough).weights
        except Infeasible:  # If the mandate is at fault by itself, this raises again.
            weights = 0 * Router().solve(mandate, rough).weights
        if weights[held].min() <= 1e-9 * self.program.size:
            raise InfeasibleError(
                "Risk parity needs a positive weight in every asset with a risk budget, and the "
                "limits leave no room for some. Relax them, or give those assets a budget of zero."
            )
        return weights

    def _least_risk(self, invested: float, stopping: Stopping) -> float:
        """The least risk of a fully invested portfolio, above that of holding nothing."""
        rows = list(self.program.rows)
        nothing = min(self.risk.value(0 * self.budgets), self.risk.constant)
        budget = rows[self._budget]
        if budget.lower < budget.upper:
            rows.append(
                Row("", Expression(np.ones(len(self.budgets)), unit=1.0), invested, math.inf)
            )
        program = self.program.replace(rows=tuple(rows), objective=self.risk)
        zero = nothing + negligible(self.risk, program)
        hard = program.keeping(program.hard_names())
        found = Router().solve(hard, dataclasses.replace(stopping, tolerance=1e-6, target=zero))
        if self.risk.value(found.weights) <= zero:
            mix = list_labels(program.assets[found.weights > 1e-6 * program.size])
            raise InfeasibleError(
                f"Risk parity does not exist for {self.term}: a portfolio of {mix} is riskless or "
                "better, so the assets cannot all add to the risk. Leave out cash and hedges, or "
                "give them a budget of zero."
            )
        return self.risk.value(found.weights) - nothing


def _newton(
    program: Program, stopping: Stopping, guess: Guess | None, solver: str | None = None
) -> Candidate:
    """With a solver, the risk is its full conic model. The logarithms take Newton steps even then,
    as exponential cones leave the shares off in the fourth digit.
    """
    assert guess is not None
    if solver is None:
        relaxation = newton.relax(program, guess)
    else:
        whole = [piece for piece in program.blocks if not isinstance(piece, _Barrier)]
        relaxation = Relaxation(program, guess, partial(through_cvxpy, solver=solver), whole)
    found = None
    for point, solution in itertools.islice(
        newton.settled_points(relaxation, stopping, guess.weights), 30
    ):
        found = relaxation.candidate(point.weights, solution)
        if abs(point.objective - found.bound) <= 1e-10 * relaxation.form.scale:
            break
    if found is None:
        raise RouteFailed("the steps did not settle")
    return found


def _newton_at_kinks(program: Program, stopping: Stopping, guess: Guess | None) -> Candidate:
    """Measures that may be at a kink, as EVaR at the worst loss, are cut rather than bent."""
    rough = {piece: copy.copy(piece) for piece in Shape(program).enveloped}
    for twin in rough.values():
        twin.smooth = False
    found = _newton(program.substituted(rough), stopping, guess)
    originals: dict[Piece, Piece] = {twin: piece for piece, twin in rough.items()}
    slopes = {originals.get(piece, piece): slope for piece, slope in found.slopes.items()}
    return dataclasses.replace(found, slopes=slopes)


def _degree(risk: Expression) -> float:
    """The risk's degree of homogeneity, or zero if it is not known to have one."""
    degrees = {1.0} if risk.linear.any() else set()
    for _, piece in risk.pieces:
        degrees.add(piece.homogeneity)
    return degrees.pop() if len(degrees) == 1 else 0


def _with_valid_slopes(found: Candidate, cut: bool) -> Candidate:
    """Keep the solver's subgradients only where they are that, and the gradient is not unique."""
    slopes = {}
    for piece, dual in found.slopes.items():
        if not isinstance(piece, _Barrier):
            own = piece.tangent(found.weights)[1]
            at_kink = cut or not piece.smooth or np.abs(dual - own).max() > 0.01 * np.abs(own).max()
            degree = _degree(Expression(0 * own, 0.0, ((1.0, piece),)))
            # Subgradients of a homogeneous risk agree along the ray from zero. Unless its degree
            # is one, a tangent at a nearby point is off by the distance to that point.
            theirs, ours = float(dual @ found.weights), float(own @ found.weights)
            agrees = abs(theirs - ours) <= (1e-7 if degree == 1 else 1e-4) * abs(ours)
            if at_kink and (agrees or not degree):
                slopes[piece] = dual * (ours / theirs if degree and theirs else 1.0)
    return dataclasses.replace(found, slopes=slopes)
