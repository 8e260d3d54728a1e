"""What a document says of limits: which bind, which are broken, and what they cost."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from ..core.document import Caution, Heading, Part, Table, View
from ..core.labels import list_labels, show_label
from ..core.units import Unit
from ..core.wording import distinct, listing
from ..problems.bounds import TradeBounds
from ..problems.problem import Problem
from ..problems.units import in_returns, objective_unit, rule_unit
from ..problems.words import is_named, subject_of
from .constraint_table import Limit

_URGENCY = {"broken": 0, "binds": 1, "mended": 1}
_SIDES = {"upper": "cap on", "lower": "floor on", "equal": "set level of"}
# The summary says what so many of the costliest limits cost.
_MOST_PRICED = 3
# On a screen, one rule's assets must not crowd out the other rules.
_MOST_OF_A_RULE, _MOST_BROKEN_OF_A_RULE = 4, 15


class Standing(NamedTuple):
    """A limit, a word for how it stands, and its value before any trade."""

    limit: Limit
    status: str
    before: float = math.nan
    #: How the name of its rule ends, where each of several periods has that rule.
    when: str = ""


def standing(limit: Limit) -> Standing:
    if limit.binding:
        return Standing(limit, "met" if limit.side == "equal" else "binds")
    return Standing(limit, "broken" if limit.broken else "has room")


def describe_limits(standings: Iterable[Standing], problem: Problem, view: View) -> Iterator[Part]:
    """A verdict and a table: broken limits first, then those that bind, the costliest first."""
    rows, idle = [], []
    for each in standings:
        if each.limit.idle and each.status != "mended":
            idle.append(each.limit.asset)
        else:
            rows.append(each)
    rows.sort(key=lambda row: (_URGENCY.get(row.status, 2), -(_worth(row.limit, problem) or 0)))
    if view.is_report:
        rows = _in_words(rows, problem)
    broken = [row.limit.label for row in rows if row.status == "broken"]
    verdict = f"Limits broken: {listing(broken)}." if broken else "No limit is broken."
    notes = []
    if view.is_report:
        yield Caution(verdict) if broken else verdict
        yield from _what_binds(rows, problem)
    else:
        yield verdict
        rows, left_out = _few_of_each_rule(rows)
        notes += [f"Not listed: {count:,} more of {rule}." for rule, count in left_out.items()]
    if idle:
        notes.append(f"At a limit of zero: {list_labels(dict.fromkeys(idle), 3)}.")
    table = _frame(rows)
    if any(not math.isnan(row.limit.shadow_price) for row in rows):
        table["shadow price"] = [row.limit.shadow_price + 0.0 for row in rows]
        notes.append("The shadow price is the change in the objective per unit rise of the limit.")
    if "shadow price" in table and view.is_report:
        table["step"] = pd.Series([_step(r.limit, problem) for r in rows], table.index, float)
        table["worth"] = table["step"] * table["shadow price"].abs()
        notes.append(
            "At that rate, easing a limit by its step improves the objective by its worth."
        )
    rules = problem.constraints
    by_row = [rule_unit(rules[row.limit.rule], problem) for row in rows]
    units: dict[Hashable, Unit | Sequence[Unit]] = {"worth": objective_unit(problem)}
    units |= dict.fromkeys(["before", "value", "limit", "room", "step"], by_row)
    yield Heading("Limits")
    yield Table("Limits", table, units, " ".join(notes))


def _frame(rows: list[Standing]) -> pd.DataFrame:
    columns = {
        "status": [row.status for row in rows],
        "before": [row.before for row in rows],
        "value": [_value(row.limit) for row in rows],
        "limit": [row.limit.limit for row in rows],
        "room": [0.0 if row.limit.binding else row.limit.slack for row in rows],
    }
    table = pd.DataFrame(columns, pd.Index([row.limit.label for row in rows], name="name"))
    return table if table["before"].notna().any() else table.drop(columns="before")


def _value(limit: Limit) -> float:
    """Beside a limit of zero, a solver's rounding error would look like a figure."""
    return 0.0 if limit.binding and limit.limit == 0 else limit.value


def _in_words(rows: list[Standing], problem: Problem) -> list[Standing]:
    """The rows labelled as "cap on Gold", with any name that their author gave the rule."""
    rules, labels = problem.constraints, []
    for limit, _, _, when in rows:
        rule, name = rules[limit.rule], limit.rule.removesuffix(when)
        subject = subject_of(rule) if limit.asset is None else show_label(limit.asset)
        if limit.asset is not None and isinstance(rule, TradeBounds):
            subject = f"the trade in {subject}"
        label = f"{_SIDES[limit.side]} {subject}"
        if is_named(name, rule) and name not in ("bounds", subject):
            label += f" ({name})"
        labels.append(label + when)
    renamed = zip(rows, distinct(labels), strict=True)
    return [row._replace(limit=row.limit._replace(label=label)) for row, label in renamed]


def _what_binds(rows: list[Standing], problem: Problem) -> Iterator[str]:
    """What the costliest limits cost, and which others bind."""
    binding = [row.limit for row in rows if row.status == "binds"]
    priced = [limit for limit in binding[:_MOST_PRICED] if _worth(limit, problem)]
    for limit in priced:
        unit = rule_unit(problem.constraints[limit.rule], problem)
        step = unit.change(_step(limit, problem) or 0)
        gain = objective_unit(problem).change(_worth(limit, problem) or 0)
        yield (
            f"The {limit.label} binds at {unit.text(limit.limit)}: easing it by {step} would "
            f"improve the objective by about {gain}."
        )
    if rest := [f"the {limit.label}" for limit in binding[len(priced) :]]:
        yield f"{'Also binding' if priced else 'Binding'}: {listing(rest, 4)}."


def _few_of_each_rule(rows: list[Standing]) -> tuple[list[Standing], Counter[str]]:
    kept, seen, left_out = [], Counter[str](), Counter[str]()
    for row in rows:
        seen[row.limit.rule] += 1
        most = _MOST_BROKEN_OF_A_RULE if row.status == "broken" else _MOST_OF_A_RULE
        if seen[row.limit.rule] <= most:
            kept.append(row)
        else:
            left_out[row.limit.rule] += 1
    return kept, left_out


def _step(limit: Limit, problem: Problem) -> float | None:
    """A round move of a limit that has a price and can be eased: one in its second digit."""
    if limit.side == "equal" or not abs(limit.shadow_price) > 0:
        return None
    if limit.limit == 0:
        return 0.01 if in_returns(problem) else 1.0
    return 10.0 ** (math.floor(math.log10(abs(limit.limit)) + 1e-9) - 1)


def _worth(limit: Limit, problem: Problem) -> float | None:
    step = _step(limit, problem)
    return None if step is None else step * abs(limit.shadow_price)
