"""`risk`."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ... import api as tf
from ...core.labels import list_labels
from ...optim.evaluation import risk_measures
from ...problems.files.expressions import Reader
from ...reporting.results.allocations import Measured
from .. import views
from ..flags import Count, Data, Text, Texts, in_flags
from ..formats import exact, figure
from ..inputs import portfolio, risk_term
from ..running import Answer
from ..source import open_source
from ..terminal import Block, Table

_ONE_SCENARIO = (
    "VaR's contributions come from one scenario, so they are noisy. CVaR's are steadier."
)


def risk(
    data: Data,
    text: Text,
    spellings: Texts,
    methods: Texts,
    block: Count,
    groups: Text,
    fail_on_breach: bool,
) -> Answer:
    source = open_source(data)
    if fail_on_breach and not source.is_mandate:
        raise tf.InputError(
            f"--fail-on-breach needs limits to check, and {data.file.name} holds only data. "
            "Give a TOML problem file."
        )
    problem, scenarios = source.problem, source.problem.scenarios
    weights, universe = portfolio(text, problem), source.universe(groups)
    typed = [risk_term(spelling, Reader(universe)) for spelling in spellings or ()]
    measures = list(dict.fromkeys(typed)) or risk_measures(problem) or [tf.CVaR(0.95)]
    estimates = [_estimates(scenarios, weights, measure, methods, block) for measure in measures]
    # A mandate that caps its trading, and names no holdings, is judged as if nothing is traded.
    held = problem.with_holdings(weights) if problem.holdings is None else problem
    evaluation = tf.evaluate(
        held if source.is_mandate else problem.without(*problem.constraints), weights
    )
    risks = views.attributions(evaluation, measures)
    facts: dict[str, Any] = {"weights": weights, "mean": evaluation.evaluate(tf.Mean()), "risk": {}}
    rows, verdicts = [], []
    for each, found in zip(risks, estimates, strict=True):
        facts["risk"][each.measure] = views.risk_facts(each) | {"estimates": found}
        for method, about in found.items():
            ends = figure(about["low"], 4), figure(about["high"], 4)
            rows.append([each.measure, method, exact(about["value"]), *ends])
            verdicts.append(f"{each.measure}, {method}: {about['verdict']}")
        rows += [] if found else [[each.measure, "historical", exact(each.risk), "-", "-"]]
    pnl = scenarios.kind == "pnl"
    blocks: list[Block] = [
        Table(["Loss per period", "Method", "Value", "Low (95%)", "High (95%)"], rows, ["Method"]),
        views.holdings_table(weights, risks, pnl=pnl, cash=evaluation.cash),
        views.groups_table(risks[0], universe.members, pnl=pnl),
        "\n".join(map(views.diversification, risks)),
        "Contributions are those of the historical figures." if methods else "",
        _ONE_SCENARIO if any(isinstance(measure, tf.VaR) for measure in measures) else "",
        *verdicts[: len(estimates[0])],  # Those of further measures say much the same.
    ]
    if source.is_mandate:
        facts |= {"feasible": evaluation.feasible, "constraints": evaluation.constraints}
        blocks += views.limits_blocks(evaluation.constraints)
    result = Measured(evaluation, dict(zip(measures, estimates, strict=True)))
    if fail_on_breach and not evaluation.feasible:
        refusal = f"The weights break {list_labels(evaluation.breaches.index)}."
        return Answer(result, facts, blocks, refusal=refusal)
    return Answer(result, facts, blocks)


def _estimates(
    scenarios: tf.Scenarios,
    weights: pd.Series[float],
    measure: tf.Term,
    methods: Texts,
    block: Count,
) -> dict[str, dict[str, Any]]:
    """The figure and its interval, by procedure."""
    if not isinstance(measure, tf.RiskMeasure):
        if methods or block is not None:
            raise tf.InputError(
                f"An estimate takes a plain measure, such as cvar:0.95, not {measure}."
            )
        return {}
    found = {}
    series: Any = {"returns": scenarios.returns @ weights, "probabilities": scenarios.probabilities}
    for method in methods or ["historical"]:
        estimate = tf.estimate(measure, method=method, block=block, **series)
        low, high = estimate.interval(0.95)
        about = {"value": estimate.value, "low": low, "high": high}
        found[estimate.method] = about | {"verdict": in_flags(estimate.verdict)}
    return found
