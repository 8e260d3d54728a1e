"""`optimize` and `demo`."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from ... import api as tf
from ...core.document import Figure, Note, Part, Title
from ...optim.evaluation import main_measures
from ...problems.units import return_unit
from ..flags import Data, Mandate, Solver, given
from ..formats import csv_file, risk_facts
from ..mandate import Builder
from ..running import Answer
from ..source import open_source
from ..terminal import note

_NEXT = """
Next, on your own prices or returns (a column per asset):
  tailfolio optimize prices.csv --measure evar:0.95 --max-weight 20%
  tailfolio risk prices.csv --weights equal
  tailfolio what-if prices.csv --sweep max-weight=10%,20%,30%
  tailfolio --help"""


def optimize(data: Data, flags: Mandate, solver: Solver, output: Path | None) -> Answer:
    builder = Builder(open_source(data), flags, uses=["holdings", "groups"])
    allocation = tf.solve(builder.problem(), **given(solver))
    answer = _answer(allocation, builder.mean)
    weights = allocation.weights.rename_axis("asset").to_frame()
    groups = builder.reader.universe.members
    return dataclasses.replace(answer, files=csv_file(output, weights), groups=groups)


def demo() -> Answer:
    market = tf.sample_market()
    problem = tf.Problem(market).minimize(tf.CVaR(0.95)).subject_to(tf.Bounds(0, 0.25))
    answer = _answer(tf.solve(problem), tf.Mean())
    note(f"Data: {market.description}.")
    opening = (
        f"Simulated data, not a real market: {len(market):,} days of {len(market.assets)} assets.\n"
        "The aim: the least mean loss on the worst 5% of days, with no weight over 25%."
    )
    remarks: list[Part] = [Title(opening), Note(_NEXT)]
    return dataclasses.replace(answer, facts=answer.facts | {"simulated": True}, remarks=remarks)


def _answer(allocation: tf.Allocation, mean: tf.Mean) -> Answer:
    problem, expected = allocation.problem, allocation.evaluate(mean)
    risks = allocation._attributions(main_measures(problem))
    facts = {
        "goal": str(problem.goal),
        "objective": allocation.objective,
        "weights": allocation.weights,
        "cash": allocation.cash,
        "mean": expected,
        "turnover": None if problem.holdings is None else allocation.evaluate(tf.Turnover()),
        "terms": allocation.terms,
        "risk": {risk.measure: risk_facts(risk, allocation) for risk in risks},
        "constraints": allocation.constraints,
        "route": allocation.route,
        "gap": allocation.gap,
        "certificate": allocation.certificate,
    }
    if mean.expected is None:
        return Answer(allocation, facts)
    return Answer(allocation, facts, [Figure("Expected mean", expected, return_unit(problem))])
