"""Whether the optimal weights are noise: the problem solved again on resampled scenarios."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from ..core.errors import InputError, finite_number, warn, whole_number
from ..core.seeds import Seed, random_generator
from ..optim.binder import Binder
from ..optim.evaluation import objective_value
from ..optim.outcomes import Guess
from ..optim.solving import Settings, solve_from
from ..optim.verify import first_fault
from ..problems.problem import Problem
from ..scenarios.models.resampling import bootstrap_rows
from .cases import (
    Outcome,
    SolveOptions,
    attempt,
    goal_of,
    in_runs,
    is_held,
    runs_of,
    settings_from,
    weight_table,
)
from .parallel import Progress
from .redrawing import path_measures, redrawn
from .results import Stability

_MOST_DRAWS = 100_000
# Draws in a run share one binding of the original. Longer runs share out worse among workers.
_RUN = 5


class _Draw(NamedTuple):
    outcome: Outcome
    objective_on_original: float = math.nan
    feasible_on_original: bool = False


def stability(
    problem: Problem,
    draws: int = 200,
    block: int = 1,
    seed: Seed = None,
    *,
    confidence: float = 0.9,
    n_jobs: int | None = None,
    progress: Progress = None,
    **options: Unpack[SolveOptions],
) -> Stability:
    """Solve the problem on bootstrap resamples of its scenarios, each as large as the original.

    Args:
        problem: Scenarios pinned with `on`, and forecasts in `Mean(expected)`, are not resampled.
        draws: The number of resamples.
        block: The length of the runs of consecutive rows, which keep spells of high volatility.
            With 1, rows are drawn singly by their probabilities.
        seed: The same seed gives the same result, with any number of workers.
        confidence: The share of the draws that each asset's interval covers.
        n_jobs, progress, options: As in `what_if`.

    >>> problem = tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))
    >>> float(stability(problem, draws=10, seed=1).table.loc["Treasuries", "share_held"])
    1.0
    """
    goal = goal_of(problem)
    count, block = whole_number(draws, "draws"), whole_number(block, "block")
    _check(problem, count, block, confidence)
    seeds = random_generator(seed).integers(2**63, size=count).tolist()
    settings = settings_from(options, diagnose=False)
    base, guess = solve_from(problem, None, dataclasses.replace(settings, diagnose=True))
    shared = problem, guess, block, dataclasses.replace(settings, caveats=False)
    solved = in_runs(_solve_draws, shared, runs_of(seeds, _RUN), n_jobs, progress, "Draws")
    weights = weight_table([draw.outcome for draw in solved], "draw", problem.assets)
    by_draw = _by_draw(solved, weights, base.weights)
    if missed := int((by_draw["status"] != "optimal").sum()):
        warn(
            f"{missed:,} of {count:,} draws have no solution, and the figures leave them out. "
            "See .draws for why; a limit may be at the edge of what the sample allows."
        )
    on_original = by_draw["objective_on_original"]
    return Stability(
        _by_asset(weights.dropna(), base.weights, confidence),
        weights,
        by_draw,
        base.objective,
        optimism=goal.sign * float((on_original - by_draw["objective"]).mean()),
        regret=goal.sign * float((on_original - base.objective).mean()),
        confidence=confidence,
        goal=str(goal),
        _problem=problem,
    )


def _check(problem: Problem, draws: int, block: int, confidence: float) -> None:
    if draws > _MOST_DRAWS:
        raise InputError(f"draws can be at most {_MOST_DRAWS:,}, not {draws:,}.")
    if not 0.5 <= finite_number(confidence, "confidence") < 1:
        raise InputError(f"confidence must be from 0.5 to below 1, such as 0.9, not {confidence}.")
    bootstrap_rows(problem.scenarios, 1, 0, block)  # This refuses rows that blocks do not suit.
    if block == len(problem.scenarios):
        raise InputError(
            f"Every resample of {block:,} rows in blocks of {block:,} is the same, so the weights "
            "would only seem stable. Use more scenarios or a shorter block."
        )
    if block == 1 and (measures := path_measures(problem)):
        warn(
            f"{measures[0]} depends on the order of the rows, which block=1 shuffles. Give a block "
            "about as long as a drawdown lasts."
        )


def _solve_draws(shared: tuple[Problem, Guess, int, Settings], seeds: Sequence[int]) -> list[_Draw]:
    problem, guess, block, settings = shared
    original, draws = Binder(problem), []
    for seed in seeds:
        rows = bootstrap_rows(problem.scenarios, len(problem.scenarios), seed, block)
        outcome = attempt(redrawn(problem, rows), guess, settings)._replace(guess=None)
        if (weights := outcome.weights) is None:
            draws.append(_Draw(outcome))
        else:
            objective = objective_value(problem, original, weights)
            draws.append(_Draw(outcome, objective, not first_fault(original.program, weights)))
    return draws


def _by_draw(draws: list[_Draw], weights: pd.DataFrame, base: pd.Series[float]) -> pd.DataFrame:
    columns = {
        "status": [draw.outcome.status for draw in draws],
        "objective": [draw.outcome.objective for draw in draws],
        "objective_on_original": [draw.objective_on_original for draw in draws],
        "feasible_on_original": [draw.feasible_on_original for draw in draws],
        "turnover_from_base": np.abs(weights.to_numpy() - base.to_numpy()).sum(axis=1),
        "reason": [draw.outcome.reason for draw in draws],
    }
    return pd.DataFrame(columns, weights.index)


def _by_asset(weights: pd.DataFrame, base: pd.Series[float], confidence: float) -> pd.DataFrame:
    columns = {
        "base": base,
        "mean": weights.mean(),
        "lower": weights.quantile((1 - confidence) / 2),
        "upper": weights.quantile((1 + confidence) / 2),
        "share_held": is_held(weights).mean(),
    }
    return pd.DataFrame(columns, base.index)
