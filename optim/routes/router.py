"""Choosing among the routes: quickest first, until an answer passes the check."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from ...core.errors import InputError
from ..outcomes import (
    Attempt,
    Candidate,
    Guess,
    Infeasible,
    OutOfTime,
    RouteFailed,
    Stopping,
    Unbounded,
)
from ..program import FEASIBILITY, Program
from ..verify import checked, feasible
from .condensing import condense, stored_blocks
from .integer import select
from .local import search_locally
from .route import Route
from .shape import Shape
from .table import CUT_DUST, ROUTES, Entry
from .textbook import conic_solvers, textbook

# A sceptical router eases the limits by this share of what the check allows.
_EASING = 0.7


@dataclass
class Router:
    """Tries routes in turn until an answer passes the check, and records every attempt.

    A route or a solver that the user named is never substituted. A `sceptical` router is for a
    program that is feasible, but only just: it eases the limits by part of what the check allows,
    and tries the next route when one calls them infeasible.
    """

    route: str = "auto"
    solver: str | None = None
    sceptical: bool = False
    attempts: list[Attempt] = field(default_factory=list)
    #: The route of the latest answer.
    used: Route | None = None

    @property
    def is_automatic(self) -> bool:
        return self.route == "auto" and self.solver is None

    @property
    def is_conic(self) -> bool:
        return self.route == "conic" or self.solver is not None

    def solve(self, program: Program, stopping: Stopping, guess: Guess | None = None) -> Candidate:
        posed = program
        if self.sceptical:
            movable = [row.lower < row.upper and not row.penalty for row in program.rows]
            posed = program.eased(_EASING * FEASIBILITY if each else 0.0 for each in movable)

        def checked_answer(route: Route) -> Candidate:
            found = route.run(posed, stopping, guess)
            if route.certificate == "local":
                return feasible(program, found)
            return checked(program, found, stopping, route.dust)

        return self.first_success(self._plan(program), checked_answer)

    def first_success(
        self, routes: Iterable[Route], attempt: Callable[[Route], Candidate]
    ) -> Candidate:
        first = len(self.attempts)
        for route in routes:
            started, outcome = time.perf_counter(), "checked"
            try:
                found, self.used = attempt(route), route
                return found
            except Infeasible:
                outcome = "infeasible"
                if not self.sceptical:
                    raise
            except Unbounded:
                outcome = "unbounded"
                raise
            except OutOfTime:
                outcome = "out of time"
                raise
            except RouteFailed as failure:
                outcome = str(failure)
            except InputError as error:
                outcome = str(error)
                if not route.may_refuse:
                    raise
            finally:
                seconds = time.perf_counter() - started
                self.attempts.append(Attempt(route.description, outcome, seconds))
        tried = self.attempts[first:]
        raise RouteFailed(tried[0].outcome if tried else "no route takes a problem of this size")

    def _plan(self, program: Program) -> Iterator[Route]:
        if self.route == "local":
            search = partial(search_locally, convex=Router(solver=self.solver).solve)
            yield Route("local search, not proved to be the best", search, "local")
            return
        if self.is_conic:
            yield from self._conic_routes(program)
            return
        if stored_blocks(program):
            method = partial(condense, solve=Router(self.route).solve)
            yield Route("screening a store, with the band in memory", method)
        if program.is_discrete:
            method = partial(select, convex=Router(self.route).solve, solver=None)
            yield Route("integer selection on screened and cut models, HiGHS", method)
            return
        shape = Shape(program)
        able = [entry for entry in ROUTES if entry.needs(shape)]
        able.sort(key=lambda entry: not entry.quickest(shape))
        if not self.is_automatic:
            yield from self._named_routes(program, able)
            return
        # The conic routes are made only when they are reached, as cvxpy takes a second to load.
        conic = self._conic_routes(program)
        if shape.is_quicker_whole and (whole := next(conic, None)):
            yield whole
        yield from (entry.route for entry in able)
        yield from conic

    def _named_routes(self, program: Program, able: list[Entry]) -> list[Route]:
        named = [entry.route for entry in able if entry.name == self.route]
        if not named:
            terms = ", ".join(piece.label for piece in program.blocks) or "a linear program"
            in_order = [entry.name for entry in ROUTES if entry in able]
            names = dict.fromkeys(["auto", *in_order, "conic"])
            raise InputError(
                f"The route {self.route!r} cannot take {terms}. These can: {', '.join(names)}.",
                argument="route",
            )
        return named

    def _conic_routes(self, program: Program) -> Iterator[Route]:
        for name in conic_solvers(program, self.solver, required=self.is_conic):
            method = partial(textbook, solver=name)
            if program.is_discrete:
                method = partial(select, convex=Router("conic", name).solve, solver=name)
            yield Route(f"conic model, {name}", method, "solver", CUT_DUST, not self.is_conic)
