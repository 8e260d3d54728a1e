"""`plan`."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from pathlib import Path

from ... import api as tf
from ...core.errors import InputError
from ...core.labels import ByAsset
from ...measures.terms import Ratio, parts, swapped
from ...problems.files.mandate import repeated
from ...problems.terms.base import PerAsset
from ..flags import Data, Horizon, Mandate, Solver, given
from ..formats import csv_file
from ..inputs import number, number_or_by_asset, weights_of
from ..mandate import Builder, aimed
from ..running import Answer
from ..source import Source, open_source


def plan(
    data: Data, horizon: Horizon, flags: Mandate, solver: Solver, output: Path | None
) -> Answer:
    source = open_source(data)
    builder = Builder(source, flags, uses=["holdings"])
    holdings = builder.vectors.get("holdings", source.problem.holdings)
    if holdings is None:
        raise InputError("A plan starts from the weights now. Give --holdings.")
    problems = {label: builder.problem(each) for label, each in _periods(source, horizon).items()}
    if horizon.impact is not None:
        impact = number_or_by_asset(horizon.impact, "--impact", source.problem.assets)
        problems = {label: _with_impact(each, impact) for label, each in problems.items()}
    final = _final(source, horizon, last=list(problems.values())[-1])
    discount = source.plan.discount
    if horizon.discount is not None:
        discount = number(horizon.discount, "--discount")
    result = tf.plan(problems, holdings, final, discount, **given(solver))
    by_period = result.constraints.groupby(level="period", sort=False)
    facts = {
        "objective": result.objective,
        "weights": result.weights,
        "trades": result.trades,
        "terms": result.terms,
        "constraints": {label: table.droplevel("period") for label, table in by_period},
        "route": result.route,
        "gap": result.gap,
        "certificate": result.certificate,
    }
    return Answer(result, facts, files=csv_file(output, result.weights))


def _periods(source: Source, horizon: Horizon) -> dict[Hashable, tf.Problem]:
    stated = source.plan.periods
    if horizon.periods is None and not stated:
        raise InputError("Say how many periods to plan, as in --periods 5.")
    if horizon.periods is None:
        return stated
    if any(problem is not source.problem for problem in stated.values()):
        raise InputError("The problem file describes each of its periods. Drop --periods.")
    return repeated(source.problem, horizon.periods)


def _with_impact(problem: tf.Problem, coefficient: PerAsset) -> tf.Problem:
    """Weigh the impact in the objective, in place of any that is there."""
    goal = problem.goal
    assert goal is not None
    if goal.sense == "risk_parity" or isinstance(goal.term, Ratio):
        return problem  # `plan` says why it cannot take these.

    def replaced(part: tf.Term) -> tf.Term:
        if isinstance(part, tf.MarketImpact):
            return tf.MarketImpact(coefficient, part.exponent)
        return part

    if any(isinstance(part, tf.MarketImpact) for part in parts(goal.term)):
        term = swapped(goal.term, replaced)
    else:
        term = goal.term + goal.sign * tf.MarketImpact(coefficient)
    return aimed(problem, dataclasses.replace(goal, term=term))


def _final(source: Source, horizon: Horizon, last: tf.Problem) -> ByAsset | None:
    if horizon.final is None:
        return source.plan.final
    if horizon.final.lower() != "cash":
        return weights_of(horizon.final, "--final", source.problem)
    if last.constraints.get("budget") == (tf.Weight() == 1):
        raise InputError("The book must stay fully invested. To end in cash, add --max-cash 100%.")
    return {}
