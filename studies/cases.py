"""One solve within a study, where having no solution is an outcome rather than an error."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypedDict, TypeVar

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels
from ..core.errors import InputError
from ..core.labels import require_known
from ..core.solve_errors import InfeasibleError, SolveError, UnboundedError
from ..optim.allocation import Allocation
from ..optim.evaluation import require_problem
from ..optim.outcomes import Guess
from ..optim.solving import Settings, solve_from
from ..problems.goals import Goal
from ..problems.problem import Problem
from .parallel import Progress, run_tasks

_Item = TypeVar("_Item")
_Shared = TypeVar("_Shared")
_Result = TypeVar("_Result")

# An interior-point solver leaves weights below this share of the largest, where zero is meant.
_DUST = 1e-6


class SolveOptions(TypedDict, total=False):
    """The keywords of `solve` that a study passes on."""

    route: str
    solver: str | None
    tolerance: float
    time_limit: float | None


class Outcome(NamedTuple):
    """How a case ended. It holds no scenarios, so it is cheap to send back from a worker."""

    status: str
    reason: str = ""
    objective: float = math.nan
    weights: Array | None = None
    guess: Guess | None = None


def settings_from(
    options: SolveOptions, diagnose: bool, others: Sequence[str] = ("n_jobs", "progress")
) -> Settings:
    """The keywords of `solve` that a study was given. A mistyped one may be among its `others`."""
    for name in options:
        require_known(name, [*SolveOptions.__annotations__, *others], "keyword")
    return Settings(**options, diagnose=diagnose, is_repeated=True)


def goal_of(problem: object, what: str = "The problem") -> Goal:
    """The objective, which a study cannot do without."""
    goal = require_problem(problem).goal
    if goal is None:
        raise InputError(f"{what} has no objective: call minimize, maximize or risk_parity.")
    return goal


def attempt(problem: Problem, guess: Guess | None, settings: Settings) -> Outcome:
    """Solve a case. Even bad input is an outcome: dropping `bounds` can spoil integer limits."""
    try:
        return solved(*solve_from(problem, guess, settings))
    except (SolveError, InputError) as error:
        return unsolved(error)


def solved(allocation: Allocation, guess: Guess) -> Outcome:
    return Outcome("optimal", "", allocation.objective, allocation._weights, guess)


def unsolved(error: SolveError | InputError) -> Outcome:
    if isinstance(error, InfeasibleError):
        return Outcome("infeasible", error._summary)
    status = "unbounded" if isinstance(error, UnboundedError) else "failed"
    return Outcome(status, str(error).partition("\n")[0])


def runs_of(items: Sequence[_Item], length: int) -> list[Sequence[_Item]]:
    """Consecutive runs. They are the tasks, so no answer depends on the number of workers."""
    return [items[start : start + length] for start in range(0, len(items), length)]


def in_runs(
    function: Callable[[_Shared, Sequence[_Item]], list[_Result]],
    shared: _Shared,
    runs: Sequence[Sequence[_Item]],
    n_jobs: int | None,
    progress: Progress,
    label: str,
) -> list[_Result]:
    """A result for each item, from `function(shared, run)` on each of the runs."""
    sizes = [len(run) for run in runs]
    results = run_tasks(
        function, shared, runs, n_jobs=n_jobs, progress=progress, label=label, sizes=sizes
    )
    return [result for run in results for result in run]


def weight_table(outcomes: Sequence[Outcome], noun: str, assets: Labels) -> pd.DataFrame:
    """A numbered row per outcome, which is NaN where there is no solution."""
    missing = np.full(len(assets), np.nan)
    weights = np.array([missing if each.weights is None else each.weights for each in outcomes])
    return pd.DataFrame(weights, pd.RangeIndex(len(outcomes), name=noun), assets)


def is_held(weights: pd.DataFrame) -> pd.DataFrame:
    """For each row of weights, which assets it holds."""
    return weights.abs().gt(_DUST * weights.abs().max(axis=1), axis=0)
