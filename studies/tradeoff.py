"""Reading a problem as a trade-off: which of its terms is the risk, and which the mean."""

from __future__ import annotations

import dataclasses

from ..core.errors import InputError
from ..core.labels import list_labels
from ..measures.terms import Constraint, Ratio, Sum, Term
from ..optim.evaluation import measures_in, risk_measures
from ..problems.problem import Problem
from ..problems.terms.composite import EuclideanNorm, LargestPosition
from ..problems.terms.linear import Mean

_Parts = list[tuple[float, Term]]


def risk_of(problem: Problem) -> Term:
    """The objective without its mean, or failing that, the one risk measure in the limits."""
    risks, _ = _sides(problem)
    if risks:
        return risks[0][1] if len(risks) == 1 and risks[0][0] > 0 else Sum(tuple(risks))
    measures = risk_measures(problem)
    if len(measures) != 1:
        found = list_labels(measures) if measures else "none"
        raise InputError(
            f"A frontier needs one risk measure, and the problem has {found}. Name it, as in "
            "frontier(problem, risk=CVaR(0.95))."
        )
    return measures[0]


def mean_of(problem: Problem) -> Term:
    """The objective's mean, net of any costs that are set against it, or else the limits'."""
    _, gains = _sides(problem)
    scale = sum(multiple for multiple, term in gains if isinstance(term, Mean))
    if scale > 0:
        parts = tuple((multiple / scale, term) for multiple, term in gains)
        return parts[0][1] if len(parts) == 1 else Sum(parts)
    limited = (r.term for r in problem.constraints.values() if isinstance(r, Constraint))
    forecasts = list(
        dict.fromkeys(
            dataclasses.replace(part, benchmark=None)
            for term in limited
            for _, part in term.summands()
            if isinstance(part, Mean) and part.expected is not None
        )
    )
    if len(forecasts) > 1:
        raise InputError(
            "The limits use several sets of expected returns. Name the frontier's, as in "
            "frontier(problem, mean=Mean(expected))."
        )
    return forecasts[0] if forecasts else Mean()


def _sides(problem: Problem) -> tuple[_Parts, _Parts]:
    """The objective's parts to keep down, and those to push up.

    A cost stays on the side that it was written on: with a minimised risk or a maximised mean.
    """
    goal = problem.goal
    if goal is None:
        return [], []
    if isinstance(goal.term, Ratio):
        gains = [(k, t) for k, t in goal.term.numerator.summands() if k and not measures_in(t)]
        return list(goal.term.denominator.summands()), gains
    parts = [(goal.sign * k, term) for k, term in goal.term.summands() if k]
    seeks_mean = any(isinstance(term, Mean) and k < 0 for k, term in parts)
    has_measure = any(measures_in(term) for _, term in parts)
    net = seeks_mean and (goal.sense == "maximize" or not has_measure)
    risks, gains = [], []
    for k, term in parts:
        # The norms are the margin of RobustCVaR, which is no cost.
        is_risk = measures_in(term) or isinstance(term, EuclideanNorm | LargestPosition)
        if (isinstance(term, Mean) and k < 0) or (net and not is_risk):
            gains.append((-k, term))
        else:
            risks.append((k, term))
    return (risks if has_measure or goal.sense != "maximize" else []), gains
