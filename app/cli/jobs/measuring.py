"""`risk`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ... import api as tf
from ...core.display import Described
from ...core.document import Heading, Note, Part, Table, View
from ...core.labels import list_labels
from ...core.wording import by_text
from ...measures.applied import Applied
from ...measures.words import words_of
from ...optim.evaluation import risk_measures
from ...problems.units import term_unit
from ...scenarios.matrix import matrix_of
from ..flags import Capital, Count, Data, Mandate, Model, Text, Texts, in_flags
from ..formats import risk_facts
from ..inputs import portfolio
from ..mandate import Builder
from ..models import on_model
from ..running import Answer
from .capital import Allocated, allocate, last_period, open_book, totals_of


class _Interval(NamedTuple):
    value: float
    low: float
    high: float
    verdict: str


@dataclass(frozen=True, eq=False, repr=False)
class _Measured(Described):
    """A portfolio under chosen measures, each with its estimates by procedure."""

    evaluation: tf.Evaluation
    estimates: dict[tf.Term, dict[str, _Interval]]
    allocations: list[Allocated]

    @property
    def _problem(self) -> tf.Problem:
        return self.evaluation.problem

    def _describe(self, view: View) -> Iterator[Part]:
        rows, units, verdicts = [], [], []
        for place, (code, measure) in enumerate(by_text(self.estimates).items()):
            found = self.estimates[measure]
            name = words_of(measure) if view.is_report else code
            if not found:
                value = self.evaluation.evaluate(measure)
                is_modelled = isinstance(measure, Applied) and measure.model is not None
                procedure = "risk model" if is_modelled else "historical"
                rows.append([name, procedure, value, math.nan, math.nan])
            for method, (value, low, high, verdict) in found.items():
                rows.append([name, method, value, low, high])
                if place == 0:  # Those of further measures say much the same.
                    verdicts.append(f"{name}, {method}: {verdict}")
            units += [term_unit(measure, self._problem)] * max(len(found), 1)
        columns = ["measure", "procedure", "estimate", "95% interval from", "to"]
        frame = pd.DataFrame(rows, columns=columns).set_index("measure")
        yield Heading("Estimates")
        yield Table("Estimates", frame, dict.fromkeys(frame, units), "\n".join(verdicts))
        for each in self.allocations:
            yield from each.parts(view)
        if (change := self.allocations[0].change) is not None:
            yield from change._audit()
        yield from self.evaluation._describe(view, list(self.estimates))
        if not frame["procedure"].isin(["historical", "risk model"]).all():
            yield Note("Contributions are those of the historical figures.")


def risk(
    data: Data,
    capital: Capital,
    model_flags: Model,
    text: Text,
    spellings: Texts,
    methods: Texts,
    block: Count,
    groups: Text,
    fail_on_breach: bool,
) -> Answer:
    source = open_book(data, capital)
    if fail_on_breach and not source.is_mandate:
        raise tf.InputError(
            f"--fail-on-breach needs limits to check, and {data.file.name} holds only data. "
            "Give a TOML problem file."
        )
    problem, scenarios = source.problem, source.problem.scenarios
    weights = portfolio(text, problem)
    flags = Mandate(**vars(model_flags), measure=spellings, groups=groups)
    builder = Builder(source, flags, uses=["groups"])
    problem, model = builder.modelled(problem), builder.model
    typed = [on_model(measure, model) for measure in builder.measures]
    measures = list(dict.fromkeys(typed)) or risk_measures(problem) or [tf.CVaR(0.95)]
    estimates = {each: _estimates(scenarios, weights, each, methods, block) for each in measures}
    # A mandate that caps its trading, and names no holdings, is judged as if nothing is traded.
    held = problem.with_holdings(weights) if problem.holdings is None else problem
    evaluation = tf.evaluate(
        held if source.is_mandate else problem.without(*problem.constraints), weights
    )
    models = () if model is None else (model,)
    evaluation = replace(evaluation, _smooth=capital.smooth, _other_models=models)
    before = last_period(data, capital, problem, weights)
    totals = totals_of(source, groups, capital.hierarchy, before)
    allocations = allocate(evaluation, measures, before, totals, capital, block)
    risks = {}
    for each, found in zip(allocations, estimates.values(), strict=True):
        by_method = {method: interval._asdict() for method, interval in found.items()}
        more = {"estimates": by_method} | each.facts()
        risks[each.risk.measure] = risk_facts(each.risk, evaluation) | more
    facts = {"weights": weights, "mean": evaluation.evaluate(tf.Mean()), "risk": risks}
    if source.is_mandate:
        facts |= {"feasible": evaluation.feasible, "constraints": evaluation.constraints}
    result = _Measured(evaluation, estimates, allocations)
    answer = Answer(result, facts, groups=builder.reader.universe.members)
    if fail_on_breach and not evaluation.feasible:
        broken = list_labels(evaluation.breaches.index)
        return replace(answer, refusal=f"The weights break {broken}.")
    return answer


def _estimates(
    scenarios: tf.Scenarios,
    weights: pd.Series[float],
    measure: tf.Term,
    methods: Texts,
    block: Count,
) -> dict[str, _Interval]:
    """The figure and its interval, by procedure."""
    if not isinstance(measure, tf.RiskMeasure):
        if methods or block is not None:
            raise tf.InputError(
                f"An estimate takes a plain measure, such as cvar:0.95, not {measure}."
            )
        return {}
    found = {}
    returns = pd.Series(
        matrix_of(scenarios.values).times(np.asarray(weights, float)), scenarios.index
    )
    chances = scenarios.probabilities
    for method in methods or ["historical"]:
        estimate = tf.estimate(
            measure, method=method, returns=returns, probabilities=chances, block=block
        )
        low, high = estimate.interval(0.95)
        found[estimate.method] = _Interval(estimate.value, low, high, in_flags(estimate.verdict))
    return found
