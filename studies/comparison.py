"""Setting cases against a base problem: what `what_if`, `limit_costs` and `sweep` share."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels
from ..core.errors import InputError, warn
from ..core.solve_errors import SolveError
from ..core.wording import distinct
from ..measures.terms import Term
from ..optim.allocation import Allocation
from ..optim.binder import Binder
from ..optim.evaluation import Evaluation, objective_value
from ..optim.solving import Settings, solve_from
from ..problems.problem import Problem
from .cases import Outcome, attempt, solved, unsolved
from .results.study import FIGURES, Kind, Study

Metrics: TypeAlias = Mapping[str, Term] | Iterable[Term] | Term | None

BASE = "base"
# A turnover below this share of the book is rounding error.
_NOISE = 1e-12


class Row(NamedTuple):
    """A case's line of the table. `weights` follow `assets`, or the base's if that is None."""

    cells: list[object]
    weights: Array | None
    assets: Labels | None
    doubts: list[str]


@dataclass(frozen=True)
class Comparison:
    """A solved base problem, and how to report on the cases."""

    problem: Problem
    base: Outcome
    metrics: dict[str, Term]
    settings: Settings

    @property
    def columns(self) -> list[str]:
        return ["status", *FIGURES, *self.metrics, "reason"]

    def quiet(self) -> Comparison:
        """For cases that differ only in their limits, where the base's caveats would repeat."""
        return replace(self, settings=replace(self.settings, caveats=False))

    def solve_run(self, cases: Iterable[Problem]) -> list[Row]:
        """Solve cases in turn, each from the last answer and the first from the base's."""
        rows, guess = [], self.base.guess
        for case in cases:
            alike = case.assets.equals(self.problem.assets)
            outcome = attempt(case, guess if alike else None, self.settings)
            if alike:
                guess = outcome.guess or guess
            rows.append(self._row(case, outcome))
        return rows

    def study(
        self, kind: Kind, names: Iterable[Hashable], cases: Iterable[Row], axes: Iterable[str] = ()
    ) -> Study:
        """The result, with the base first. A study may add columns of its own to the table."""
        rows = [self._row(self.problem, self.base), *cases]
        for doubt in dict.fromkeys(doubt for row in rows for doubt in row.doubts):
            warn(doubt)
        index = pd.Index([BASE, *names], name="case", tupleize_cols=False)
        assets = self.problem.assets
        for others in (row.assets for row in rows if row.assets is not None):
            assets = assets.append(others[~others.isin(assets)])
        weights = np.zeros((len(rows), len(assets)))
        for line, row in zip(weights, rows, strict=True):
            if row.weights is None:
                line[:] = np.nan
            elif row.assets is None:
                line[: len(row.weights)] = row.weights
            else:
                line[assets.get_indexer(row.assets)] = row.weights
        return Study(
            pd.DataFrame([row.cells for row in rows], index, self.columns),
            pd.DataFrame(weights, index, assets),
            kind,
            str(self.problem.goal),
            tuple(axes),
            _problem=self.problem,
            _terms=self.metrics,
        )

    def _row(self, case: Problem, outcome: Outcome) -> Row:
        weights, doubts = outcome.weights, []
        figures = [outcome.objective, *self._against_base(case, weights)]
        for name, term in self.metrics.items():
            try:
                figures.append(math.nan if weights is None else _value(case, weights, term))
            except InputError as error:
                figures.append(math.nan)
                doubts.append(f"The metric {name!r} is left blank for some cases. {error}")
        assets = None if case.assets.equals(self.problem.assets) else case.assets
        return Row([outcome.status, *figures, outcome.reason], weights, assets, doubts)

    def _against_base(self, case: Problem, weights: Array | None) -> tuple[float, float]:
        """The case's objective at the base's weights, and the turnover from those to its own."""
        if self.base.weights is None:
            return math.nan, math.nan
        places = self.problem.assets.get_indexer(case.assets)
        start = np.where(places >= 0, self.base.weights[places], 0.0)
        sold = float(np.abs(np.delete(self.base.weights, places[places >= 0])).sum())
        at_base = math.nan if sold else _objective_at(case, start)
        turnover = math.nan if weights is None else sold + float(np.abs(weights - start).sum())
        return at_base, 0.0 if turnover <= _NOISE * np.abs(start).sum() else turnover


def solve_base(
    problem: Problem,
    given: Metrics,
    settings: Settings,
    cases: Iterable[Problem] = (),
    columns: Iterable[str] = (),
) -> tuple[Comparison, Allocation | None]:
    """Bad input in the base problem is an error. A base with no solution is only a row.

    A metric must suit the base or one of the `cases`, and not be named as the study's `columns`.
    """
    metrics = _named_metrics(given, columns)
    _require_metrics(metrics, [problem, *cases])
    try:
        allocation, guess = solve_from(problem, None, settings)
    except SolveError as error:
        return Comparison(problem, unsolved(error), metrics, settings), None
    return Comparison(problem, solved(allocation, guess), metrics, settings), allocation


def _named_metrics(metrics: Metrics, taken: Iterable[str]) -> dict[str, Term]:
    """The metrics by column name. A term with no name goes by its text."""
    if isinstance(metrics, Mapping):
        given: dict[str, Term] = dict(metrics)
    elif isinstance(metrics, Iterable) and not isinstance(metrics, str):
        terms = list(metrics)
        given = dict(zip(distinct(map(str, terms)), terms, strict=True))
    else:
        given = {} if metrics is None else {str(metrics): metrics}
    for name, term in given.items():
        if not isinstance(term, Term):
            raise InputError(f"The metric {name!r} must be a term, such as Mean(), not {term!r}.")
        if name in ("status", "reason", *FIGURES, *taken):
            raise InputError(f"The table already has a column {name!r}: rename that metric.")
    return given


def _require_metrics(metrics: Mapping[str, Term], problems: Sequence[Problem]) -> None:
    """Refuse a metric that suits none of the problems, before any is solved."""
    for term in metrics.values():
        for problem in problems:
            try:
                _value(problem, np.full(len(problem.assets), 1 / len(problem.assets)), term)
                break
            except InputError:
                if problem is problems[-1]:
                    raise


def _value(problem: Problem, weights: Array, term: Term) -> float:
    return Evaluation(problem, math.nan, True, weights).evaluate(term)


def _objective_at(case: Problem, weights: Array) -> float:
    try:
        return objective_value(case, Binder(case), weights)
    except InputError:
        return math.nan  # The case has failed for the same reason, which its row gives.
