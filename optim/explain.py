"""The errors of a problem with no solution, in the user's own names and units."""

from __future__ import annotations

import decimal
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.labels import list_labels
from ..core.solve_errors import InfeasibleError, UnboundedError
from ..measures.rule import Rule
from ..measures.terms import Constraint, Term
from ..problems.bounds import AssetRule, Fixed
from ..problems.problem import Problem
from ..problems.terms.linear import Mean, Weight
from ..scenarios.matrix import matrix_of
from .binder import Binder
from .diagnose import Diagnosis, Remedy
from .evaluation import risk_measures
from .outcomes import OutOfTime, RouteFailed

NO_PORTFOLIO = "No portfolio keeps every limit"
_MOST_LISTED = 12
# The user's own limits come before these, which are seldom the ones to move.
_LAST_RESORTS = {"bounds": 1, "invested": 2, "budget": 3}
# A risk that grows by less than this share of its unit, per unit of a trade, does not grow.
_LEAST_GROWTH = 1e-6


def infeasible(rules: Mapping[str, Rule], diagnosis: Diagnosis) -> InfeasibleError:
    """The error of a problem that is known to be infeasible, with as much as can be found out."""
    try:
        clashing = diagnosis.conflict()
    except OutOfTime:
        return unexplained("the time ran out")
    except RouteFailed:
        return unexplained("a solver failed")
    conflict = [name for name in rules if name in clashing]
    remedies, complete = _remedies(diagnosis, conflict)
    clash = "These cannot all hold:" if len(conflict) > 1 else "This cannot hold:"
    lines = [f"{NO_PORTFOLIO}. {clash}", *_listed([_named(name, rules[name]) for name in conflict])]
    if remedies:
        lines.append("Any one of these changes would make the problem feasible:")
        lines += _listed([_advice(name, rules[name], each) for name, each in remedies.items()])
    if not complete:
        lines.append("The time ran out before every change to one limit was tried.")
    elif not remedies:
        lines.append("No change to one limit is enough: relax one of these, and solve again.")
    if diagnosis.untested:
        lines.append(f"That leaves out {list_labels(diagnosis.untested)}, which may clash too.")
    limits = {name: remedies[name].limit for name in conflict if name in remedies}
    error = InfeasibleError("\n".join(lines), conflict, limits)
    error._summary = _summary(conflict, remedies)
    return error


def unexplained(reason: str) -> InfeasibleError:
    return InfeasibleError(f"{NO_PORTFOLIO}; {reason} before finding why.")


def unbounded(problem: Problem, weights: Array | None) -> UnboundedError:
    """The error of a problem that keeps improving along `weights`, if those are known."""
    assert problem.goal is not None
    lines = [f"{problem.goal.term} has no best value, as nothing limits the size of the positions."]
    if weights is None:
        return UnboundedError(f"{lines[0]} Add Bounds or a cap on Gross().")
    direction = pd.Series(weights / np.abs(weights).max(), problem.assets, name="direction")
    direction = direction.round(3) + 0.0
    ranked = direction.sort_values(key=np.abs, ascending=False)
    sides = {"buying": ranked.index[ranked > 0], "selling": ranked.index[ranked < 0]}
    trades = [f"{verb} more of {list_labels(each)}" for verb, each in sides.items() if len(each)]
    lines.append(f"It improves without end by {' and '.join(trades)}.")
    lines.append(_what_would_stop(problem, weights))
    return UnboundedError(" ".join(lines), direction)


def _what_would_stop(problem: Problem, trade: Array) -> str:
    """A limit on risk is advised only if risk grows with the endless trade."""
    measures, binder = risk_measures(problem), Binder(problem)
    size = float(np.abs(trade).max())
    for measure in measures:
        risk = binder.bind(measure)
        growth = (risk.value(2 * trade) - risk.value(trade)) / size
        if growth > _LEAST_GROWTH * risk.unit / binder.program.size:
            return f"Add Bounds, a cap on Gross(), or a cap on {measure}."
    if not measures and matrix_of(problem.scenarios.values).times(trade).min() < 0:
        return "Add Bounds, a cap on Gross(), or a limit on risk."
    free = f"adds nothing to {list_labels(measures)}" if measures else "never loses"
    return (
        f"On these scenarios that trade {free}, as happens with too few scenarios for the assets, "
        "or with two assets that differ by a sure gain. Add Bounds or a cap on Gross()."
    )


def _remedies(diagnosis: Diagnosis, conflict: list[str]) -> tuple[dict[str, Remedy], bool]:
    """The remedies, likeliest first, and whether there was time to look for them all."""
    remedies: dict[str, Remedy] = {}
    for name in sorted(conflict, key=lambda name: _LAST_RESORTS.get(name, 0)):
        try:
            remedy = diagnosis.remedy(name)
        except OutOfTime:
            return remedies, False
        if remedy:
            remedies[name] = remedy
    return remedies, True


def _summary(conflict: list[str], remedies: dict[str, Remedy]) -> str:
    """The diagnosis in one line, for a row of a study."""
    nearest = [
        f"{name} at {_outward(limit, direction)}"
        for name, (direction, _, limit) in remedies.items()
        if name != "budget" and not isinstance(limit, pd.Series)
    ]
    verb = "clash" if len(conflict) > 1 else "cannot hold"
    advice = f"; the nearest that works is {' or '.join(nearest[:3])}" if nearest else ""
    return f"{list_labels(conflict)} {verb}{advice}"


def _named(name: str, rule: Rule) -> str:
    return name if name == str(rule) else f"{name}: {rule}"


def _listed(items: list[str]) -> list[str]:
    lines = [f"  {item}" for item in items[:_MOST_LISTED]]
    if len(items) > _MOST_LISTED:
        lines.append(f"  and {len(items) - _MOST_LISTED} more")
    return lines


def _advice(name: str, rule: Rule, remedy: Remedy) -> str:
    direction, stated, limit = remedy
    verb, side, end = ("raise", "cap", "least") if direction > 0 else ("lower", "floor", "most")
    if isinstance(limit, pd.Series):
        side = "position" if isinstance(rule, Fixed) else side
        moves = (f"{asset} to {_outward(each, direction)}" for asset, each in limit.items())
        return f"{name}: {verb} the {side} on {list_labels(moves)}"
    if isinstance(limit, tuple):
        return f"{name}: widen the range of each asset to {_outward(limit, direction)}"
    move = f"from {stated:g} to {_outward(limit, direction)}"
    if isinstance(rule, AssetRule):
        return f"{name}: {verb} the {side} on each asset {move}"
    if not isinstance(rule, Constraint):
        return f"{name}: {verb} the limit {move}"
    if not -math.inf < rule.lower < rule.upper < math.inf:
        side = "limit"
    text = f"{name}: {verb} the {side} {move}, the {end} attainable"
    if name == "invested" and rule.term == Weight() and 0 <= limit < rule.lower <= 1:
        text += f" (up to {_outward(100 - 100 * limit, 1)}% in cash)"
    return text + _unit_hint(rule.term, stated, limit)


def _unit_hint(term: Term, wanted: float, attainable: float) -> str:
    """The likely slip, if a return is asked for that is many times what can be had."""
    multiples = [multiple for multiple, part in term.summands() if isinstance(part, Mean)]
    if not multiples or not wanted > 10 * abs(attainable) > 0:
        return ""
    if multiples[0] > 1:
        return " (returns are decimals: 0.05 is 5%)"
    return " (returns are per period of the scenarios, not annual)"


def _outward(value: float | tuple[float, float], direction: int) -> str:
    """Six digits, rounded so that the printed limit works too."""
    if isinstance(value, tuple):
        return f"({_outward(value[0], -1)}, {_outward(value[1], 1)})"
    rounding = decimal.ROUND_CEILING if direction > 0 else decimal.ROUND_FLOOR
    rounded = float(decimal.Context(6, rounding).create_decimal(f"{value:.11g}"))
    return f"{rounded:g}" if math.isfinite(rounded) else str(value)
