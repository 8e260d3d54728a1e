"""Choosing among the routes: quickest first, until an answer passes the check."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from ...measures.risk_block import RiskBlock
from ...core.errors import InputError
from ..outcomes import (
    Attempt,
    Candidate,
    Effort,
    Guess,
    Infeasible,
    OutOfTime,
    RouteFailed,
    Unbounded,
)
from ..program import FEASIBILITY, Program
from ..verify import checked
from .blurred import can_blur, cut_from_near
from .integer import Convex, select
from .newton import at_kink, has_envelope, newton
from .refine import screen
from .relaxation import hinge_of
from .textbook import conic_solvers, textbook

# The weights are confined in turn to these multiples of their usual size.
_FENCES = (16.0, 1e3, 1e6)
_FEW_CELLS, _MANY_CELLS = 100_000, 5_000_000
_MANY_SHORTABLE = 40


@dataclass(frozen=True)
class Route:
    """A way to solve a program, and where its bound comes from."""

    description: str
    method: Convex
    certificate: Literal["bound", "solver", "residual"] = "bound"

    def run(self, program: Program, effort: Effort, guess: Guess | None = None) -> Candidate:
        """A relaxation can be unbounded when the program is not, so that is not believed.

        The weights are fenced in instead. An optimum that the fence does not hold back is the true
        one; the program is unbounded only if even the widest fence does.
        """
        try:
            return self.method(program, effort, guess)
        except Unbounded:
            far = nearer = None
        for fence in np.outer(_FENCES, program.sizes):
            fenced = program.with_box("", -fence, fence)
            try:
                found = self.method(fenced, effort, guess)
            except Infeasible:
                continue
            except Unbounded:
                raise RouteFailed("the solver could not tell infeasible from unbounded") from None
            except RouteFailed:
                if far is None:
                    raise
                break
            value, held = program.value(found.weights), np.abs(found.weights) > fence / 2
            pressure = float(fence[held] @ np.abs(found.weight_prices[held]))
            if value <= effort.enough or program.gap(value, value - pressure) <= effort.tolerance:
                return found
            far, nearer = found.weights, far
        if far is None:
            raise Infeasible
        # The difference leaves out what does not grow, such as a large fixed position.
        raise Unbounded(far if nearer is None else far - nearer)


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
    def fast(self) -> bool:
        return self.route == "auto" and self.solver is None

    def solve(self, program: Program, effort: Effort, guess: Guess | None = None) -> Candidate:
        posed = program
        if self.sceptical:
            movable = (row.lower < row.upper and not row.penalty for row in program.rows)
            posed = program.eased(0.7 * FEASIBILITY * each for each in movable)

        def checked_answer(route: Route) -> Candidate:
            return checked(program, route.run(posed, effort, guess), effort)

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
            except (Unbounded, OutOfTime) as error:
                outcome = "unbounded" if isinstance(error, Unbounded) else "out of time"
                raise
            except RouteFailed as failure:
                outcome = str(failure)
            except InputError as error:
                # The user did not ask for the conic model, and a measure need not have one.
                if not (self.fast and route.description.startswith("conic")):
                    raise
                outcome = str(error)
            finally:
                seconds = time.perf_counter() - started
                self.attempts.append(Attempt(route.description, outcome, seconds))
        tried = self.attempts[first:]
        raise RouteFailed(tried[0].outcome if tried else "no route takes a problem of this size")

    def _conic_routes(self, program: Program) -> Iterator[Route]:
        for name in conic_solvers(program, self.solver, required=not self.fast):
            method = partial(textbook, solver=name)
            if program.integers:
                method = partial(select, convex=Router("conic", name).solve, solver=name)
            yield Route(f"conic model, {name}", method, "solver")

    def _plan(self, program: Program) -> Iterator[Route]:
        if self.fast and program.integers:
            method = partial(select, convex=Router().solve, solver=None)
            yield Route("integer selection on screened and cut models, HiGHS", method)
            return
        conic = self._conic_routes(program)
        if self.fast:
            yield from itertools.islice(conic, int(_is_quicker_whole(program)))
            yield from _fast_routes(program)
        yield from conic


def _is_quicker_whole(program: Program) -> bool:
    """Whether the full model beats cuts, which take dozens of rounds per free weight.

    Drawdowns are cut, and so is EVaR at its kink, where few scenarios per asset tend to put it.
    Beside a cone each round is a conic solve. In a long-short book of least drawdown nearly every
    weight is free, unless a limit such as one on turnover holds most at a kink.
    """
    blocks = [p for p in program.blocks if isinstance(p, RiskBlock) and not p.compact]
    rows, count = sum(len(block.scenarios) for block in blocks), len(program.assets)
    cones = [piece for piece in program.blocks if piece.compact]
    cut = [block for block in blocks if not hinge_of(block)]
    shortable = int(np.count_nonzero(program.bounds[0] < 0))
    free = shortable if shortable >= _MANY_SHORTABLE else 0
    if not cut or rows * count > _MANY_CELLS:
        return False
    if all(block.properties.path_dependent for block in cut):
        if rows * count <= _FEW_CELLS:
            return bool(free or cones)
        return rows <= free**2 and not any(row.expression.pieces for row in program.rows)
    if all(map(has_envelope, cut)) and not all(piece.smooth for piece in cones):
        return rows <= max(5 * count, 15 * free)
    return False


def _fast_routes(program: Program) -> Iterator[Route]:
    blocks = program.blocks
    hinged = [piece for piece in blocks if hinge_of(piece)]
    smooth = [piece for piece in blocks if piece.smooth]
    cones = [piece for piece in blocks if piece.compact]
    cut = [piece for piece in blocks if piece not in hinged + cones]
    methods = ["screening"] * bool(hinged) + ["stabilised cuts"] * bool(cut)
    name = " and ".join(methods) or ("small conic model" if cones else "linear program")
    refined = Route(
        f"{name}, {'Clarabel' if cones else 'HiGHS'}",
        partial(screen, whole=lambda piece: piece.compact),
        "solver" if cones else "bound",
    )
    if smooth != blocks and all(map(can_blur, blocks)):
        yield Route("Newton steps and stabilised cuts, HiGHS", cut_from_near)
    # Beside a band, cuts in HiGHS are cheaper than Newton steps; beside a cone they are not.
    newton_first = bool(smooth) and (smooth == blocks or (cones and cut))
    if not newton_first:
        yield refined
    if smooth:
        whole = any(not piece.smooth for piece in cones)
        yield Route("Newton steps, Clarabel", newton, "solver" if whole else "bound")
    if any(map(has_envelope, blocks)):
        yield Route("minimax at the kink, HiGHS", at_kink, refined.certificate)
    if newton_first:
        yield refined
