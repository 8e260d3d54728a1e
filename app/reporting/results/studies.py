"""Many solves of one mandate: what-ifs, limit costs, sweeps, frontiers and stability."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from ...optim.evaluation import risk_measures
from ...studies import Frontier, Stability, Study
from ...studies.comparison import FIGURES
from ...problems.problem import Problem
from .. import charts
from ..charts import BLUE, GREY, INK, MOST_BARS, Chart, axis, scatter
from ..document import Document, Fact, Section, Table, by_asset, in_words
from ..formats import (
    NUMBER,
    RETURN,
    SHARE,
    Format,
    by_size,
    in_returns,
    leaders,
    listing,
    objective_format,
    term_format,
    weight_format,
)
from .dispatch import describe

_TITLES = {"what_if": "What if", "limit_costs": "What each limit costs", "sweep": "Sweep of limits"}
_MOST_CASES_ACROSS = 11


@describe.register(Study)
def _study(result: Study, problem: Problem | None) -> Document:
    table, objective = result.table, objective_format(problem)
    style = _weight_format(result.weights, problem)
    change = (table["objective"] - table["objective"].iloc[0]).iloc[1:]
    change = change.mask(change.abs() <= 1e-9 * abs(table["objective"].iloc[0]), 0.0)
    if result.kind == "limit_costs":
        change, title = by_size(table["cost"].iloc[1:]), "Gain in the objective without each limit"
    else:
        title = "Change in the objective from the base"
    drawn = _sweep_charts(result, objective, style) if result.kind == "sweep" else []
    if not drawn and change.notna().any():
        drawn = [charts.bars(title, change.dropna().to_frame("objective"), objective)]
    elif not drawn and table["objective"].notna().any():
        drawn = [charts.bars("Objective", table[["objective"]].dropna(), objective)]
    names = {name: name.replace("_", " ") for name in [*FIGURES, "shadow_price"]}
    styles = dict.fromkeys(["objective", "objective at base weights"], objective)
    styles |= {"turnover from base": style} | ({"cost": objective} if "binding" in table else {})
    cases = Table("Cases", table.drop(columns="reason").rename(columns=names), styles)
    facts = [Fact("Base objective", table["objective"].iloc[0], objective), *_solved(table)]
    largest = leaders(change, objective, 1 if result.kind == "sweep" else 3)
    summary = [f"{title}, at its largest: {largest}." if largest else ""]
    summary += [unlike_cases(table), _failures(table)]
    weights = result.weights
    if result.kind == "limit_costs":
        weights = weights.set_axis(["base", *(f"without {name}" for name in weights.index[1:])])
    sections = [Section("Cases", drawn, [cases, *_reasons(table)]), _weights(weights, style)]
    return Document(_TITLES[result.kind], result.goal, summary, facts, sections)


@describe.register(Frontier)
def _frontier(result: Frontier, problem: Problem | None) -> Document:
    table, style = result.table, _weight_format(result.weights, problem)
    mean = RETURN if in_returns(problem) else NUMBER
    risk = term_format(next(iter(risk_measures(problem)), None), problem) if problem else NUMBER
    solved = table[table["status"] == "optimal"]
    x, first, last = axis(result.risk_label, risk), solved.iloc[0], solved.iloc[-1]
    curve = scatter("Frontier", solved["risk"], solved["mean"], BLUE, "lines+markers")
    y = axis(result.mean_label, mean)
    drawn = [Chart("The least risk for each mean", [curve], x, y, 300)]
    if len(solved) > 1:
        # The means are evenly spaced, where most of the risks crowd together at the low end.
        weights = result.weights.loc[solved.index].set_axis(pd.Index(solved["mean"]))
        drawn.append(charts.composition("Weights along the frontier", weights, y, style))
    facts = [Fact("Least risk", first["risk"], risk), Fact("Mean there", first["mean"], mean)]
    facts += [Fact("Most mean", last["mean"], mean), Fact("Risk there", last["risk"], risk)]
    summary = [
        f"The {end} comes with {leaders(result.weights.loc[row], style) or 'nothing held'}."
        for end, row in [("least risk", solved.index[0]), ("most mean", solved.index[-1])]
    ]
    points = Table("Points", in_words(table.drop(columns="reason")), {"mean": mean, "risk": risk})
    tables = [points, *_reasons(table), _weight_table(result.weights, style)]
    subtitle = f"{result.risk_label} against {result.mean_label}"
    sections = [Section("Frontier", drawn, tables)]
    return Document("Efficient frontier", subtitle, [*summary, _failures(table)], facts, sections)


@describe.register(Stability)
def _stability(result: Stability, problem: Problem | None) -> Document:
    objective, style = objective_format(problem), weight_format(result.table["base"], problem)
    table = result.table[result.table["base"].ne(0) | result.table["share_held"].gt(0)]
    table = table.sort_values(["base", "mean"], key=abs, ascending=False)
    shown = charts.largest_rows(table[["base", "mean", "lower", "upper"]], MOST_BARS)
    names, interval = charts.labels(shown.index), f"{100 * result.confidence:g}% of the draws"
    ranges = {"type": "bar", "orientation": "h", "name": interval, "marker": {"color": "#c3d4e5"}}
    traces = [
        ranges
        | {"y": names, "base": shown["lower"].tolist()}
        | {"x": (shown["upper"] - shown["lower"]).tolist()},
        scatter("Mean of the draws", shown["mean"], names, GREY, "markers")
        | {"marker": {"symbol": "line-ns-open", "color": INK, "size": 12}},
        scatter("Original scenarios", shown["base"], names, BLUE, "markers")
        | {"marker": {"color": BLUE, "size": 9}, "cliponaxis": False},
    ]
    title = charts.with_count("Weights on resampled scenarios", len(shown), len(table))
    chart = Chart(title, traces, axis("", style), charts.row_axis(names), 24 * max(len(names), 3))
    facts = [
        Fact(name.title(), getattr(result, name), objective)
        for name in ("objective", "optimism", "regret")
    ]
    widest = leaders(table["upper"] - table["lower"], style)
    summary = [
        f"The weights with the widest range over {interval}: {widest or 'none moves'}.",
        "Optimism is how much the objective flatters weights fitted to the same scenarios. Regret "
        "is how far a draw's weights fall short on the original ones.",
        _failures(result.draws.rename(index="draw {}".format)),
    ]
    tables = [
        Table("Weights", by_asset(in_words(table)), {"share held": SHARE}, style=style),
        Table("Draws", in_words(result.draws), on_page=False),
    ]
    facts += _solved(result.draws, "Draws")
    sections = [Section("Weights", [chart], tables)]
    return Document("Stability of the weights", result.goal, summary, facts, sections)


def unlike_cases(table: pd.DataFrame) -> str:
    """A caution on the cases whose objective moves even if no weight does."""
    still = table["objective_at_base_weights"][table["status"] == "optimal"].dropna()
    unlike = still.index[~np.isclose(still, table["objective"].iloc[0], rtol=1e-6, atol=1e-15)]
    if unlike.empty:
        return ""
    return (
        f"Not like for like: {listing(list(map(str, unlike)))}. There the objective differs from "
        "the base's even at the same weights, as with another measure, data or penalty."
    )


def _sweep_charts(result: Study, objective: Format, style: Format) -> list[Chart]:
    """A curve along one numeric limit, or a grid over two limits of any kind."""
    cases, first = result.table.iloc[1:], result.axes[0]
    if cases["objective"].isna().all():
        return []
    if len(result.axes) == 2:
        limits = [cases[name].map(_limit_text) for name in result.axes]
        grid = cases["objective"].groupby(limits).first().unstack()
        grid = grid.reindex(index=limits[0].unique(), columns=limits[1].unique())
        return [charts.heatmap("Objective (blank where there is no solution)", grid, objective)]
    is_numeric = cases[first].dtype.kind in "iuf" and np.isfinite(cases[first]).all()
    if len(result.axes) > 2 or not is_numeric:
        return []
    cases, base, x = cases.sort_values(first), result.table.iloc[:1], axis(first, NUMBER)
    traces = [scatter("Sweep", cases[first], cases["objective"], BLUE, "lines+markers")]
    if np.isfinite(base[[first, "objective"]]).all(axis=None):
        mark = {"color": charts.AMBER, "size": 11, "symbol": "diamond"}
        traces.append(scatter("Base", base[first], base["objective"], INK, "markers", marker=mark))
    return [Chart("Objective at each limit", traces, x, axis("", objective))]


def _limit_text(limit: object) -> str:
    if pd.isna([limit]).all():
        return "none"
    return f"{limit:g}" if isinstance(limit, float) else str(limit)


def _weights(weights: pd.DataFrame, style: Format) -> Section:
    table, held = _weight_table(weights, style), _held(weights)
    shown = held.iloc[:, :MOST_BARS]
    if shown.empty or len(shown) > 3 * MOST_BARS:
        return Section("Weights", tables=[table])
    title = charts.with_count("Weights in each case", shown.shape[1], held.shape[1])
    grid = by_asset(shown.T).rename_axis(index=None, columns=None)
    chart = charts.heatmap(title, grid, style)
    repeats = shown.shape == held.shape and "texttemplate" in chart.traces[0]
    return Section("Weights", [chart], [dataclasses.replace(table, on_page=not repeats)])


def _weight_table(weights: pd.DataFrame, style: Format) -> Table:
    held = _held(weights)
    across = len(held) <= _MOST_CASES_ACROSS
    return Table("Weights", by_asset(held.T) if across else held, style=style)


def _held(weights: pd.DataFrame) -> pd.DataFrame:
    """The solved cases, with the assets that any of them holds, the largest first."""
    solved = weights.dropna(how="all")
    sizes = by_size(solved.abs().mean())
    return solved.loc[:, sizes.index[sizes > 0]]


def _weight_format(weights: pd.DataFrame, problem: Problem | None) -> Format:
    return weight_format(weights.bfill().iloc[0], problem)


def _solved(table: pd.DataFrame, what: str = "Cases") -> list[Fact]:
    return [Fact(f"{what} solved", f"{table['status'].eq('optimal').sum():,} of {len(table):,}")]


def _failures(table: pd.DataFrame) -> str:
    failed = table["status"][table["status"] != "optimal"]
    names = [f"{name} ({status})" for name, status in failed.items()]
    return f"No solution: {listing(names, 3)}." if names else ""


def _reasons(table: pd.DataFrame) -> list[Table]:
    failed = table.loc[table["status"] != "optimal", ["reason"]]
    return [Table("Cases with no solution", failed)] if len(failed) else []
