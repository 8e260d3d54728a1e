"""`optimize` and `demo`."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ... import api as tf
from ...optim.evaluation import risk_measures
from .. import views
from ..flags import Data, Mandate, Solver, given
from ..formats import csv_file, exact, figure, percent
from ..mandate import Builder
from ..running import Answer
from ..source import open_source
from ..terminal import Block, note

_NEXT = """Next, on your own prices or returns (a column per asset):
  tailfolio optimize prices.csv --measure evar:0.95 --max-weight 20%
  tailfolio risk prices.csv --weights equal
  tailfolio what-if prices.csv --sweep max-weight=10%,20%,30%
  tailfolio --help"""


def optimize(data: Data, flags: Mandate, solver: Solver, output: Path | None) -> Answer:
    builder = Builder(open_source(data), flags, uses=["holdings", "groups"])
    allocation = tf.solve(builder.problem(), **given(solver))
    answer = _answer(allocation, builder.reader.universe.members, builder.mean)
    weights = allocation.weights.rename_axis("asset").to_frame()
    return dataclasses.replace(answer, files=csv_file(output, weights))


def demo() -> Answer:
    market = tf.sample_market()
    problem = tf.Problem(market).minimize(tf.CVaR(0.95)).subject_to(tf.Bounds(0, 0.25))
    answer = _answer(tf.solve(problem), {}, tf.Mean())
    note(f"Data: {market.description}.")
    opening = (
        f"Simulated data, not a real market: {len(market):,} days of {len(market.assets)} assets.\n"
        "The aim: the least mean loss on the worst 5% of days, with no weight over 25%."
    )
    facts = answer.facts | {"simulated": True}
    return dataclasses.replace(answer, facts=facts, blocks=[opening, *answer.blocks, _NEXT])


def _answer(allocation: tf.Allocation, groups: Mapping[str, list[Any]], mean: tf.Mean) -> Answer:
    problem, weights, terms = allocation.problem, allocation.weights, allocation.terms
    measures = risk_measures(problem, in_limits=False) or risk_measures(problem)
    risks = views.attributions(allocation, measures)
    constraints, pnl = allocation.constraints, problem.scenarios.kind == "pnl"
    facts: dict[str, Any] = {
        "goal": str(problem.goal),
        "objective": allocation.objective,
        "weights": weights,
        "cash": allocation.cash,
        "mean": allocation.evaluate(mean),
        "turnover": None,
        "terms": terms,
        "risk": {risk.measure: views.risk_facts(risk) for risk in risks},
        "constraints": constraints,
        "route": allocation.route,
        "gap": allocation.gap,
        "certificate": allocation.certificate,
    }
    lines = [f"{problem.goal}: {exact(allocation.objective)}"]
    lines += [f"  {name} = {figure(value, 6)}" for name, value in terms.items() if len(terms) > 1]
    lines.append(
        f"{(weights != 0).sum():,} of {len(weights):,} assets held. "
        f"{'Mean' if mean.expected is None else 'Expected'} {'profit' if pnl else 'return'} "
        f"{figure(allocation.evaluate(mean), 4)} per period."
    )
    if problem.holdings is not None:
        facts["turnover"] = turnover = allocation.evaluate(tf.Turnover())
        lines.append(f"Turnover from the holdings: {(figure if pnl else percent)(turnover)}.")
    blocks: list[Block] = [
        "\n".join(lines),
        views.holdings_table(weights, risks, pnl=pnl, cash=allocation.cash),
        *(views.groups_table(risk, groups, pnl=pnl) for risk in risks[:1]),
        "\n".join(map(views.diversification, risks)),
        *views.limits_blocks(constraints),
        f"Route: {allocation.route}. Gap: {figure(allocation.gap, 2)} ({allocation.certificate}).",
    ]
    return Answer(allocation, facts, blocks)
