"""The kinds of chart, as plain plotly dictionaries of bounded size. Labels are escaped here."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..core.labels import as_dates, show_label
from ..core.arrays import Array
from .formats import RETURN, Format

Trace: TypeAlias = dict[str, Any]

BLUE, AMBER, RED, GREY, INK = "#35618f", "#d99a3d", "#b5483f", "#b4bcc6", "#1f2a37"
PALETTE: tuple[str, ...] = (BLUE, AMBER, "#4f9a8d", "#8a6bae", "#86b3d9", "#a3b565", "#c9798f")
PALETTE += ("#8c7358", "#e8c988", "#2f6159", "#bfaed6", "#9ed0c4")
MOST_BARS = 20
_LONGEST_LABEL, _MOST_POINTS, _BINS, _OUTLYING = 36, 4000, 90, 1e-4


@dataclass(frozen=True)
class Chart:
    """Traces on one pair of axes, which are `height` pixels high."""

    title: str
    traces: list[Trace]
    x: dict[str, Any]
    y: dict[str, Any]
    height: int = 260


def escape(text: object) -> str:
    """Text that plotly shows as written: it reads tags as markup, and dollars as LaTeX."""
    return html.escape(show_label(text), quote=False).replace("$", "&#36;")


def labels(names: Iterable[object]) -> list[str]:
    """Short labels. Those that read alike are kept apart by spaces of no width."""
    found: dict[str, None] = {}
    for name in names:
        text = " ".join(show_label(name).split())
        if len(text) > _LONGEST_LABEL:
            text = f"{text[: _LONGEST_LABEL - 13]}\N{HORIZONTAL ELLIPSIS}{text[-12:]}"
        text = escape(text)
        while not text or text in found:
            text += "\N{ZERO WIDTH SPACE}"
        found[text] = None
    return list(found)


def axis(title: object = "", style: Format | None = None, **settings: Any) -> dict[str, Any]:
    codes = {"tickformat": style.tick_code, "hoverformat": style.tick_code} if style else {}
    return {"title": {"text": escape(title), "standoff": 10}, "ticks": "", **codes, **settings}


def category_axis(names: list[str], title: object = "", **settings: Any) -> dict[str, Any]:
    """The type is stated, or plotly would read names such as 7 or 2020-01-01 as values."""
    return axis(title, type="category", categoryarray=names, showgrid=False, **settings)


def row_axis(names: list[str], title: object = "") -> dict[str, Any]:
    return category_axis(names, title, range=[len(names) - 0.5, -0.5])


def scatter(name: object, x: Any, y: Any, colour: str, mode: str = "lines", **more: Any) -> Trace:
    trace = {"type": "scatter", "name": escape(name), "mode": mode, "marker": {"color": colour}}
    trace |= {"x": pd.Index(x).tolist(), "y": pd.Index(y).tolist()}
    return trace | {"line": {"color": colour, "width": 1.6}} | more


def over_time(
    name: object, series: pd.Series[float], colour: str, mode: str = "lines", **more: Any
) -> Trace:
    """A series on the index from `timeline`. A long one keeps each stretch's high and low."""
    if len(series) > _MOST_POINTS:
        values = series.reset_index(drop=True).dropna()
        stretches = values.groupby(values.index * (_MOST_POINTS // 2) // len(series))
        kept = [*stretches.idxmin(), *stretches.idxmax(), 0, len(series) - 1]
        series = series.iloc[np.unique(kept)]
    return scatter(name, _instants(series.index), series, colour, mode, **more)


def timeline(rows: pd.Index[Any]) -> pd.Index[Any]:
    """Row labels that can go on an axis: dates, numbers, or failing that, positions."""
    if rows.dtype.kind in "iuf":
        return rows
    dates = as_dates(rows)
    return pd.RangeIndex(1, len(rows) + 1) if dates is None else dates.tz_localize(None)


def _instants(rows: pd.Index[Any]) -> pd.Index[Any]:
    return rows.astype(str) if isinstance(rows, pd.DatetimeIndex) else rows


def largest_rows(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """The rows that rank highest by size in any column, in their given order."""
    sizes = table.abs().mask(table == 0)
    ranks = sizes.rank(ascending=False, method="first").min(axis="columns").to_numpy()
    return table.iloc[np.sort(np.argsort(ranks, kind="stable")[:count])]


def with_count(title: str, shown: int, total: int) -> str:
    return title + f" (the largest {shown} of {total:,})" * (shown < total)


def bars(title: str, table: pd.DataFrame, style: Format) -> Chart:
    """A bar for each column, by row."""
    shown = largest_rows(table, MOST_BARS)
    names = labels(shown.index)
    traces = [
        {"type": "bar", "orientation": "h", "name": escape(name), "marker": {"color": colour}}
        | {"x": values.tolist(), "y": names, "text": [style.text(value) for value in values]}
        | {"textposition": "outside", "cliponaxis": False, "constraintext": "none"}
        | {"textfont": {"size": 11}, "hoverinfo": "x+y"}
        for (name, values), colour in zip(shown.items(), PALETTE, strict=False)
    ]
    height = max(len(shown), 2) * (10 + 13 * len(traces))
    title = with_count(title, len(shown), len(table))
    ends = np.append(shown.to_numpy()[np.isfinite(shown.to_numpy())], 0)
    room = 0.12 * (np.ptp(ends) or 1)  # For the figures at the ends of the bars.
    span = [ends.min() - room * (ends.min() < 0), ends.max() + room]
    return Chart(title, traces, axis("", style, zeroline=True, range=span), row_axis(names), height)


def heatmap(title: str, table: pd.DataFrame, style: Format) -> Chart:
    """A grid of values, which are written out if they fit. A missing one is blank."""
    columns, rows = labels(table.columns), labels(table.index)
    texts = table.map(lambda value: style.text(value) if abs(value) > 0 else "")
    trace: Trace = {"type": "heatmap", "x": columns, "y": rows, "z": table.to_numpy().tolist()}
    trace |= {"text": texts.to_numpy().tolist(), "hoverinfo": "x+y+text", "showscale": False}
    trace["colorscale"] = [[0, "#f4f7fa"], [1, "#86b0da"]]
    if table.min().min() < 0 < table.max().max():
        trace |= {"colorscale": [[0, AMBER], [0.5, "#f7f8fa"], [1, "#86b0da"]], "zmid": 0}
    if len(columns) <= 14 and len(rows) <= MOST_BARS:
        trace |= {
            "texttemplate": "%{text}",
            "textfont": {"size": 11, "color": INK},
            "xgap": 2,
            "ygap": 2,
        }
    x = category_axis(columns, table.columns.name or "")
    height = 24 * min(max(len(rows), 3), MOST_BARS)
    return Chart(title, [trace], x, row_axis(rows, table.index.name or ""), height)


def composition(
    title: str,
    weights: pd.DataFrame,
    x: dict[str, Any],
    style: Format,
    steps: bool = False,
    among: pd.DataFrame | None = None,
) -> Chart:
    """Weights stacked along their index, with shorts below zero and small assets pooled.

    Charts that are drawn `among` the same weights give each asset the same colour.
    """
    weights = weights.iloc[:: -(-len(weights) // _MOST_POINTS)]
    sizes = (weights if among is None else among).pow(2).mean().to_numpy()
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    named, rest = order[: len(PALETTE)], order[len(PALETTE) :]
    parts = [weights.iloc[:, [place]] for place in named] + [weights.iloc[:, rest]]
    names = [*labels(weights.columns[named]), f"{len(rest):,} more"]
    if len(rest) == 1:
        names = labels(weights.columns[order])
    traces, rows = [], _instants(weights.index)
    for name, part, colour in zip(names, parts, [*PALETTE[: len(named)], GREY], strict=True):
        sides = {"long": part.clip(lower=0), "short": part.clip(upper=0)}
        held = {side: each.sum(axis=1) for side, each in sides.items() if each.to_numpy().any()}
        for place, (side, total) in enumerate(held.items()):
            line = {"width": 0, "shape": "hv" if steps else "linear"}
            trace = scatter("", rows, total, colour, line=line, stackgroup=side, fillcolor=colour)
            traces.append(trace | {"name": name, "legendgroup": name, "showlegend": not place})
    return Chart(title, traces, x, axis("", style))


def loss_histogram(
    title: str, losses: Array, probabilities: Array, marks: Mapping[str, float], style: Format
) -> Chart:
    """The probability of each size of loss, with a line at each mark."""
    marks = {name: value for name, value in marks.items() if np.isfinite(value)}
    ends = np.quantile(
        losses, [_OUTLYING, 1 - _OUTLYING], weights=probabilities, method="inverted_cdf"
    )
    low, high = ends[0], min(max([ends[1], *marks.values()]), losses.max())
    if high - low <= 1e-9 * abs(high) + 1e-15:
        low, high = low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100
    count = min(_BINS, 10 + 2 * round(len(losses) ** 0.5))
    mass, edges = np.histogram(losses.clip(low, high), count, (low, high), weights=probabilities)
    middles = (edges[:-1] + edges[1:]) / 2
    traces = [
        {"type": "bar", "name": "Probability", "x": middles.tolist(), "y": mass.tolist()}
        | {"marker": {"color": "#9db7d1"}, "width": 0.92 * (high - low) / count}
        | {"showlegend": False}
    ]
    strokes = [(INK, "dot"), (RED, "solid"), (AMBER, "dash")]
    for (name, value), (colour, dash) in zip(marks.items(), strokes, strict=False):
        line = {"color": colour, "dash": dash, "width": 2}
        text = f"{name} = {style.text(value)}"
        traces.append(scatter(text, [value] * 2, [0, mass.max()], colour, line=line))
    pooled = "; the end bars hold all beyond them" * bool(losses.min() < low or high < losses.max())
    x = axis(f"Loss (a gain is negative{pooled})", style)
    return Chart(title, traces, x, axis("Probability", RETURN))
