"""The best ratio, by Dinkelbach's method in the original weights."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...core.arrays import Array
from ...core.solve_errors import InfeasibleError, UnboundedError
from ...measures.pieces import Expression
from ...measures.terms import Ratio
from ..binder import Binder
from ..outcomes import Candidate, RouteFailed, Stopping, Unbounded
from ..program import LEAST_OBJECTIVE, Program
from ..sizing import negligible
from .router import Router

# A step with no end is bounded at this many times the weights' usual size.
_FAR = 1e4
_MOST_STEPS = 50
# No route reaches a closer tolerance for a step. The least denominator needs only a rough one.
_CLOSEST_TOLERANCE, _ROUGH_TOLERANCE = 1e-9, 1e-3
# A numerator below this share of the least that gaps are measured against is not positive.
_NO_GAIN = 1e-6


def best_ratio(ratio: Ratio, binder: Binder, router: Router, stopping: Stopping) -> Candidate:
    """The optimum, with its bound and prices as those of minus the ratio.

    Each step maximises `numerator - r * denominator` at the ratio `r` reached so far. That maximum
    over the least denominator bounds what is left to gain. Penalties come off the numerator.
    """
    program = binder.program
    top, bottom = binder.bind(ratio.numerator), binder.bind(ratio.denominator)
    found, least = _least_denominator(ratio, program, bottom, router, stopping)
    floor = LEAST_OBJECTIVE * top.unit * program.size

    def parts(weights: Array) -> tuple[float, float]:
        return top.value(weights) - binder.program.penalties(weights), bottom.value(weights)

    numerator, denominator = parts(found.weights)
    for _ in range(_MOST_STEPS):
        reached, scale = max(numerator / denominator, 0.0), max(abs(numerator), floor)
        # The constant sets the size against which the step's relative gap is measured.
        step = reached * bottom + -1 * top + Expression(np.zeros_like(top.linear), scale)
        tolerance = max(stopping.tolerance / 2 * least / denominator, _CLOSEST_TOLERANCE)
        inner = dataclasses.replace(stopping, tolerance=tolerance)
        try:
            found = router.solve(program.replace(objective=step), inner, found.guess)
        except Unbounded:
            program = program.with_box("", -_FAR * program.sizes, _FAR * program.sizes)
            continue
        numerator, denominator = parts(found.weights)
        if reached == 0 and numerator <= _NO_GAIN * floor:
            net = ", net of penalties" if any(row.penalty for row in program.rows) else ""
            hint = " A riskless rate is per period, not annual." if top.constant < 0 else ""
            raise InfeasibleError(
                f"No allowed portfolio has a positive {ratio.numerator}{net}: the most is "
                f"{numerator:.6g}. The best ratio would only reward risk. Minimise "
                f"{ratio.denominator} instead, or use other expected returns.{hint}"
            )
        bound = reached + max(scale - found.bound, 0) / least
        # A local search may never close the gap, so its steps end when they stop gaining.
        attained, enough = numerator / denominator, 1 + stopping.tolerance
        has_stalled = router.route == "local" and attained <= enough * reached
        if bound <= enough * attained or has_stalled:
            _require_attained(ratio, program, found)
            prices = found.row_prices / denominator, found.weight_prices / denominator
            return dataclasses.replace(
                found, bound=-bound, row_prices=prices[0], weight_prices=prices[1]
            )
    raise RouteFailed("the ratio did not settle")


def _least_denominator(
    ratio: Ratio, program: Program, bottom: Expression, router: Router, stopping: Stopping
) -> tuple[Candidate, float]:
    hard = program.hard_part().replace(objective=bottom)
    zero = negligible(bottom, program)
    rough = dataclasses.replace(stopping, tolerance=_ROUGH_TOLERANCE, target=zero)
    try:
        found = router.solve(hard, rough)
        least = bottom.value(found.weights)
        if found.proved or router.route != "local":
            least = min(found.bound, least)
    except Unbounded:
        least = -math.inf
    if least <= zero:
        raise UnboundedError(
            f"There is no best ratio, as its denominator, {ratio.denominator}, can reach zero or "
            "less: the limits allow a riskless or an empty portfolio, or the benchmark itself. "
            f"Maximise {ratio.numerator} under a cap on the risk instead, or rule that portfolio "
            f"out, as with a positive floor on {ratio.numerator}."
        )
    return found, least


def _require_attained(ratio: Ratio, program: Program, found: Candidate) -> None:
    if "" in program.boxes and (np.abs(found.weights) > _FAR * program.sizes / 2).any():
        raise UnboundedError(
            f"No portfolio attains the best {ratio}: it keeps rising as the positions grow. Add "
            "Bounds, or a cap on Gross()."
        )
