"""Figures from one series of losses: estimates and their sensitivity, and fitted tails."""

from __future__ import annotations

import contextlib

import numpy as np
import pandas as pd
import scipy

from ...estimation import Contamination, Estimate, MarketShortfall
from ...problems.problem import Problem
from ...core.errors import InputError
from ...scenarios.models import TailFit
from ..charts import AMBER, BLUE, GREY, Chart, Trace, axis, bars, loss_histogram, scatter
from ..document import Document, Fact, Section, Table, in_words
from ..formats import NUMBER, RETURN
from .dispatch import describe

_POINTS = 400


@describe.register(Estimate)
def _estimate(result: Estimate, problem: Problem | None) -> Document:
    sample, name = result._sample, str(result.measure)
    losses = sample.losses
    facts = [Fact(name, result.value), Fact("Losses", len(losses))]
    facts += [Fact(f"Fitted {key}", value) for key, value in result.parameters.items()]
    in_losses = result.measure.properties.cash_additive
    marks = {name: result.value} if in_losses else {}
    histogram = loss_histogram("Observed losses", losses, sample.probabilities, marks, NUMBER)
    sections = [Section("Losses", [histogram])]
    with contextlib.suppress(InputError):  # The verdict says why there is no sensitivity.
        added = np.linspace(losses.min(), losses.max() + np.ptp(losses) / 4, _POINTS)
        curve = pd.DataFrame(
            {"sensitivity": result.sensitivity(added)}, pd.Index(added, name="loss")
        )
        trace = scatter("Sensitivity", added, curve["sensitivity"], BLUE)
        x, y = axis("Added loss", NUMBER), axis("Change per unit of its probability", NUMBER)
        chart = Chart(f"How one more loss moves {name}", [trace], x, y)
        note = "The effect is about how much lower the figure would be without the scenario."
        tables = [
            Table("Scenarios it leans on most", result.influential_scenarios(10), note=note),
            Table("Sensitivity", curve.reset_index(), on_page=False),
        ]
        sections.insert(0, Section("Sensitivity", [chart], tables))
    subtitle = f"{name}, by the {result.method} procedure"
    inputs = pd.DataFrame({"loss": losses, "probability": sample.probabilities})
    return Document("Risk estimate", subtitle, [result.verdict], facts, sections, inputs=inputs)


@describe.register(TailFit)
def _tail_fit(result: TailFit, problem: Problem | None) -> Document:
    facts = [Fact(name.title(), getattr(result, name)) for name in ("shape", "scale", "threshold")]
    facts.append(Fact("Exceedances", f"{result.exceedances:,} of {len(result.losses):,}"))
    low, high = result.interval("shape")
    summary = [f"The shape's 95% interval is {NUMBER.text(low)} to {NUMBER.text(high)}."]
    summary.append("A positive shape is a power tail; a negative one, a bounded tail.")
    rows = {}
    for level in (0.95, 0.99, 0.995, 0.999):
        if 1 - level <= result.exceedances / len(result.losses):
            rows[f"VaR({level:g})"] = [result.var(level), *result.interval("var", level)]
            rows[f"CVaR({level:g})"] = [result.cvar(level), *result.interval("cvar", level)]
    columns = ["estimate", "95% interval from", "to"]
    risks = Table("Risk", pd.DataFrame.from_dict(rows, orient="index", columns=columns))
    sections = [Section("The tail", [_survival(result)], [risks])]
    refits = result.threshold_diagnostic()
    band: Trace = {"line": {"width": 0}, "fillcolor": "rgba(53, 97, 143, 0.15)"}
    traces = [
        scatter("", refits.index, refits["shape_low"], GREY, showlegend=False, **band),
        scatter("95% interval", refits.index, refits["shape_high"], GREY, fill="tonexty", **band),
        scatter("Shape", refits.index, refits["shape"], BLUE),
        scatter("This fit", [result.exceedances], [result.shape], AMBER, "markers")
        | {"marker": {"color": AMBER, "size": 11, "symbol": "diamond"}},
    ]
    chart = Chart("The shape at other thresholds", traces, axis("Exceedances"), axis("", NUMBER))
    table = Table("Thresholds", in_words(refits), on_page=False)
    sections.append(Section("Choice of threshold", [chart], [table]))
    subtitle = f"A generalised Pareto law for the losses above the threshold ({result.method})"
    inputs = pd.DataFrame({"loss": result.losses})
    return Document("Tail fit", subtitle, summary, facts, sections, inputs=inputs)


@describe.register(MarketShortfall)
def _market_shortfall(result: MarketShortfall, problem: Problem | None) -> Document:
    marks = {"Quantile shortfall": result.value, "Expected shortfall": result.expected_shortfall}
    title, tail = "Losses during the market event", result._tail
    chart = loss_histogram(title, tail.losses, tail.probabilities, marks, NUMBER)
    facts = [*(Fact(*mark) for mark in marks.items()), Fact("Events", result.count)]
    sections, inputs = [Section("Losses", [chart])], pd.DataFrame({"loss": tail.losses})
    return Document("Market shortfall", title, [result.verdict], facts, sections, inputs=inputs)


@describe.register(Contamination)
def _contamination(result: Contamination, problem: Problem | None) -> Document:
    table = in_words(result.table).rename(index=NUMBER.text)
    chart = bars("Median shift of the estimate, by outlier", table[["median shift"]], NUMBER)
    sections = [Section("Outliers", [chart], [Table("Outliers", table)])]
    subtitle, facts = "Estimates with outliers mixed in", [Fact("Robust", result.robust)]
    return Document("Contamination experiment", subtitle, [result.verdict], facts, sections)


def _survival(fit: TailFit) -> Chart:
    ranks = np.arange(1, fit.exceedances + 1)
    if len(ranks) > _POINTS:
        ranks = np.unique(np.geomspace(1, fit.exceedances, _POINTS).round().astype(int))
    rarity = np.geomspace(1, 0.25 / fit.exceedances, 100)
    fitted = scipy.stats.genpareto.isf(rarity, fit.shape, fit.threshold, fit.scale)
    traces = [
        scatter("Observed", fit.losses[-ranks], ranks / len(fit.losses), BLUE, "markers"),
        scatter("Fitted", fitted, rarity * fit.exceedances / len(fit.losses), AMBER),
    ]
    y = axis("Log scale", RETURN, type="log", dtick=1)
    return Chart("Probability of a loss at least this large", traces, axis("Loss", NUMBER), y, 300)
