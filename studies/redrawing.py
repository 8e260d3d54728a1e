"""A problem on resampled rows of its own scenarios."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ..core.arrays import Indices
from ..measures.applied import Applied, ReturnFigure
from ..measures.risk_function import RiskFunction
from ..measures.terms import Term
from ..problems.problem import Problem, terms_of, with_terms
from ..problems.refitting import with_models
from ..scenarios.references import rows_of_references
from ..scenarios.risk_models.base import RiskModel
from ..scenarios.scenario_set import Scenarios, unchecked

# With fewer rows than this, merging repeats saves nothing.
_FEWEST_TO_MERGE = 1000


def path_measures(problem: Problem) -> list[RiskFunction]:
    """The measures that read the problem's own rows as time."""
    found = []
    for term in terms_of(problem):
        if isinstance(term, Applied) and term.scenarios is None:
            term = term.measure
        if isinstance(term, RiskFunction) and term.properties.path_dependent:
            found.append(term)
    return found


def redrawn(problem: Problem, rows: Indices) -> Problem:
    """The mandate on these equally likely rows.

    A benchmark's returns are drawn with them, and a model of the same rows is estimated again.
    """
    problem = with_models(problem, partial(_redrawn_model, problem.scenarios, rows))
    scenarios, counts = problem.scenarios, np.ones(len(rows))
    if len(rows) >= _FEWEST_TO_MERGE and not path_measures(problem):
        rows, repeats = np.unique(rows, return_counts=True)
        counts = repeats.astype(float)

    def on_rows(term: Term) -> Term:
        if isinstance(term, ReturnFigure) and term._follows_rows:
            returns = term._offset(scenarios)
            if returns is not None:
                return term.relative_to(returns=returns[rows])
        return term

    # The rows lose their dates, which would be out of order.
    values, index = scenarios.values[rows], pd.RangeIndex(len(rows))
    about = counts / counts.sum(), scenarios.kind, ""
    beside = rows_of_references(scenarios._references, rows)
    drawn = unchecked(values, index, scenarios.assets, *about, beside)
    return with_terms(problem, on_rows)._with(scenarios=drawn)


def _redrawn_model(scenarios: Scenarios, rows: Indices, model: RiskModel) -> RiskModel:
    """Only a model that was estimated from just these scenarios moves with them."""
    fit = model._fit
    if fit is None or len(fit.sample.returns) != len(scenarios):
        return model
    places = fit.sample.rows_of(scenarios)
    return model if places is None else fit.resampled(places[rows])
