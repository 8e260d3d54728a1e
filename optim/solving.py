"""`solve`: from a problem to a checked allocation, or to an error that says why there is none."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError, positive_number
from ..core.labels import nearest_hint
from ..core.solve_errors import InfeasibleError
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
from .diagnose import Diagnosis
from .evaluation import objective_value, require_problem, risk_measures
from .failure import SolverFailure
from .feasibility import require_portfolio_rows
from .noise import warn_of_noise
from .outcomes import Candidate, Guess, Infeasible, OutOfTime, RouteFailed, Stopping, Unbounded
from .program import Program
from .routes.parity import Parity
from .routes.ratio import best_ratio
from .routes.router import Router
from .sizing import least_size, size_for
from .solvency import solvent_guess
from .verify import first_fault, snapped

#: Bands and Hessians are dense, and grow with the square of this.
MOST_ASSETS = 10_000

RouteName: TypeAlias = Literal["auto", "simplex", "interior", "conic"]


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
            textbook cvxpy model.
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


@dataclass(frozen=True)
class Settings:
    """The arguments of `solve`, and whether to explain infeasibility and warn of odd answers."""

    route: str = "auto"
    solver: str | None = None
    tolerance: float = 1e-6
    time_limit: float | None = None
    diagnose: bool = True
    caveats: bool = True
    may_be_empty: bool = False
    #: Whether this is one solve of a study's many, which should all warn in the same words.
    is_repeated: bool = False

    def __post_init__(self) -> None:
        if self.route not in get_args(RouteName):
            hint = nearest_hint(self.route, get_args(RouteName))
            raise InputError(f"Unknown route {self.route!r}. {hint}")
        if not 1e-10 <= positive_number(self.tolerance, "tolerance") < 1:
            raise InputError(f"tolerance must be from 1e-10 to below 1, not {self.tolerance:g}.")
        if self.time_limit is not None:
            positive_number(self.time_limit, "time_limit")


def solve_from(
    problem: Problem, guess: Guess | None, settings: Settings | None = None
) -> tuple[Allocation, Guess]:
    """`solve`, starting from the answer to a similar problem on the same assets, for studies."""
    settings = settings or Settings()
    deadline = time.monotonic() + (settings.time_limit or math.inf)
    if require_problem(problem).goal is None:
        raise InputError("The problem has no objective: call minimize, maximize or risk_parity.")
    if len(problem.assets) > MOST_ASSETS:
        raise InputError(
            f"A problem can be solved for at most {MOST_ASSETS:,} assets, and this one has "
            f"{len(problem.assets):,}. If the rows are assets, transpose the table."
        )
    job = _Job(problem, settings, Stopping(settings.tolerance, deadline))
    if settings.caveats:
        warn_of_slips(problem, job.overview)
    try:
        try:
            require_portfolio_rows(job.binder.program, deadline)
            return job.run(guess)
        except (Infeasible, RouteFailed) as error:
            job.require_feasible(proved_not=isinstance(error, Infeasible))
            if isinstance(error, RouteFailed) and not job.router.is_automatic:
                raise
        job.router.sceptical = True
        return job.run(guess)
    except Unbounded as error:
        raise explain.unbounded(problem, error.weights) from None
    except OutOfTime:
        raise job.failure(f"The time limit of {settings.time_limit:g} s ran out.") from None
    except (Infeasible, RouteFailed) as error:
        advice = "a looser tolerance" if job.router.is_automatic else "route='auto' with no solver"
        reason = f"No answer passed the check ({str(error) or 'infeasible'}). Try {advice}."
        raise job.failure(reason) from None


class _Job:
    """One call of `solve`."""

    def __init__(self, problem: Problem, settings: Settings, stopping: Stopping) -> None:
        assert problem.goal is not None
        self.problem, self.goal, self.stopping = problem, problem.goal, stopping
        self.router, self.settings = Router(settings.route, settings.solver), settings
        self.binder = Binder(problem)

    @property
    def overview(self) -> Program:
        """The program with all that the goal weighs as its objective, for the warnings."""
        term = self.goal.term
        gain = term.numerator - term.denominator if isinstance(term, Ratio) else term
        return self.binder.program.replace(objective=self.goal.sign * self.binder.bind(gain))

    def run(self, guess: Guess | None) -> tuple[Allocation, Guess]:
        guess = solvent_guess(self.overview, guess, self.stopping.deadline)
        for _ in range(4):
            program, found = self._search(guess)
            if (size := size_for(program, found.weights)) == program.size:
                break
            self.binder, guess = Binder(self.problem, size), None
        else:
            raise RouteFailed("the size of the weights did not settle")
        goal, binder = self.goal, self.binder
        if self.settings.caveats:
            warn_of_oddities(self.overview, found.weights, self.settings.may_be_empty)
            self._doubt_fit(found.weights)
        objective = objective_value(self.problem, binder, found.weights)
        gap = program.gap(goal.sign * objective, found.bound) if found.proved else math.nan
        prices = Prices(found.row_prices, found.weight_prices, goal.sign)
        assert self.router.used is not None
        allocation = Allocation(
            self.problem,
            objective,
            True,
            found.weights,
            gap if found.residual is None else found.residual,
            self.router.used.certificate,
            self.router.used.description,
            tuple(self.router.attempts),
            _prices=prices if found.residual is None else None,
            _slopes=self._slopes(found),
        )
        return allocation, found.guess

    def _doubt_fit(self, weights: Array) -> None:
        """Risk parity does not seek the least of its measure, so it fits little noise."""
        if self.goal.sense != "risk_parity":
            exact = not self.settings.is_repeated
            warn_of_noise(self.overview, self.problem.scenarios, weights, exact)

    def _search(self, guess: Guess | None) -> tuple[Program, Candidate]:
        goal, binder, program = self.goal, self.binder, self.binder.program
        if goal.sense == "risk_parity":
            parity = Parity(goal, binder, self.stopping)
            found = parity.solve(self.router, self.stopping)
            if parity.limited:
                warn_of_missed_budgets(program, parity.shares(found), parity.budgets)
            warn_of_marginal_shares(parity.risk)
            return program.replace(objective=parity.risk), found
        if isinstance(goal.term, Ratio):
            return program, best_ratio(goal.term, binder, self.router, self.stopping)
        program = program.replace(objective=goal.sign * binder.bind(goal.term))
        return program, self.router.solve(program, self.stopping, guess)

    def _slopes(self, found: Candidate) -> tuple[tuple[Term, Array], ...]:
        """The solver's subgradient of each risk measure that it priced."""
        slopes = []
        for term in risk_measures(self.problem):
            pieces = self.binder.bind(term).pieces
            if all(piece in found.slopes for _, piece in pieces):
                slopes.append((term, np.sum([k * found.slopes[p] for k, p in pieces], axis=0)))
        return tuple(slopes)

    def require_feasible(self, proved_not: bool) -> None:
        """A route's verdict is confirmed apart, and a failure may hide an infeasible problem.

        From here on the size is the one that the limits force, in case a larger guess was at fault.
        """
        self.binder = Binder(self.problem, least_size(self.binder.program))
        diagnosis = Diagnosis(self.binder.program, self.stopping)
        try:
            if diagnosis.is_feasible():
                return
        except RouteFailed:
            return
        except OutOfTime:
            if proved_not:
                raise explain.unexplained("the time ran out") from None
            raise
        if not self.settings.diagnose:
            raise InfeasibleError(f"{explain.NO_PORTFOLIO}.") from None
        raise explain.infeasible(self.problem, diagnosis) from None

    def failure(self, reason: str) -> SolverFailure:
        attempts, program = tuple(self.router.attempts), self.binder.program
        met = [snapped(program, weights) for weights in self.stopping.incumbents]
        feasible = [weights for weights in met if not first_fault(program, weights)]
        scored = [(objective_value(self.problem, self.binder, w), w) for w in feasible]
        failed = [
            f"  {each.route}: {each.outcome}" for each in attempts if each.outcome != "checked"
        ]
        lines = [reason, *dict.fromkeys(failed)]
        best = None
        if scored and self.goal.sense != "risk_parity":
            objective, weights = min(scored, key=lambda pair: self.goal.sign * pair[0])
            route = "the best point met before stopping"
            best = Allocation(
                self.problem, objective, True, weights, math.nan, "solver", route, attempts
            )
            lines.append("The error's .best holds a feasible allocation that may not be optimal.")
        return SolverFailure("\n".join(lines), attempts, best)
