"""One solve within a study, where having no solution is an outcome rather than an error."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypedDict, TypeVar

import numpy as np

from ..core.arrays import Array, Mask
from ..core.errors import InputError
from ..core.labels import nearest_hint
from ..core.solve_errors import InfeasibleError, SolveError, UnboundedError
from ..optim.allocation import Allocation
from ..optim.evaluation import require_problem
from ..optim.outcomes import Guess
from ..optim.solving import Settings, solve_from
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


def settings_from(options: SolveOptions, diagnose: bool) -> Settings:
    """The keywords of `solve` that a study was given."""
    for name in options:
        if name not in SolveOptions.__annotations__:
            known = [*SolveOptions.__annotations__, "n_jobs", "progress"]
            raise InputError(f"Unknown keyword {name!r}. {nearest_hint(name, known)}")
    return Settings(**options, diagnose=diagnose, is_repeated=True)


def require_objective(problem: object, what: str = "The problem") -> Problem:
    checked = require_problem(problem)
    if checked.goal is None:
        raise InputError(f"{what} has no objective: call minimize, maximize or risk_parity.")
    return checked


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
    items: Sequence[_Item],
    length: int,
    n_jobs: int | None,
    progress: Progress,
    label: str,
) -> list[_Result]:
    """A result for each item, from `function(shared, run)` on runs of this length."""
    runs = runs_of(items, length)
    sizes = [len(run) for run in runs]
    results = run_tasks(
        function, shared, runs, n_jobs=n_jobs, progress=progress, label=label, sizes=sizes
    )
    return [result for run in results for result in run]


def stacked_weights(outcomes: Sequence[Outcome], count: int) -> Array:
    """A row per outcome, which is NaN where there is no solution."""
    missing = np.full(count, np.nan)
    return np.array([missing if each.weights is None else each.weights for each in outcomes])


def is_held(weights: Array) -> Mask:
    """For each row of weights, which assets it holds."""
    sizes = np.abs(weights)
    return np.asarray(sizes > _DUST * sizes.max(axis=1, keepdims=True))
