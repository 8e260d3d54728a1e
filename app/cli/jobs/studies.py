"""`what-if` and `frontier`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from ... import api as tf
from ...core.document import Note
from ...measures.terms import parts
from ..flags import Data, Mandate, Solver, Texts, given
from ..formats import csv_file
from ..mandate import Builder, aimed
from ..running import Answer
from ..source import open_source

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
    table = study.table
    if not (table["status"] == "optimal").any():
        tf.solve(base, **given(solver))  # With nothing to compare, fail as `optimize` would.
    facts = {"study": study.kind, "goal": study.goal, "cases": table, "weights": study.weights}
    return Answer(study, facts, _remarks(output), csv_file(output, study.weights))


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
    facts = {"measure": result.risk_label, "points": result.table, "weights": result.weights}
    files = csv_file(output, result.weights.rename_axis("point"))
    return Answer(result, facts, _remarks(output), files)


def _remarks(output: Path | None) -> list[Note]:
    return [Note(_WEIGHTS_ELSEWHERE)] if output is None else []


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
