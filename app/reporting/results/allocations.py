"""Portfolios: an allocation or evaluation, an attribution, and the scenarios themselves."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...measures.attribution import Attribution
from ...measures.catalog import CVaR, EVaR, VaR, Volatility, WorstLoss
from ...measures.terms import Term
from ...optim.allocation import Allocation
from ...optim.evaluation import Evaluation, risk_measures
from ...problems.problem import Problem
from ...core.arrays import Array
from ...scenarios.matrix import combine_columns
from ...scenarios.scenario_set import Scenarios
from ..audit import extent, scenario_lines
from ..charts import Chart, bars, loss_histogram
from ..document import Document, Fact, Section, Table, by_asset, in_words
from ..formats import (
    NUMBER,
    RETURN,
    SHARE,
    Format,
    by_size,
    in_returns,
    leaders,
    objective_format,
    term_format,
    weight_format,
)
from .dispatch import describe
from .limits import describe_limits

_MOST_ATTRIBUTED = 4


class Measured(NamedTuple):
    """A portfolio under chosen measures, each with its `value`, `low` and `high` by procedure."""

    evaluation: Evaluation
    estimates: dict[Term, dict[str, dict[str, Any]]]

    @property
    def _problem(self) -> Problem:
        return self.evaluation.problem


@describe.register(Measured)
def _measured(result: Measured, problem: Problem) -> Document:
    document = _portfolio(result.evaluation, problem, list(result.estimates))
    found = [(m, *each) for m, methods in result.estimates.items() for each in methods.items()]
    if not found:
        return document
    columns = {"value": "estimate", "low": "95% interval from", "high": "to"}
    rows = [
        {"procedure": how} | {c: about[k] for k, c in columns.items()} for _, how, about in found
    ]
    frame = pd.DataFrame(rows, pd.Index([str(m) for m, _, _ in found], name="measure"))
    units = [term_format(m, problem) for m, _, _ in found]
    styles = dict.fromkeys(frame, units)
    note = f"{found[0][0]}, {found[0][1]}: {found[0][2]['verdict']}"
    section = Section("Estimates", tables=[Table("Estimates", frame, styles, note)])
    return replace(document, sections=[*document.sections[:2], section, *document.sections[2:]])


@describe.register(Evaluation)
def _portfolio(result: Evaluation, problem: Problem, chosen: Sequence[Term] = ()) -> Document:
    measures = list(chosen) or risk_measures(problem) or [CVaR(0.95)]
    attributions = [result.attribution(measure) for measure in measures[:_MOST_ATTRIBUTED]]
    weights, main = result.weights, attributions[0]
    style, risk_style = weight_format(weights, problem), term_format(measures[0], problem)
    facts = [Fact(str(measures[0]), main.risk, risk_style)]
    if problem.goal and problem.goal.term != measures[0]:
        facts.insert(0, Fact("Objective", result.objective, objective_format(problem)))
    mean = problem.scenarios.probabilities @ (profits := _profits(problem.scenarios, weights))
    facts.append(Fact("Scenario mean", mean, _loss_format(problem.scenarios)))
    facts.append(Fact("Assets held", f"{np.count_nonzero(weights):,} of {len(weights):,}"))
    if abs(result.cash) > 0:
        facts.append(Fact("Cash", result.cash, SHARE))
    summary = [f"The largest positions are {leaders(weights, style)}."]
    summary = summary if weights.any() else ["Nothing is held."]
    if problem.holdings is not None:
        trades = (weights - problem.holdings).round(9)
        facts.append(Fact("Bought plus sold", trades.abs().sum(), style))
        moves = leaders(trades, style)
        summary.append(f"The largest trades are {moves}." if moves else "Nothing is traded.")
    holdings = _holdings(result, attributions, style, risk_style)
    sections = [
        Section("Positions", _position_charts(main, style, weights), [holdings]),
        _risk(result, measures, 0.0 - profits),
    ]
    summary.append(_sources(main, risk_style))
    if problem.constraints:
        verdict, limits = describe_limits(result.constraints, problem)
        summary.append(verdict)
        sections.append(limits)
    title = "Portfolio against its mandate" if problem.constraints else "Portfolio risk"
    title = "Allocation" if isinstance(result, Allocation) else title
    subtitle = f"{problem.goal or 'Given weights'}, on {extent(problem.scenarios)}"
    # A file's description repeats the extent, and the audit has it.
    if (source := problem.scenarios.description) and not re.search(r"\d scenarios?\b", source):
        subtitle += f" ({source})"
    return Document(title, subtitle, summary, facts, sections, _solve_lines(result))


@describe.register(Attribution)
def _attribution(result: Attribution, problem: Problem | None) -> Document:
    table = result.table.loc[by_size(result.contributions).index].query("weight != 0")
    style = weight_format(table["weight"], problem)
    measures = {str(term): term for term in risk_measures(problem)} if problem else {}
    risk_style = term_format(measures.get(result.measure), problem)
    facts = [
        Fact(result.measure, result.risk, risk_style),
        Fact("Diversification index", result.diversification_index),
        Fact("Diversification benefit", result.diversification_benefit, SHARE),
    ]
    styles = {"weight": style, "share": SHARE, "contribution": risk_style, "standalone": risk_style}
    shown = Table("Contributions", by_asset(in_words(table)), styles)
    section = Section("Contributions", _position_charts(result, style), [shown])
    summary = [_sources(result, risk_style)]
    return Document("Risk attribution", result.measure, summary, facts, [section])


@describe.register(Scenarios)
def _scenarios(result: Scenarios, problem: Problem | None) -> Document:
    style, count = _loss_format(result), len(result.assets)
    rows = [_figures(0.0 - column, result, 0.95) for column in result.values.T]
    table = by_asset(pd.DataFrame(rows, result.assets))
    table = table.sort_values("CVaR(0.95)", ascending=False)
    size, book = (1.0, "one unit of each") if result.kind == "pnl" else (1 / count, "equal weights")
    losses = 0.0 - _profits(result, np.full(count, size))
    charts = [
        bars("Risk of each asset", table[["CVaR(0.95)"]], style),
        _distribution(f"Loss on {book}", losses, result, _figures(losses, result, 0.95)),
    ]
    facts = [Fact("Scenarios", len(result)), Fact("Assets", count)]
    facts.append(Fact("Effective size", round(result.effective_size)))
    summary = [f"The riskiest by CVaR(0.95): {leaders(table['CVaR(0.95)'], style) or 'none'}."]
    section = Section("Assets", charts, [Table("Assets", table, style=style)])
    return Document("Scenarios", extent(result), summary, facts, [section], scenario_lines(result))


def _holdings(
    result: Evaluation, attributions: list[Attribution], style: Format, risk_style: Format
) -> Table:
    """Every asset that is held, traded, or contributes as an underweight."""
    weights, before = result.weights, result.problem.holdings
    columns = {"weight" if in_returns(result.problem) else "units": weights}
    if before is not None:
        columns |= {"held now": before, "trade": (weights - before).round(12)}
    styles = dict.fromkeys(columns, style) | {"contribution": risk_style}
    columns["contribution"] = attributions[0].contributions
    columns |= {f"share of {each.measure}": each.table["share"] for each in attributions}
    table = by_asset(pd.concat(columns, axis="columns", sort=False))
    table = table[table.fillna(0).ne(0).any(axis="columns")]
    table = table.loc[by_size(table.iloc[:, 0]).index]
    note = f"Contributions are to {attributions[0].measure}. A negative one is a hedge."
    return Table("Holdings", table, styles, note, SHARE)


def _position_charts(
    attribution: Attribution, style: Format, weights: pd.Series[float] | None = None
) -> list[Chart]:
    table = attribution.table.loc[by_size(attribution.table["weight"]).index].query("weight != 0")
    held = "Weight" if style.percent else "Position"
    if weights is not None and not np.array_equal(weights, attribution.table["weight"]):
        held = f"Active {held.lower()}"
    share = f"Share of {attribution.measure}"
    table = table[["weight", "share"]].set_axis([held, share], axis="columns")
    if table.empty:
        return []
    if style.percent:
        return [bars("Weights beside shares of the risk", table, SHARE)]
    return [bars(held, table[[held]], style), bars(share, table[[share]], SHARE)]


def _risk(result: Evaluation, measures: list[Term], losses: Array) -> Section:
    problem, scenarios = result.problem, result.problem.scenarios
    levels = (getattr(getattr(term, "measure", term), "confidence", 0) for term in measures)
    confidence = next((level for level in levels if level >= 0.5), 0.95)
    lines = {str(m): (result.evaluate(m), term_format(m, problem)) for m in measures}
    charts = []
    if len(scenarios) > 1:
        figures = _figures(losses, scenarios, confidence)
        lines |= {name: (value, _loss_format(scenarios)) for name, value in figures.items()}
        charts.append(_distribution("Distribution of the loss", losses, scenarios, figures))
    values, styles = zip(*lines.values(), strict=True)
    frame = pd.DataFrame({"value": values}, pd.Index(list(lines), name="figure"))
    note = "Figures are per period of the scenarios. Risk is a loss, so more is worse."
    tables = [Table("Risk", frame, {"value": styles}, note)]
    if len(terms := result.terms) > 1:
        style = term_format(measures[0], problem)
        tables.append(Table("Objective by term", terms.rename_axis("term").to_frame(), style=style))
    return Section("Risk", charts, tables)


def _figures(losses: Any, scenarios: Scenarios, confidence: float) -> dict[str, float]:
    """VaR, CVaR and EVaR, then the other usual figures."""
    possible = scenarios.probabilities > 0
    losses, probabilities = np.asarray(losses, float)[possible], scenarios.probabilities[possible]
    measures = [VaR(confidence), CVaR(confidence), EVaR(confidence), WorstLoss(), Volatility()]
    figures = {str(measure): measure.risk(losses, probabilities) for measure in measures}
    return figures | {"Scenario mean": 0.0 - float(probabilities @ losses)}


def _distribution(
    title: str, losses: Array, scenarios: Scenarios, figures: dict[str, float]
) -> Chart:
    possible, marks = scenarios.probabilities > 0, dict(list(figures.items())[:3])
    probabilities = scenarios.probabilities[possible]
    return loss_histogram(title, losses[possible], probabilities, marks, _loss_format(scenarios))


def _profits(scenarios: Scenarios, weights: Any) -> Array:
    return combine_columns(scenarios.values, np.asarray(weights, float))


def _loss_format(scenarios: Scenarios) -> Format:
    return NUMBER if scenarios.kind == "pnl" else RETURN


def _sources(attribution: Attribution, style: Format) -> str:
    text = f"{attribution.measure} is {style.text(attribution.risk)}."
    largest = leaders(attribution.table["share"].clip(lower=0), SHARE)
    return f"{text} The largest shares of it come from {largest}." if largest else text


def _solve_lines(result: Evaluation) -> dict[str, str]:
    if not isinstance(result, Allocation):
        return {"Route": "none: the weights were given"}
    attempts = (f"{route}: {outcome} in {took:.2g} s" for route, outcome, took in result.attempts)
    return {
        "Objective": f"{result.objective:.10g}",
        "Route": result.route,
        "Gap": "not reported" if np.isnan(result.gap) else f"{result.gap:.1e}",
        "Certificate": result.certificate,
        "Attempts": "; ".join(attempts),
    }
