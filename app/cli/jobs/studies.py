"""`what-if` and `frontier`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import pandas as pd

from ... import api as tf
from ...studies.parts import parts
from ...reporting.results.studies import unlike_cases
from ...core.labels import show_label
from .. import views
from ..flags import Data, Mandate, Solver, Texts, given
from ..formats import csv_file, exact, figure, percent
from ..mandate import Builder, aimed
from ..running import Answer
from ..source import open_source
from ..terminal import Block, Table

_MOST_CASES, _MOST_COLUMNS, _MOST_ASSETS, _MOST_REASONS = 60, 8, 12, 5
_WEIGHTS_ELSEWHERE = "For all the weights, add --output, --json or --report."


def what_if(
    data: Data, flags: Mandate, solver: Solver, typed: Texts, sweeps: Texts, output: Path | None
) -> Answer:
    if typed and sweeps:
        raise tf.InputError("--case and --sweep are two studies. Run them one at a time.")
    builder = Builder(open_source(data), flags, expressions=typed or ())
    base = builder.problem()
    options = {"metrics": {"mean": builder.mean}, **given(solver)}
    if sweeps:
        study = tf.sweep(base, _grid(builder, base, sweeps), **options)
    elif typed or builder.source.cases:
        cases = {name: _rebased(builder, case) for name, case in builder.source.cases.items()}
        cases |= {text: builder.changed(base, text.split(";"), "--case") for text in typed or ()}
        study = tf.what_if(base, cases, **options)
    else:
        study = tf.limit_costs(base, **options)
    table, pnl = study.table, base.scenarios.kind == "pnl"
    if not (table["status"] == "optimal").any():
        tf.solve(base, **given(solver))  # With nothing to compare, fail as `optimize` would.
    facts = {"study": study.kind, "goal": study.goal, "cases": table, "weights": study.weights}
    shown = study.weights.dropna().T
    blocks: list[Block] = [
        f"{'Each limit dropped in turn' if 'cost' in table else 'What if'}: {study.goal}",
        _cases_table(table.head(_MOST_CASES), pnl),
        _rest(len(table) - _MOST_CASES, "cases"),
        unlike_cases(table),
        *_reasons(table),
        _weights_table(shown, pnl) if shown.shape[1] <= _MOST_COLUMNS else _WEIGHTS_ELSEWHERE,
    ]
    return Answer(study, facts, blocks, csv_file(output, study.weights))


def frontier(
    data: Data, flags: Mandate, solver: Solver, points: int, output: Path | None
) -> Answer:
    if idle := given(flags, "objective", "aversion"):
        raise tf.InputError(f"A frontier runs from least risk to most mean: drop --{min(idle)}.")
    builder = Builder(open_source(data), flags, uses=["expected", "measure"])
    problem = builder.problem()
    axes: dict[str, Any] = {}
    in_goal = [] if problem.goal is None else parts(problem.goal.term)
    if flags.expected is not None and builder.mean not in in_goal:
        axes["mean"] = builder.mean
    if flags.measure and not set(parts(builder.risk)) <= set(in_goal):
        axes["risk"] = builder.risk
    result = tf.frontier(problem, points, **axes, **given(solver))
    table, pnl = result.table, problem.scenarios.kind == "pnl"
    rows = []
    for (point, row), (_, weights) in zip(table.iterrows(), result.weights.iterrows(), strict=True):
        top = weights.dropna().abs().nlargest(2).index
        amount = figure if pnl else "{:.0%}".format
        largest = ", ".join(f"{show_label(a)} {amount(weights[a])}" for a in top if weights[a])
        held = figure(float(row["assets_held"]))
        rows.append([str(point), figure(row["mean"]), exact(row["risk"]), held, largest])
    blocks: list[Block] = [
        f"Frontier: {result.risk_label} against {result.mean_label}",
        Table(["Point", "Mean", "Risk", "Assets", "Largest"], rows, ["Largest"]),
        *_reasons(table),
        _WEIGHTS_ELSEWHERE if output is None else "",
    ]
    facts = {"measure": result.risk_label, "points": table, "weights": result.weights}
    return Answer(result, facts, blocks, csv_file(output, result.weights.rename_axis("point")))


def _rebased(builder: Builder, case: tf.Problem) -> tf.Problem:
    """A problem file's case takes the flags too, except where it makes a change of its own."""
    stated = builder.source.problem
    before, after = stated.constraints, case.constraints
    problem = builder.problem(case if stated.goal is None else aimed(case, stated.goal))
    if case.goal is not None and case.goal != stated.goal:
        problem = aimed(problem, case.goal)
    held = case.holdings
    if held is not None and (stated.holdings is None or not held.equals(stated.holdings)):
        problem = problem.with_holdings(held)
    own = {name: rule for name, rule in after.items() if before.get(name) != rule}
    dropped = (before.keys() - after.keys()) & problem.constraints.keys()
    return problem.subject_to(own).without(*dropped)


def _grid(builder: Builder, base: tf.Problem, sweeps: list[str]) -> dict[str, list[float | None]]:
    grid: dict[str, list[float | None]] = {}
    for text in sweeps:
        typed, _, values = (part.strip() for part in text.rpartition("="))
        if not typed or not values:
            raise tf.InputError(f"Write --sweep as max-weight=0.1,0.2,0.3, not {text!r}.")
        known = typed in base.constraints
        name = typed if known else {"max-weight": "bounds", "net": "budget"}.get(typed, typed)
        if name in grid:
            raise tf.InputError(f"--sweep names {typed} twice. List its values once.")
        if name not in base.constraints:
            advice = "Give it a base value first, with its flag or --limit."
            if typed in ("min-weight", "min-cash", "max-cash"):
                advice = "To vary it, use a --case for each value."
            raise tf.InputError(
                f"--sweep: there is no limit named {typed!r}. {advice} The limits are: "
                f"{', '.join(base.constraints)}."
            )
        field = "max_weight" if name == "bounds" else typed.replace("-", "_")
        # Dropping the cap must not drop the floor, which would allow shorts.
        dropped = math.inf if name == "bounds" and not known else None
        grid[name] = [
            dropped
            if value.strip() == "false"
            else builder.number(field, value, f"--sweep {typed}")
            for value in values.split(",")
        ]
    return grid


def _cases_table(table: pd.DataFrame, pnl: bool) -> Table:
    """A case with no solution shows its status in place of its objective."""
    outcomes = zip(table["objective"], table["status"], strict=True)
    columns = {"Objective": [exact(x) if status == "optimal" else status for x, status in outcomes]}
    if "cost" in table:
        columns["Cost of the limit"] = [figure(cost, 4) for cost in table["cost"]]
        columns["Shadow price"] = [figure(price, 4) for price in table["shadow_price"]]
    else:
        changes = table["objective"] - table["objective"].iloc[0]
        noise = changes.abs() <= 1e-9 * table["objective"].abs()
        columns["Change"] = [figure(change, 4) for change in changes.mask(noise, 0.0)]
    columns["Mean"] = [figure(mean, 4) for mean in table["mean"]]
    columns["Turnover from base"] = list(
        map(figure if pnl else percent, table["turnover_from_base"])
    )
    rows = zip(map(str, table.index), *columns.values(), strict=True)
    return Table(["Without" if "cost" in table else "Case", *columns], list(rows))


def _weights_table(weights: pd.DataFrame, pnl: bool) -> Table:
    sizes = weights.abs().max(axis=1)
    return views.summed_table(
        "Weights", views.largest(weights[sizes > 0], sizes, _MOST_ASSETS), pnl=pnl
    )


def _reasons(table: pd.DataFrame) -> list[Block]:
    reasons = table["reason"][table["reason"] != ""].drop_duplicates()
    lines = [f"{name}: {reason}" for name, reason in reasons.head(_MOST_REASONS).items()]
    return [*lines, _rest(len(reasons) - _MOST_REASONS, "reasons")]


def _rest(count: int, what: str) -> str:
    return f"{count:,} more {what} are in --json and --report." if count > 0 else ""
