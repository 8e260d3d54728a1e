"""Risk forecasts against what happened."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...estimation.backtests import (
    BacktestResult,
    BacktestSuite,
    DistributionBacktest,
    ForecastComparison,
    VaRBacktest,
)
from ...estimation import RollingForecasts
from ...problems.problem import Problem
from ..charts import BLUE, GREY, INK, PALETTE, RED, Chart, axis, over_time, scatter, timeline
from ..document import Document, Fact, Section, Table, in_words
from ..formats import NUMBER, RETURN, Format
from .dispatch import describe, refusal

_BINS = 20


def main_tests(suite: BacktestSuite) -> BacktestSuite:
    """The suite without the further VaRs, whose violations the CVaR's tests already count."""
    further = [name for name in suite.results if re.fullmatch(r"var_0\.\d+", str(name))]
    if not further or not {"var", "cvar"} <= suite.results.keys():
        return suite
    kept = {name: each for name, each in suite.results.items() if name not in further}
    theirs = {note for name in further for note in suite[name].notes}
    theirs -= {note for each in kept.values() for note in each.notes}
    return replace(
        suite,
        results=kept,
        table=suite.table.loc[list(kept)],
        forecasts=suite.forecasts.drop(columns=further),
        verdict="\n".join(f"{name}: {each.verdict}" for name, each in kept.items()),
        notes=tuple(note for note in suite.notes if note not in theirs),
    )


@describe.register(BacktestResult)
def _backtest(result: BacktestResult, problem: Problem | None) -> Document:
    series = pd.concat([result.losses.rename("loss"), result.forecasts], axis="columns", sort=False)
    result = main_tests(result) if isinstance(result, BacktestSuite) else result
    parts = list(result.results.values()) if isinstance(result, BacktestSuite) else [result]
    forecasts, table = pd.DataFrame(result.forecasts), result.table
    facts = [Fact("Periods", len(result.losses))]
    var = next((part for part in parts if isinstance(part, VaRBacktest)), None)
    if var is not None:
        facts += [Fact(f"Violations of VaR({var.confidence:g})", var.violations)]
        facts += [Fact("Expected", round(var.expected, 1), Format(1)), Fact("Basel zone", var.zone)]
    drawn = [_transforms(part.pit) for part in parts if isinstance(part, DistributionBacktest)]
    if not isinstance(result, DistributionBacktest) and forecasts.shape[1]:
        drawn.insert(0, forecast_chart(result.losses, forecasts, NUMBER, var))
    if isinstance(result, ForecastComparison):
        facts.append(Fact("Lowest mean score", str(result.best)))
        drawn.append(_scores(result))
    if "result" in table:
        run = table["result"].isin(["pass", "reject"]).sum()
        facts.append(Fact("Tests that reject", f"{table['result'].eq('reject').sum()} of {run}"))
    tests = Table("Tests", in_words(table), note=" ".join(result.notes))
    sections = [
        Section("Forecasts", drawn, [Table("Forecasts", series, on_page=False)]),
        Section("Tests", tables=[tests]),
    ]
    summary = result.verdict.splitlines()
    return Document("Backtest", result.title, summary, facts, sections, inputs=series)


@describe.register(dict)
def _backtests(results: dict[Any, object], problem: Problem | None) -> Document:
    """Several backtests by name, such as one for each method."""
    if not results or not all(isinstance(each, BacktestResult) for each in results.values()):
        raise refusal(results)
    parts = {str(name): describe(each, problem) for name, each in results.items()}
    facts = {name: {f.label: f.value for f in part.facts} for name, part in parts.items()}
    sections = [
        Section(
            "Side by side", tables=[Table("Side by side", pd.DataFrame(facts).T.infer_objects())]
        )
    ]
    for name, part in parts.items():
        drawn = [replace(c, title=f"{name}: {c.title}") for c in part.sections[0].charts]
        tables = [replace(t, title=f"{name}, {t.title}") for s in part.sections for t in s.tables]
        sections.append(Section(name, drawn, tables))
    summary = [f"{name}, {line}" for name, part in parts.items() for line in part.summary]
    series = {name: pd.DataFrame(part.inputs) for name, part in parts.items()}
    inputs = pd.concat(series, axis="columns", sort=False)
    audit = {f"Backtest {name}": part.subtitle for name, part in parts.items()}
    return Document("Backtests", ", ".join(parts), summary, [], sections, audit, inputs)


@describe.register(RollingForecasts)
def _rolling(result: RollingForecasts, problem: Problem | None) -> Document:
    series = pd.concat([result.losses, result.forecasts], axis="columns", sort=False)
    facts = [Fact("Forecasts", len(series)), Fact("Window", result.window)]
    figures = {
        "measure": [str(measure) for measure in result.measures.values()],
        "latest": result.forecasts.iloc[-1],
        "mean": result.forecasts.mean(),
        "losses above it": result.forecasts.lt(result.losses, axis="index").sum(),
    }
    drawn = [forecast_chart(result.losses, result.forecasts, NUMBER), _transforms(result.pit)]
    tables = [Table("By measure", pd.DataFrame(figures)), Table("Forecasts", series, on_page=False)]
    subtitle, sections = f"By the {result.method} procedure", [Section("Forecasts", drawn, tables)]
    return Document("Rolling risk forecasts", subtitle, [], facts, sections, inputs=series)


def forecast_chart(
    losses: pd.Series[float], forecasts: pd.DataFrame, style: Format, var: VaRBacktest | None = None
) -> Chart:
    """Losses under their forecasts, with the violations of `var` marked."""
    dates = timeline(losses.index)
    timed = losses.set_axis(dates)
    traces = [over_time("Loss", timed, GREY, line={"color": GREY, "width": 0.7})]
    for (name, values), colour in zip(forecasts.items(), PALETTE, strict=False):
        traces.append(over_time(name, values.set_axis(dates), colour))
    if var is not None:
        broken = losses.index.isin(var.losses.index[var.losses > var.forecasts])
        dots = {"color": RED, "size": 6 if broken.sum() < 100 else 3.5}
        traces.append(over_time("Violation", timed[broken], RED, "markers", marker=dots))
    return Chart("Losses and their forecasts", traces, axis(), axis("Loss", style), 300)


def _transforms(pit: pd.Series[float]) -> Chart:
    counts, edges = np.histogram(pit, _BINS, (0, 1))
    shares = {"x": (edges[:-1] + 0.5 / _BINS).tolist(), "y": (counts / len(pit)).tolist()}
    traces = [
        {"type": "bar", "name": "Observed", "marker": {"color": BLUE}} | shares,
        scatter("A right model", [0, 1], [1 / _BINS] * 2, INK, line={"color": INK, "dash": "dot"}),
    ]
    x, y = axis("Quantile of the forecast", RETURN), axis("Share of the losses", RETURN)
    return Chart("Where the losses fell in their forecast distributions", traces, x, y, 200)


def _scores(result: ForecastComparison) -> Chart:
    excess = result.scores.sub(result.scores[result.best], axis="index").cumsum()
    excess = excess.set_axis(timeline(excess.index))
    pairs = zip(excess.items(), itertools.cycle(PALETTE), strict=False)
    traces = [over_time(name, values, colour) for (name, values), colour in pairs]
    return Chart("Cumulative score above the best forecaster's", traces, axis(), axis("", NUMBER))
