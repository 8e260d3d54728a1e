"""The risk models in a problem's terms, and the problem with others in their place."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

from ..measures.applied import Applied
from ..measures.terms import Term
from ..scenarios.risk_models.base import RiskModel
from .problem import Problem, terms_of, with_terms
from .terms.linear import FactorExposure


def models_of(problem: Problem) -> list[RiskModel]:
    """The distinct models of the objective, then of the limits."""
    users = [term for term in terms_of(problem) if isinstance(term, Applied | FactorExposure)]
    return list(dict.fromkeys(term.model for term in users if term.model is not None))


def with_models(problem: Problem, change: Callable[[RiskModel], RiskModel]) -> Problem:
    """The problem with `change(model)` for each model, which is asked for once."""
    changed = {model: change(model) for model in models_of(problem)}

    def swap(term: Term) -> Term:
        if isinstance(term, Applied | FactorExposure) and term.model is not None:
            return dataclasses.replace(term, model=changed[term.model])  # type: ignore[arg-type]
        return term

    return with_terms(problem, swap) if changed else problem
