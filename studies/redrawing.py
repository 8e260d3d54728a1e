"""A problem on resampled rows of its own scenarios."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from ..measures.applied import Applied
from ..measures.base import RiskMeasure
from ..measures.terms import Constraint, Term
from ..problems.problem import Problem
from ..core.labels import align_rows
from ..core.arrays import Indices
from ..scenarios.scenario_set import unchecked
from ..optim.evaluation import risk_measures
from .parts import swapped

# With fewer rows than this, merging repeats saves nothing.
_FEWEST_TO_MERGE = 1000


def path_measures(problem: Problem) -> list[RiskMeasure]:
    """The measures that read the problem's own rows as time."""
    measures = (t.measure if _is_unpinned(t) else t for t in risk_measures(problem))  # type: ignore[attr-defined]
    return [m for m in measures if isinstance(m, RiskMeasure) and m.properties.path_dependent]


def redrawn(problem: Problem, rows: Indices) -> Problem:
    """The mandate on these equally likely rows. A benchmark's returns are drawn with them."""
    scenarios, counts = problem.scenarios, np.ones(len(rows))
    if len(rows) >= _FEWEST_TO_MERGE and not path_measures(problem):
        rows, repeats = np.unique(rows, return_counts=True)
        counts = repeats.astype(float)

    def on_rows(term: Term) -> Term:
        if not _follows_rows(term):
            return term
        assert isinstance(term, Applied)
        returns = align_rows(term.benchmark_returns, scenarios.index, "the benchmark's returns")
        return dataclasses.replace(term, benchmark_returns=returns[rows])

    # The rows lose their dates, which would be out of order.
    values, index = scenarios.values[rows], pd.RangeIndex(len(rows))
    moved = problem.on(
        unchecked(values, index, scenarios.assets, counts / counts.sum(), scenarios.kind)
    )
    if not any(map(_follows_rows, risk_measures(problem))):
        return moved
    assert problem.goal is not None
    rules = {
        name: dataclasses.replace(rule, term=swapped(rule.term, on_rows))
        for name, rule in problem.constraints.items()
        if isinstance(rule, Constraint)
    }
    goal = dataclasses.replace(problem.goal, term=swapped(problem.goal.term, on_rows))
    return moved._with(goal=goal).subject_to(rules)


def _is_unpinned(term: Term) -> bool:
    return isinstance(term, Applied) and term.scenarios is None


def _follows_rows(term: Term) -> bool:
    return _is_unpinned(term) and getattr(term, "benchmark_returns", None) is not None
