"""The local route: a checked answer to a program that is not convex, with no proof."""

from __future__ import annotations

import contextlib
import dataclasses
import math

from ...core.errors import InputError
from ..outcomes import Candidate, Guess, Method, OutOfTime, RouteFailed, Stopping, Unbounded
from ..program import Program
from .integer import search_selections
from .neighbours import Neighbourhood
from .quantiles import Narrowing


def search_locally(
    program: Program, stopping: Stopping, guess: Guess | None, convex: Method
) -> Candidate:
    """The best answer that the searches meet, also if the time runs out once they have one."""

    def choose(posed: Program, limits: Stopping, start: Guess | None) -> Candidate:
        if not posed.is_discrete:
            return convex(posed, limits, start)
        search = Neighbourhood(posed, limits, convex)
        try:
            search_selections(search, start)
        except OutOfTime:
            if search.best is None:
                raise
        return search.answer()

    if not program.quantiles:
        return choose(program, stopping, guess)
    bound = _bound(program, stopping, convex)
    found = Narrowing(program, stopping, convex, choose).search(guess, bound)
    return dataclasses.replace(found, bound=bound, proved=math.isfinite(bound))


def _bound(program: Program, stopping: Stopping, convex: Method) -> float:
    """The optimum without the limits on quantiles. A quantile in the objective has no bound."""
    if any(piece in program.quantiles for _, piece in program.objective.pieces):
        return -math.inf
    search = Neighbourhood(program.without_quantile_limits(), stopping, convex)
    with contextlib.suppress(Unbounded, RouteFailed):
        search.relax(None)
    return search.bound


def refuse_what_is_not_convex(program: Program) -> None:
    """Only the local route takes a quantile, or a floor on a size."""
    reasons = [
        f"{block.label} is not convex. {block.measure.convex_alternative()}"
        for block in program.quantiles
    ]
    reasons += [
        f"The floor in {row.name} is not convex. A cap is, and so is a floor on the Weight() of "
        "assets that you choose to be long or overweight."
        for row in program.rows
        if row.floored
    ]
    if reasons:
        raise InputError(
            reasons[0],
            argument="route",
            advice="Or solve with route='local', whose answer is checked but not proved the best.",
        )
