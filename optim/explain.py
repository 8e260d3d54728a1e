"""The errors of a problem with no solution, in the user's own names and units."""

from __future__ import annotations

import decimal
import math
from typing import Any

import numpy as np
import pandas as pd

from ..measures.terms import Constraint, Term
from ..problems.bounds import AssetRule, Fixed
from ..problems.problem import Problem
from ..problems.terms.linear import Mean, Weight
from ..core.labels import list_labels
from ..core.arrays import Array
from .diagnose import Diagnosis, Remedy
from ..core.solve_errors import InfeasibleError, UnboundedError
from .outcomes import OutOfTime, RouteFailed

_MOST_LISTED = 12


def infeasible(problem: Problem, diagnosis: Diagnosis) -> InfeasibleError:
    rules = problem.constraints
    try:
        clashing = diagnosis.conflict()
        conflict = [name for name in rules if name in clashing]
        remedies = {name: remedy for name in conflict if (remedy := diagnosis.remedy(name))}
    except (OutOfTime, RouteFailed) as stop:
        reason = "the time ran out" if isinstance(stop, OutOfTime) else "a solver failed"
        return InfeasibleError(f"No portfolio keeps every limit; {reason} before finding why.")
    clash = "These cannot all hold:" if len(conflict) > 1 else "This cannot hold:"
    lines = [f"No portfolio keeps every limit. {clash}"]
    texts = {name: str(rules[name]) for name in conflict}
    lines += _listed([text if text == name else f"{name}: {text}" for name, text in texts.items()])
    if remedies:
        lines.append("Any one of these changes would make the problem feasible:")
        order = sorted(remedies, key=_rank)
        lines += _listed([_advice(name, rules[name], remedies[name]) for name in order])
    else:
        lines.append("No change to one limit is enough: relax one of these, and solve again.")
    limits = {name: remedy.limit for name, remedy in remedies.items()}
    error = InfeasibleError("\n".join(lines), conflict, limits)
    error._summary = _summary(conflict, remedies)
    return error


def _summary(conflict: list[str], remedies: dict[str, Remedy]) -> str:
    """The diagnosis in one line, for a row of a study."""
    nearest = [
        f"{name} at {_outward(remedies[name].limit, remedies[name].direction)}"
        for name in sorted(remedies, key=_rank)
        if name != "budget" and not isinstance(remedies[name].limit, pd.Series)
    ]
    advice = f"; the nearest that works is {' or '.join(nearest[:3])}" if nearest else ""
    return f"{list_labels(conflict)} {'clash' if len(conflict) > 1 else 'cannot hold'}{advice}"


def _rank(name: str) -> tuple[bool, ...]:
    """The user's own limits come before the size of the book, which is seldom the one to move."""
    return name == "budget", name == "invested", name == "bounds"


def _unit_hint(term: Term, wanted: float, attainable: float) -> str:
    """The likely slip, if a return is asked for that is many times what can be had."""
    multiples = [k for k, part in term.summands() if isinstance(part, Mean)]
    if not multiples or not wanted > 10 * abs(attainable) > 0:
        return ""
    if multiples[0] > 1:
        return " (returns are decimals: 0.05 is 5%)"
    return " (returns are per period of the scenarios, not annual)"


def unbounded(problem: Problem, weights: Array | None) -> UnboundedError:
    assert problem.goal is not None
    text = f"{problem.goal.term} has no best value, as nothing limits the size of the positions."
    direction = None
    if weights is not None:
        direction = pd.Series(weights / np.abs(weights).max(), problem.assets, name="direction")
        direction = direction.round(3) + 0.0
        ranked = direction.sort_values(key=np.abs, ascending=False)
        sides = {"buying": ranked.index[ranked > 0], "selling": ranked.index[ranked < 0]}
        trades = [
            f"{verb} more of {list_labels(each)}" for verb, each in sides.items() if len(each)
        ]
        text += f" It improves without end by {' and '.join(trades)}."
    return UnboundedError(f"{text} Add Bounds, a cap on Gross(), or a limit on risk.", direction)


def _listed(items: list[str]) -> list[str]:
    rest = [f"and {len(items) - _MOST_LISTED} more"] if len(items) > _MOST_LISTED else []
    return [f"  {item}" for item in items[:_MOST_LISTED] + rest]


def _advice(name: str, rule: object, remedy: Remedy) -> str:
    verb, side = ("raise", "cap") if remedy.direction > 0 else ("lower", "floor")
    if isinstance(remedy.limit, pd.Series):
        side = "position" if isinstance(rule, Fixed) else side
        moves = (f"{asset} to {_outward(x, remedy.direction)}" for asset, x in remedy.limit.items())
        return f"{name}: {verb} the {side} on {list_labels(moves)}"
    if not remedy.direction:
        return f"{name}: widen the range of each asset to {_outward(remedy.limit, 0)}"
    text = f"from {remedy.stated:g} to {_outward(remedy.limit, remedy.direction)}"
    if isinstance(rule, AssetRule):
        return f"{name}: {verb} the {side} on each asset {text}"
    if not isinstance(rule, Constraint):
        return f"{name}: {verb} the limit {text}"
    if not -math.inf < rule.lower < rule.upper < math.inf:
        side = "limit"
    text = f"{name}: {verb} the {side} {text}, the "
    text += "least attainable" if remedy.direction > 0 else "most attainable"
    if name == "invested" and rule.term == Weight() and 0 <= remedy.limit < rule.lower <= 1:
        text += f" (up to {_outward(100 - 100 * remedy.limit, 1)}% in cash)"
    return text + _unit_hint(rule.term, remedy.stated, remedy.limit)


def _outward(value: Any, direction: int) -> str:
    """Six digits, rounded so that the printed limit works too."""
    if isinstance(value, tuple):
        return f"({_outward(value[0], -1)}, {_outward(value[1], 1)})"
    rounding = decimal.ROUND_CEILING if direction > 0 else decimal.ROUND_FLOOR
    rounded = float(decimal.Context(6, rounding).create_decimal(f"{value:.11g}"))
    return f"{rounded:g}" if math.isfinite(rounded) else str(value)
