"""A table of constraints: which bind, which are broken, and what they cost."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...measures.terms import Constraint
from ...problems.integer import MaxAssets
from ...problems.problem import Problem
from ..document import Section, Table
from ..formats import NUMBER, RETURN, Format, in_returns, listing, objective_format, term_format


def describe_limits(constraints: pd.DataFrame, problem: Problem | None) -> tuple[str, Section]:
    """A sentence and a section: broken limits first, then those that bind, the dearest first."""
    idle = constraints["value"].eq(0) & constraints["limit"].eq(0)
    idle &= constraints.index.str.endswith("]")
    rows = constraints[~idle]
    rules = [_rule(name, problem) for name in rows.index]
    fixed = np.array([isinstance(r, Constraint) and r.lower == r.upper for r in rules], bool)
    styles = np.array([_format(rule, problem) for rule in rules], object)
    status = np.select(
        [rows["binding"] & fixed, rows["binding"], rows["slack"] < 0],
        ["met", "binds", rows.get("status", "broken")],
        "has room",
    )
    table = rows[["value", "limit"]].assign(room=rows["slack"].mask(rows["binding"], 0.0))
    table.insert(0, "status", status)
    note = f"Not listed: {idle.sum():,} assets at a limit of zero. " * bool(idle.any())
    if "shadow_price" in rows and rows["shadow_price"].notna().any():
        table["shadow price"] = rows["shadow_price"]
        table["step"] = _steps(rows["limit"], problem).where(rows["shadow_price"].ne(0) & ~fixed)
        table["worth"] = table["step"] * rows["shadow_price"].abs()
        note += (
            "The shadow price is the change in the objective per unit rise of the limit. At that "
            "rate, easing a limit by its step improves the objective by its worth."
        )
    rank = np.select([status == "broken", status == "binds"], [0, 1], 2)
    order = np.lexsort((-np.nan_to_num(table.get("worth", rank * 0.0)), rank))
    table, formats = table.iloc[order].rename_axis("name"), styles[order].tolist()
    by_column = dict.fromkeys(["value", "limit", "room", "step"], formats)
    shown = Table("Limits", table, by_column | {"worth": objective_format(problem)}, note)
    return _verdict(table, formats, problem), Section("Limits", tables=[shown])


def _verdict(table: pd.DataFrame, formats: list[Format], problem: Problem | None) -> str:
    broken, binding = (table.index[table["status"] == s].tolist() for s in ("broken", "binds"))
    text = f"Limits broken: {listing(broken)}. " if broken else "No limit is broken. "
    if binding:
        text += f"Binding: {listing(binding)}. "
    if "worth" in table and (first := table.iloc[0])["worth"] > 0:
        step, worth = formats[0].text(first["step"]), objective_format(problem).text(first["worth"])
        step, worth = (amount.replace("%", " percentage points") for amount in (step, worth))
        text += f"Easing {first.name} by {step} would improve the objective by about {worth}."
    return text.strip()


def _steps(limits: pd.Series[float], problem: Problem | None) -> pd.Series[float]:
    """A round move of each limit: one in its second digit, or if it is zero, a point or a unit."""
    sizes = limits.abs().mask(limits == 0, 0.1 if in_returns(problem) else 10.0)
    return pd.Series(10.0 ** (np.floor(np.log10(sizes) + 1e-9) - 1), limits.index)


def _rule(row: str, problem: Problem | None) -> object:
    """A row is named for its rule, or as `rule[asset]`."""
    rules = problem.constraints if problem else {}
    return rules.get(row, next((r for n, r in rules.items() if row.startswith(f"{n}[")), None))


def _format(rule: object, problem: Problem | None) -> Format:
    if isinstance(rule, Constraint):
        return term_format(rule.term, problem)
    return RETURN if in_returns(problem) and not isinstance(rule, MaxAssets) else NUMBER
