"""What a change to the mandate would do, and what each limit costs."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar, Unpack

from ..core.errors import InputError
from ..core.wording import distinct
from ..optim.constraint_table import Limit
from ..problems.bounds import Fixed
from ..problems.problem import Problem
from .cases import SolveOptions, goal_of, in_runs, settings_from
from .comparison import BASE, Comparison, Metrics, solve_base
from .parallel import Progress
from .results.study import Kind, Study

_Name = TypeVar("_Name", bound=Hashable)

_PRICE_COLUMNS = ("limit", "binding", "shadow_price")


def what_if(
    problem: Problem,
    cases: Mapping[_Name, Problem],
    metrics: Metrics = None,
    *,
    n_jobs: int | None = None,
    progress: Progress = None,
    **options: Unpack[SolveOptions],
) -> Study:
    """Solve each named case and set it against the problem. One with no solution is a row too.

    Args:
        problem: The base.
        cases: Problems by name. They may differ in anything: limits, objective, scenarios, assets.
        metrics: Terms by name, each evaluated at a case's weights on that case's scenarios.
        n_jobs: The number of workers, or -1 for every core. None follows `joblib.parallel_config`.
        progress: True, False, None (on a terminal, if slow) or a function of `(done, total)`.
        options: `route`, `solver`, `tolerance` and `time_limit`, for each solve.

    >>> problem = tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))
    >>> cases = {f"cap {cap}": problem.subject_to(tf.Bounds(0, cap)) for cap in (0.2, 0.05)}
    >>> what_if(problem, cases).table["status"].to_dict()
    {'base': 'optimal', 'cap 0.2': 'optimal', 'cap 0.05': 'infeasible'}
    """
    goal_of(problem)
    if not isinstance(cases, Mapping):
        raise InputError(
            "The cases must be a dict of problems by name, such as "
            f"{{'no cap': problem.without('cap')}}, not a {type(cases).__name__}."
        )
    for name, case in cases.items():
        if name == BASE:
            raise InputError("The row 'base' is the problem itself: give that case another name.")
        if not isinstance(case, Problem):
            raise InputError(
                f"The case {name!r} must be a Problem, such as problem.subject_to(...), not "
                f"{type(case).__name__}."
            )
        goal_of(case, f"The case {name!r}")
    settings = settings_from(options, diagnose=True)
    comparison, _ = solve_base(problem, metrics, settings, cases.values())
    return _study("what_if", comparison, cases, n_jobs, progress)


def limit_costs(
    problem: Problem,
    metrics: Metrics = None,
    *,
    names: Iterable[str] | str | None = None,
    n_jobs: int | None = None,
    progress: Progress = None,
    **options: Unpack[SolveOptions],
) -> Study:
    """`what_if` with each constraint dropped in turn, or each of `names`. Rows take their names.

    `cost` is how much better the objective is without the constraint. Beside it are its `limit`,
    whether it is `binding`, and its `shadow_price`, which values only a small move. For a limit on
    each asset, that is the price of raising all the caps together, or if none binds, the floors.

    >>> problem = tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))
    >>> costs = limit_costs(problem.subject_to(gold=tf.Weight("Gold") >= 0.2)).table
    >>> bool(costs.loc["gold", "cost"] > 0 and costs.loc["gold", "shadow_price"] > 0)
    True
    """
    goal = goal_of(problem)
    if isinstance(names, str):
        names = [names]
    dropped = list(dict.fromkeys(problem.constraints if names is None else names))
    cases = dict(zip(distinct(dropped, [BASE]), map(problem.without, dropped), strict=True))
    settings = settings_from(options, diagnose=True)
    comparison, base = solve_base(problem, metrics, settings, columns=["cost", *_PRICE_COLUMNS])
    # Without its budget, the least risky book is empty, which is no surprise here.
    study = _study("limit_costs", comparison.quiet(), cases, n_jobs, progress)
    table = study.table
    cost = goal.sign * (comparison.base.objective - table["objective"])
    noise = comparison.settings.tolerance * abs(comparison.base.objective)
    cost = cost.mask(cost.abs() <= noise, 0.0)
    endless = (table["status"] == "unbounded") & (base is not None)
    table.insert(2, "cost", cost.mask(endless, math.inf))
    lines = [(math.nan, False, math.nan)] * len(table)
    if base is not None:
        lines[1:] = [_priced(base._limits, name, problem, goal.sign) for name in dropped]
    for place, column in enumerate(_PRICE_COLUMNS):
        table.insert(3 + place, column, [line[place] for line in lines])
    return study


def _study(
    kind: Kind,
    comparison: Comparison,
    cases: Mapping[_Name, Problem],
    n_jobs: int | None,
    progress: Progress,
) -> Study:
    runs = [[case] for case in cases.values()]
    rows = in_runs(Comparison.solve_run, comparison, runs, n_jobs, progress, "Cases")
    return comparison.study(kind, cases, rows)


def _priced(
    limits: Iterable[Limit], rule: str, problem: Problem, sign: float
) -> tuple[float, bool, float]:
    """A rule's limit, whether it binds, and its shadow price: of its caps, if any has a price."""
    own = [limit for limit in limits if limit.rule == rule]
    caps = [limit for limit in own if sign * limit.shadow_price < 0]
    priced = caps if caps and not isinstance(problem.constraints[rule], Fixed) else own
    levels = {limit.limit for limit in priced}
    level = levels.pop() if len(levels) == 1 else math.nan
    price = math.fsum(limit.shadow_price for limit in priced)
    return level + 0.0, any(limit.binding for limit in own), price + 0.0
