"""`Job`: the way from a program to a checked answer, or to an error that says why there is none."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeAlias, TypeVar, get_args

from ..core.arrays import Array
from ..core.errors import InputError, positive_number
from ..core.labels import nearest_hint
from ..core.solve_errors import InfeasibleError, UnboundedError
from ..measures.rule import Rule
from . import explain
from .allocation import Allocation
from .diagnose import Diagnosis
from .failure import SolverFailure
from .feasibility import require_portfolio_rows
from .outcomes import Candidate, Guess, Infeasible, OutOfTime, RouteFailed, Stopping, Unbounded
from .program import Program
from .routes.route import Route
from .routes.router import Router
from .sizing import least_size, size_for

Answer = TypeVar("Answer")
_MOST_SIZINGS = 4
# The diagnosis of a clash is an exact search. Who asked for a quick answer waits this long for it.
_LOCAL_DIAGNOSIS_SECONDS = 15.0
_NOTHING_FOUND = (
    "The local search found no portfolio that keeps every limit. That is no proof that there is "
    "none. Ease a limit or, if only integer rules are at stake, solve with route='auto'."
)

RouteName: TypeAlias = Literal["auto", "simplex", "interior", "conic", "local"]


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


class Job(Generic[Answer]):
    """One call of `solve` or of `plan`. Its weights are never taken for less than `least_size`."""

    #: The constraints, and the same with all that the goal weighs as their objective.
    program: Program
    overview: Program

    def __init__(
        self, rules: Mapping[str, Rule], settings: Settings, least_size: float = 0.0
    ) -> None:
        """`rules` are the constraints, by their names in the program."""
        deadline = time.monotonic() + (settings.time_limit or math.inf)
        self.settings, self.stopping = settings, Stopping(settings.tolerance, deadline)
        self.router = Router(settings.route, settings.solver)
        self.rules, self.least_size = rules, least_size
        self._bind(None)
        if self._forced_size() > self.program.size:
            self._bind(self._forced_size())

    def _bind(self, size: float | None) -> None:
        """Set the programs for weights of this size, or of the size that the limits suggest."""
        raise NotImplementedError

    def _search(self, guess: Guess | None) -> tuple[Program, Candidate]:
        """The checked optimum, and the program with the objective that it is the optimum of."""
        raise NotImplementedError

    def _answer(self, program: Program, found: Candidate) -> Answer:
        raise NotImplementedError

    def _unbounded(self, weights: Array | None) -> UnboundedError:
        raise NotImplementedError

    def _best_met(self) -> Allocation | None:
        """What a failure can offer in place of an answer."""
        return None

    @property
    def route(self) -> Route:
        """That of the answer."""
        assert self.router.used is not None
        return self.router.used

    def run(self, guess: Guess | None) -> tuple[Answer, Guess]:
        try:
            return self._run_or_explain(guess)
        except Unbounded as error:
            raise self._unbounded(error.weights) from None
        except OutOfTime:
            seconds = self.settings.time_limit
            raise self._failure(f"The time limit of {seconds:g} s ran out.") from None
        except (Infeasible, RouteFailed) as error:
            if self.settings.route == "local":
                raise self._failure(_NOTHING_FOUND) from None
            is_automatic = self.router.is_automatic
            advice = "a looser tolerance" if is_automatic else "route='auto' with no solver"
            reason = f"No answer passed the check ({str(error) or 'infeasible'}). Try {advice}."
            raise self._failure(reason) from None

    def _minimise(self, program: Program, guess: Guess | None) -> Candidate:
        """A route may give up on suspicion: the diagnosis settles it, and then none may."""
        suspicious = not (self.router.sceptical or program.integers)
        return self.router.solve(program, replace(self.stopping, suspicious=suspicious), guess)

    def _run_or_explain(self, guess: Guess | None) -> tuple[Answer, Guess]:
        try:
            # With only small cones, as on a risk model, a solve finds a clash as soon as this does.
            blocks = self.overview.blocks
            if self.overview.risk_blocks or not (blocks and all(b.structured for b in blocks)):
                require_portfolio_rows(self.program, self.stopping.deadline)
            return self._run_at_its_size(guess)
        except (Infeasible, RouteFailed) as error:
            if self.settings.route == "local" and isinstance(error, RouteFailed):
                raise
            self._require_feasible(proved_not=type(error) is Infeasible)
            if isinstance(error, RouteFailed) and not self.router.is_automatic:
                raise
        self.router.sceptical = True
        return self._run_at_its_size(guess)

    def _forced_size(self) -> float:
        """The objective counts too: it may be all that names the holdings or a benchmark."""
        return least_size(self.overview)

    def _run_at_its_size(self, guess: Guess | None) -> tuple[Answer, Guess]:
        for _ in range(_MOST_SIZINGS):
            program, found = self._search(guess)
            size = max(size_for(program, found.weights), self.least_size)
            if size == program.size:
                return self._answer(program, found), found.guess
            self._bind(size)
            guess = None
        raise RouteFailed("the size of the weights did not settle")

    def _require_feasible(self, proved_not: bool) -> None:
        """A route's verdict is confirmed apart, and a failure may hide an infeasible problem.

        From here on the size is the one that the limits force, in case a larger guess was at fault.
        """
        self._bind(self._forced_size())
        deadline = self.stopping.deadline
        if self.settings.route == "local" and self.settings.time_limit is None:
            deadline = time.monotonic() + _LOCAL_DIAGNOSIS_SECONDS
        diagnosis = Diagnosis(self.program, Stopping(deadline=deadline))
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
        raise explain.infeasible(self.rules, diagnosis) from None

    def _failure(self, reason: str) -> SolverFailure:
        attempts, best = tuple(self.router.attempts), self._best_met()
        failed = [
            f"  {each.route}: {each.outcome}" for each in attempts if each.outcome != "checked"
        ]
        lines = [reason, *dict.fromkeys(failed)]
        if best is not None:
            lines.append("The error's .best holds a feasible allocation that may not be optimal.")
        return SolverFailure("\n".join(lines), attempts, best)
