"""`solve`: from a problem to a checked allocation, or to an error that says why there is none."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError, hearing_warnings
from ..core.solve_errors import UnboundedError
from ..measures.terms import Ratio, Term
from ..problems.problem import Problem
from . import explain
from .allocation import Allocation
from .binder import Binder
from .caveats import (
    warn_of_marginal_shares,
    warn_of_missed_budgets,
    warn_of_oddities,
    warn_of_slips,
)
from .constraint_table import Prices
from .evaluation import objective_value, require_problem, risk_measures
from .job import Job, RouteName
from .job import Settings as Settings
from .noise import warn_of_noise
from .outcomes import Candidate, Guess
from .program import Program
from .routes.local import refuse_what_is_not_convex
from .routes.parity import Parity
from .routes.ratio import best_ratio
from .solvency import solvent_guess
from .verify import first_fault, snapped

#: Bands and Hessians are dense, and grow with the square of this.
MOST_ASSETS = 10_000


def solve(
    problem: Problem,
    route: RouteName = "auto",
    solver: str | None = None,
    tolerance: float = 1e-6,
    time_limit: float | None = None,
) -> Allocation:
    """The best weights, checked on all the scenarios by the exact evaluators.

    Args:
        problem: What to solve.
        route: "auto" takes the quickest route that suits, and falls back on others. "simplex"
            suits books with few free weights, and "interior" those with many. "conic" is the full
            textbook cvxpy model. "local" searches briefly for a good answer to a problem with
            integer rules, VaR or a floor on Gross(), and does not prove it to be the best.
        solver: An installed cvxpy solver, which then gets the conic model. It is never substituted.
        tolerance: The largest relative gap between the objective and the best possible.
        time_limit: Seconds over all attempts.

    Raises:
        InfeasibleError: With the constraints that clash, and the limits that would work.
        UnboundedError: With the direction of endless gain.
        SolverFailure: If no answer passed the check in the time.

    >>> allocation = solve(tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95)))
    >>> allocation.certificate, allocation.weights.idxmax()
    ('bound', 'Treasuries')
    """
    return solve_from(problem, None, Settings(route, solver, tolerance, time_limit))[0]


def solve_from(
    problem: Problem, guess: Guess | None, settings: Settings | None = None
) -> tuple[Allocation, Guess]:
    """`solve`, starting from the answer to a similar problem on the same assets, for studies."""
    settings = settings or Settings()
    if require_problem(problem).goal is None:
        raise InputError("The problem has no objective: call minimize, maximize or risk_parity.")
    if len(problem.assets) > MOST_ASSETS:
        raise InputError(
            f"A problem can be solved for at most {MOST_ASSETS:,} assets, and this one has "
            f"{len(problem.assets):,}. If the rows are assets, transpose the table."
        )
    job = _Job(problem, settings)
    if settings.route != "local":
        refuse_what_is_not_convex(job.overview)
    with hearing_warnings() as heard:
        if settings.caveats:
            warn_of_slips(problem, job.overview)
        allocation, guess = job.run(guess)
    return replace(allocation, _warnings=tuple(heard)), guess


class _Job(Job[Allocation]):
    """One call of `solve`."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        assert problem.goal is not None
        self.problem, self.goal = problem, problem.goal
        super().__init__(problem.constraints, settings)

    def _bind(self, size: float | None) -> None:
        self.binder, term = Binder(self.problem, size), self.goal.term
        gain = term.numerator - term.denominator if isinstance(term, Ratio) else term
        self.program = self.binder.program
        self.overview = self.program.replace(objective=self.goal.sign * self.binder.bind(gain))

    def _answer(self, program: Program, found: Candidate) -> Allocation:
        goal, binder = self.goal, self.binder
        if self.settings.caveats:
            warn_of_oddities(self.overview, found.weights, self.settings.may_be_empty)
            # Risk parity does not seek the least of its measure, so it fits little noise.
            if goal.sense != "risk_parity":
                exact = not self.settings.is_repeated
                warn_of_noise(self.overview, self.problem.scenarios, found.weights, exact)
        objective = objective_value(self.problem, binder, found.weights)
        gap = program.gap(goal.sign * objective, found.bound) if found.proved else math.nan
        prices = Prices(found.row_prices, found.weight_prices, goal.sign)
        return Allocation(
            self.problem,
            objective,
            True,
            found.weights,
            gap if found.residual is None else found.residual,
            self.route.certificate,
            self.route.description,
            tuple(self.router.attempts),
            _prices=prices if found.residual is None else None,
            _slopes=self._slopes(found),
        )

    def _search(self, guess: Guess | None) -> tuple[Program, Candidate]:
        goal, binder, program = self.goal, self.binder, self.program
        guess = solvent_guess(self.overview, guess, self.stopping.deadline)
        if goal.sense == "risk_parity":
            parity = Parity(goal, binder, self.stopping)
            found = parity.solve(self.router)
            if parity.limited:
                budgets = parity.budgets
                warn_of_missed_budgets(budgets.names, parity.shares(found), budgets.shares)
            warn_of_marginal_shares(parity.risk)
            return program.replace(objective=parity.risk), found
        if isinstance(goal.term, Ratio):
            return program, best_ratio(goal.term, binder, self.router, self.stopping)
        return self.overview, self._minimise(self.overview, guess)

    def _slopes(self, found: Candidate) -> tuple[tuple[Term, Array], ...]:
        """The solver's subgradient of each risk measure that it priced."""
        slopes = []
        for term in risk_measures(self.problem):
            pieces = self.binder.bind(term).pieces
            if all(piece in found.slopes for _, piece in pieces):
                slopes.append((term, np.sum([k * found.slopes[p] for k, p in pieces], axis=0)))
        return tuple(slopes)

    def _unbounded(self, weights: Array | None) -> UnboundedError:
        return explain.unbounded(self.problem, weights)

    def _best_met(self) -> Allocation | None:
        met = [snapped(self.program, weights) for weights in self.stopping.incumbents]
        feasible = [weights for weights in met if not first_fault(self.program, weights)]
        if not feasible or self.goal.sense == "risk_parity":
            return None
        scored = [(objective_value(self.problem, self.binder, w), w) for w in feasible]
        objective, weights = min(scored, key=lambda pair: self.goal.sign * pair[0])
        route, attempts = "the best point met before stopping", tuple(self.router.attempts)
        gap, certificate = math.nan, "solver"
        # The bounds met on the way to a ratio are those of its steps.
        if self.stopping.bounds and not isinstance(self.goal.term, Ratio):
            value = self.goal.sign * objective
            bound = min(max(self.stopping.bounds), value)
            gap, certificate = self.overview.gap(value, bound), "local"
        return Allocation(self.problem, objective, True, weights, gap, certificate, route, attempts)
