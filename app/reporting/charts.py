"""Each kind of chart as plotly dictionaries of bounded size. Labels are escaped here."""

from __future__ import annotations

import html
import itertools
import math
from collections.abc import Iterable
from functools import singledispatch
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..core.charts import (
    MOST_BARS,
    Axis,
    Bars,
    Chart,
    Curve,
    Curves,
    Heatmap,
    LossHistogram,
    Ranges,
    Stack,
)
from ..core.labels import show_label
from ..core.units import RETURN, Unit

#: A trace, an axis or a layout, as plotly takes it.
Settings: TypeAlias = dict[str, Any]

BLUE, AMBER, RED, GREY, INK = "#35618f", "#d99a3d", "#b5483f", "#b4bcc6", "#1f2a37"
PALETTE: tuple[str, ...] = (BLUE, AMBER, "#4f9a8d", "#8a6bae", "#86b3d9", "#a3b565", "#c9798f")
PALETTE += ("#8c7358", "#e8c988", "#2f6159", "#bfaed6", "#9ed0c4")
# Lines differ in their dashes, and bars and areas in their hatching, as colour may be lost.
_DASHES = ("solid", "dash", "dashdot", "longdash", "dot", "longdashdot")
_HATCHES = ("", "/", ".", "\\", "-", "x", "|", "+")
_MODES = {"line": "lines", "dots": "markers", "line and dots": "lines+markers"}
_FIXED_LOOKS: dict[str, Settings] = {
    "backdrop": {"line": {"color": GREY, "width": 0.7}},
    "reference": {"line": {"color": INK, "dash": "dot"}},
    "alarm": {"mode": "markers", "marker": {"color": RED, "size": 7, "symbol": "x"}},
    "highlight": {"mode": "markers", "marker": {"color": AMBER, "size": 11, "symbol": "diamond"}},
}
_LONGEST_LABEL, _MOST_POINTS, _MOST_BINS, _ROW_HEIGHT = 36, 4000, 90, 24
# Losses this rare go in a histogram's end bars, so that one outlier does not squeeze the rest.
_OUTLYING = 1e-4
# Large gains are not the point, so more of them share the other end bar.
_OUTLYING_GAINS = 5e-3


class Panel(NamedTuple):
    """Traces on one pair of axes, which are `height` pixels high."""

    title: str
    traces: list[Settings]
    x: Settings
    y: Settings
    height: int = 260
    note: str = ""


@singledispatch
def panel(chart: Chart) -> Panel:
    raise NotImplementedError(type(chart))


def escape(text: object) -> str:
    """Text that plotly shows as written: it reads tags as markup, and dollars as LaTeX."""
    return html.escape(show_label(text), quote=False).replace("$", "&#36;")


@panel.register
def _curves(chart: Curves) -> Panel:
    traces, strokes = [], zip(itertools.cycle(PALETTE), itertools.cycle(_DASHES))
    if chart.band is not None:
        name, low, high = chart.band
        edge = {"line": {"width": 0}, "fillcolor": "rgba(53, 97, 143, 0.15)"}
        traces.append(_scatter("", low.index, low, GREY) | edge | {"showlegend": False})
        traces.append(_scatter(name, high.index, high, GREY) | edge | {"fill": "tonexty"})
    for curve in chart.curves:
        colour, dash = (INK, "solid") if curve.look in _FIXED_LOOKS else next(strokes)
        traces.append(_curve(curve, colour, dash))
    y = _axis(chart.y)
    if chart.y.log:
        heights = np.concatenate([curve.values for curve in chart.curves])
        # Ticks at 1, 2 and 5 would crowd an axis of more than two decades.
        y["dtick"] = "D2" if heights.max() <= 100 * heights.min() else 1
    x = _axis(chart.x)
    if chart.x.log:
        x["dtick"] = "D2"
    return Panel(chart.title, traces, x, y, chart.height)


@panel.register
def _bars(chart: Bars) -> Panel:
    shown = _largest_rows(chart.table)
    names = _labels(shown.index)
    looks = list(zip(PALETTE, _HATCHES, strict=False))
    if chart.a_change:  # The proposal is blue, as in the charts of the loss.
        looks = [looks[1], looks[0]]
    traces = [
        _bar(name, values, names, colour)
        | {
            "orientation": "h",
            "marker": {"color": colour, "pattern": _hatching(hatch)},
            "text": [chart.unit.text(value) for value in values],
            "textposition": "outside",
            "textfont": {"size": 11},
            "cliponaxis": False,
            "constraintext": "none",
            "hoverinfo": "x+y",
        }
        for (name, values), (colour, hatch) in zip(shown.items(), looks, strict=False)
    ]
    ends = np.append(shown.to_numpy()[np.isfinite(shown.to_numpy())], 0)
    room = 0.25 * (np.ptp(ends) or 1)  # For the figures at the ends of the bars.
    left = ends.min() - room if ends.min() < 0 else 0
    x = _axis(Axis("", chart.unit)) | {"zeroline": True, "range": [left, ends.max() + room]}
    height = max(len(shown), 2) * (10 + 13 * len(traces))
    return Panel(_counted(chart.title, shown, chart.table), traces, x, _row_axis(names), height)


@panel.register
def _ranges(chart: Ranges) -> Panel:
    shown = _largest_rows(chart.table)
    names = _labels(shown.index)
    low, high, tick, dot = (values for _, values in shown.items())
    traces = [
        _bar(chart.range_name, high - low, names, "#c3d4e5")
        | {"orientation": "h", "base": low.tolist()},
        _scatter(tick.name, tick, names, INK, "markers")
        | {"marker": {"symbol": "line-ns-open", "color": INK, "size": 12}},
        _scatter(dot.name, dot, names, BLUE, "markers")
        | {"marker": {"color": BLUE, "size": 9}, "cliponaxis": False},
    ]
    title, height = _counted(chart.title, shown, chart.table), _ROW_HEIGHT * max(len(names), 3)
    return Panel(title, traces, _axis(Axis("", chart.unit)), _row_axis(names), height)


@panel.register
def _heatmap(chart: Heatmap) -> Panel:
    table = chart.table
    columns, rows = _labels(table.columns), _labels(table.index)
    texts = table.map(lambda value: chart.unit.text(value) if abs(value) > 0 else "")
    trace: Settings = {
        "type": "heatmap",
        "x": columns,
        "y": rows,
        "z": table.to_numpy().tolist(),
        "text": texts.to_numpy().tolist(),
        "hoverinfo": "x+y+text",
        "showscale": False,
        "colorscale": [[0, "#f4f7fa"], [1, "#86b0da"]],
    }
    if table.min().min() < 0 < table.max().max():
        trace |= {"colorscale": [[0, AMBER], [0.5, "#f7f8fa"], [1, "#86b0da"]], "zmid": 0}
    if chart.is_legible:
        trace |= {"texttemplate": "%{text}", "textfont": {"size": 11, "color": INK}}
        trace |= {"xgap": 2, "ygap": 2}
    x = _category_axis(columns, str(table.columns.name or ""))
    y = _row_axis(rows, str(table.index.name or ""))
    return Panel(chart.title, [trace], x, y, _ROW_HEIGHT * min(max(len(rows), 3), MOST_BARS))


@panel.register
def _stack(chart: Stack) -> Panel:
    weights = chart.weights.iloc[:: math.ceil(len(chart.weights) / _MOST_POINTS)]
    sizes = (weights if chart.among is None else chart.among).pow(2).mean().to_numpy()
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    named, rest = order[: len(PALETTE)], order[len(PALETTE) :]
    parts = [weights.iloc[:, [place]] for place in named] + [weights.iloc[:, rest]]
    names = [*_labels(weights.columns[named]), f"{len(rest):,} more"]
    if len(rest) == 1:
        names = _labels(weights.columns[order])
    traces, line = [], {"width": 0, "shape": "hv" if chart.steps else "linear"}
    colours, hatches = [*PALETTE[: len(named)], GREY], itertools.cycle(_HATCHES)
    for name, part, colour, hatch in zip(names, parts, colours, hatches, strict=False):
        sides = {"long": part.clip(lower=0), "short": part.clip(upper=0)}
        held = {side: each.sum(axis=1) for side, each in sides.items() if each.to_numpy().any()}
        for place, (side, total) in enumerate(held.items()):
            area = {"line": line, "stackgroup": side, "fillcolor": colour}
            area["fillpattern"] = _hatching(hatch) | {"bgcolor": colour}
            legend = {"name": name, "legendgroup": name, "showlegend": place == 0}
            traces.append(_scatter("", weights.index, total, colour) | area | legend)
    return Panel(chart.title, traces, _axis(chart.x), _axis(Axis("", chart.unit)))


@panel.register
def _histogram(chart: LossHistogram) -> Panel:
    losses, probabilities = chart.losses, chart.probabilities
    marks = {name: value for name, value in chart.marks.items() if np.isfinite(value)}
    samples, shares = [losses, *chart.others.values()], [_OUTLYING_GAINS, 1 - _OUTLYING]
    ends = np.quantile(samples, shares, axis=1, weights=probabilities, method="inverted_cdf")
    low, high = ends[0].min(), min(max([*ends[1], *marks.values()]), np.max(samples))
    # A far wider book beside this one must not squeeze it into a corner.
    own_low, own_high = ends[0, 0], max([ends[1, 0], *marks.values()])
    if (width := own_high - own_low) > 0:
        low, high = max(low, own_low - width / 4), min(high, own_high + width / 2)
    if high - low <= 1e-9 * abs(high) + 1e-15:  # A sure loss still needs a bar of some width.
        low, high = low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100
    count = min(_MOST_BINS, 10 + 2 * round(len(losses) ** 0.5))
    mass, edges = np.histogram(losses.clip(low, high), count, (low, high), weights=probabilities)
    bars = _bar(chart.name, (edges[:-1] + edges[1:]) / 2, mass, "#9db7d1")
    traces = [bars | {"width": 0.92 * (high - low) / count, "showlegend": bool(chart.others)}]
    for name, other in chart.others.items():
        outline, _ = np.histogram(other.clip(low, high), edges, weights=probabilities)
        steps = _scatter(name, np.repeat(edges, 2), [0, *np.repeat(outline, 2), 0], AMBER)
        traces.append(steps)
    strokes = [(INK, "dot"), (RED, "dash"), (PALETTE[3], "dashdot")]
    for (name, value), (colour, dash) in zip(marks.items(), strokes, strict=False):
        mark = _scatter(f"{name} = {chart.unit.text(value)}", [value] * 2, [0, mass.max()], colour)
        traces.append(mark | {"line": {"color": colour, "dash": dash, "width": 2}})
    note = "A gain is a negative loss."
    if np.min(samples) < low or high < np.max(samples):
        note += " The end bars hold all that lies beyond them."
    x, y = Axis("Loss", chart.unit), Axis("Probability", RETURN)
    return Panel(chart.title, traces, _axis(x), _axis(y), note=note)


def _hatching(shape: str) -> Settings:
    return {"shape": shape, "fillmode": "overlay", "fgcolor": "#fff", "size": 6, "solidity": 0.2}


def _curve(curve: Curve, colour: str, dash: str) -> Settings:
    name, values, look = curve
    if len(values) > _MOST_POINTS:  # A long series keeps each stretch's high and low.
        known = values.reset_index(drop=True).dropna()
        stretches = known.groupby(known.index * (_MOST_POINTS // 2) // len(values))
        kept = [*stretches.idxmin(), *stretches.idxmax(), 0, len(values) - 1]
        values = values.iloc[np.unique(kept)]
    if look == "columns":
        return _bar(name, values.index, values, colour)
    trace = _scatter(name, values.index, values, colour, _MODES.get(look, "lines"))
    trace["line"]["dash"] = dash
    return trace | _FIXED_LOOKS.get(look, {})


def _bar(name: object, x: Iterable[object], y: Iterable[object], colour: str) -> Settings:
    points = {"x": _listed(x), "y": _listed(y)}
    return {"type": "bar", "name": escape(name), "marker": {"color": colour}} | points


def _scatter(
    name: object, x: Iterable[object], y: Iterable[object], colour: str, mode: str = "lines"
) -> Settings:
    line = {"type": "scatter", "mode": mode, "line": {"color": colour, "width": 1.6}}
    return _bar(name, x, y, colour) | line


def _listed(values: Iterable[object]) -> list[object]:
    index = pd.Index(list(values))
    return list(index.astype(str) if isinstance(index, pd.DatetimeIndex) else index)


def _labels(names: Iterable[object]) -> list[str]:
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


def _axis(axis: Axis) -> Settings:
    settings: Settings = {"title": {"text": escape(axis.title), "standoff": 10}, "ticks": ""}
    if axis.unit is not None:
        settings["tickformat"] = settings["hoverformat"] = _tick_code(axis.unit)
    if axis.log:
        settings["type"] = "log"
    return settings


def _tick_code(unit: Unit) -> str:
    return ".4~p" if unit.percent else ",.6~r"


def _category_axis(names: list[str], title: str) -> Settings:
    """The type is stated, or plotly would read names such as 7 or 2020-01-01 as values."""
    return _axis(Axis(title)) | {"type": "category", "categoryarray": names, "showgrid": False}


def _row_axis(names: list[str], title: str = "") -> Settings:
    return _category_axis(names, title) | {"range": [len(names) - 0.5, -0.5]}


def _largest_rows(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that rank highest by size in any column, in their given order."""
    sizes = table.abs().mask(table == 0)
    ranks = sizes.rank(ascending=False, method="first").min(axis="columns").to_numpy()
    return table.iloc[np.sort(np.argsort(ranks, kind="stable")[:MOST_BARS])]


def _counted(title: str, shown: pd.DataFrame, whole: pd.DataFrame) -> str:
    if len(shown) == len(whole):
        return title
    return f"{title} (the largest {len(shown)} of {len(whole):,})"
