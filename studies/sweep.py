"""A problem over a grid of limits."""

from __future__ import annotations

import dataclasses
import itertools
import math
import numbers
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias, Unpack

import numpy as np
import pandas as pd

from ..core.errors import InputError, finite_number
from ..core.wording import distinct
from ..measures.arguments import brief
from ..measures.rule import Rule
from ..measures.terms import Constraint
from ..problems.bounds import AssetRange, Bounds, Fixed, TradeBounds
from ..problems.integer import IntegerRule
from ..problems.problem import Problem
from .cases import SolveOptions, goal_of, in_runs, runs_of, settings_from
from .comparison import BASE, Comparison, Metrics, Row, solve_base
from .parallel import Progress
from .results import Study

#: What one point of a grid sets a constraint to: a limit, a pair of them, a whole rule, or nothing.
Setting: TypeAlias = float | tuple[float | None, float | None] | Rule | None

_MOST_CASES = 100_000
# Cases in a run start from each other's answers. Longer runs solve faster, but share out worse.
_RUN = 8


class _Axis(NamedTuple):
    """A constraint's values on the grid, and the rule for each: None if it is dropped."""

    name: str
    values: list[object]
    rules: list[Rule | None]


def sweep(
    problem: Problem,
    limits: Mapping[str, Iterable[Setting]],
    metrics: Metrics = None,
    *,
    n_jobs: int | None = None,
    progress: Progress = None,
    **options: Unpack[SolveOptions],
) -> Study:
    """`what_if` over every combination of `limits`, which are lists by constraint name.

    A number sets the limit of a one-sided or equality constraint, the cap of `Bounds`, the count of
    `MaxAssets`, the size of `MinPosition` or a single `Fixed` position. A pair sets
    `(lower, upper)`. A whole constraint replaces the named one, and None drops it. After the base
    row, the last name varies fastest; the table has a column of limits for each name.

    >>> problem = tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))
    >>> sweep(problem, {"bounds": [0.05, 0.2]}).table["status"].to_dict()
    {'base': 'optimal', 'bounds=0.05': 'infeasible', 'bounds=0.2': 'optimal'}
    """
    goal_of(problem)
    axes = _axes(problem, limits)
    comparison, _ = solve_base(problem, metrics, settings_from(options, diagnose=False))
    points = list(itertools.product(*(range(len(axis.rules)) for axis in axes)))
    shared = comparison.quiet(), axes
    rows = in_runs(_solve_points, shared, runs_of(points, _RUN), n_jobs, progress, "Sweep")
    texts = ([f"{axis.name}={brief(value)}" for value in axis.values] for axis in axes)
    labels = distinct(map(", ".join, itertools.product(*texts)), [BASE])
    taken = comparison.columns
    columns = distinct((f"{a.name} limit" if a.name in taken else a.name for a in axes), taken)
    study = comparison.study("sweep", labels, rows, columns)
    for place, (axis, column) in enumerate(zip(axes, columns, strict=True)):
        values = [axis.values[point[place]] for point in points]
        stated = _stated(problem.constraints[axis.name], axis.values)
        study.table.insert(place, column, pd.Series([stated, *values], study.table.index))
    return study


def _solve_points(
    shared: tuple[Comparison, list[_Axis]], points: Sequence[tuple[int, ...]]
) -> list[Row]:
    comparison, axes = shared

    def case(point: tuple[int, ...]) -> Problem:
        rules = {axis.name: axis.rules[at] for axis, at in zip(axes, point, strict=True)}
        kept = {name: rule for name, rule in rules.items() if rule is not None}
        return comparison.problem.subject_to(kept).without(*rules.keys() - kept.keys())

    return comparison.solve_run(map(case, points))


def _axes(problem: Problem, limits: object) -> list[_Axis]:
    if not isinstance(limits, Mapping) or not limits:
        raise InputError(
            "Give the limits as a dict of lists by constraint name, such as {'bounds': [0.1, 0.2]}."
        )
    problem.without(*limits)  # This refuses an unknown name.
    grid = {name: _listed(name, values) for name, values in limits.items()}
    if (count := math.prod(map(len, grid.values()))) > _MOST_CASES:
        shape = " x ".join(f"{len(values):,}" for values in grid.values())
        raise InputError(
            f"A grid of {shape} is {count:,} cases, and the most is {_MOST_CASES:,}. Use fewer "
            "values, or sweep fewer limits at once."
        )
    return [_axis(problem, name, list(values)) for name, values in grid.items()]


def _listed(name: str, values: object) -> Collection[object]:
    if isinstance(values, str | Mapping) or not np.iterable(values):
        raise InputError(f"The limits of {name!r} must be a list of values, not {values!r}.")
    if not isinstance(values, Collection):
        values = list(itertools.islice(values, _MOST_CASES + 1))
    if not len(values):
        raise InputError(f"The list of limits of {name!r} is empty.")
    return values


def _axis(problem: Problem, name: str, values: list[object]) -> _Axis:
    axis = _Axis(name, [], [])
    for value in values:
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        value = tuple(value) if isinstance(value, list) else value
        try:
            rule = _with_limit(problem.constraints[name], value)
            if rule is not None:
                problem.subject_to({name: rule})
        except InputError as error:
            raise InputError(f"Cannot set {name!r} to {brief(value)}. {error}") from None
        axis.rules.append(rule)
        axis.values.append(str(value) if isinstance(value, Rule) else value)
    return axis


def _with_limit(rule: Rule, value: object) -> Rule | None:
    if value is None or isinstance(value, Rule):
        return value
    if isinstance(value, tuple) and len(value) == 2:
        if isinstance(rule, AssetRange):
            return dataclasses.replace(rule, lower=value[0], upper=value[1])
        if isinstance(rule, Constraint):
            return dataclasses.replace(rule.term.between(*value), penalty=rule.penalty)
    fields = _limit_fields(rule)
    if not fields:
        pairs = "(lower, upper) pairs or " if isinstance(rule, Constraint | AssetRange) else ""
        raise InputError(f"{rule} has no single limit to move: give {pairs}whole constraints.")
    if fields == ["upper"] and value == math.inf:
        limit = math.inf
    elif fields == ["lower"] and value == -math.inf:
        limit = -math.inf
    else:
        limit = finite_number(value, "A limit")
    if isinstance(rule, Fixed):
        return dataclasses.replace(rule, positions=dict.fromkeys(_positions(rule), limit))
    return dataclasses.replace(rule, **dict.fromkeys(fields, limit))  # type: ignore[type-var]


def _limit_fields(rule: Rule) -> list[str]:
    """The fields that one number sets. There are none if it would be a guess."""
    if isinstance(rule, Constraint):
        finite = [side for side in ("lower", "upper") if math.isfinite(getattr(rule, side))]
        return finite if len(finite) == 1 or rule.lower == rule.upper else []
    if isinstance(rule, Bounds):
        return ["upper"] if rule.upper is None or isinstance(rule.upper, numbers.Real) else []
    if isinstance(rule, TradeBounds):
        stated = [side for side in ("lower", "upper") if getattr(rule, side) is not None]
        is_one_number = len(stated) == 1 and isinstance(getattr(rule, stated[0]), numbers.Real)
        return stated if is_one_number else []
    if isinstance(rule, Fixed):
        return ["positions"] if len(_positions(rule)) == 1 else []
    return [rule._limit_field] if isinstance(rule, IntegerRule) and rule._limit_field else []


def _positions(rule: Fixed) -> dict[Hashable, float]:
    return dict(rule.positions.items()) if isinstance(rule.positions, Mapping | pd.Series) else {}


def _stated(rule: Rule, values: list[object]) -> object:
    """The base problem's own limit, in the form of the grid's values."""
    kinds = {type(value) for value in values}
    if tuple in kinds and isinstance(rule, Constraint | AssetRange):
        return rule.lower, rule.upper
    if kinds & {str, tuple} or not (fields := _limit_fields(rule)):
        return str(rule)
    if isinstance(rule, Fixed):
        return next(iter(_positions(rule).values()))
    limit = getattr(rule, fields[0])
    return math.inf if limit is None else limit
