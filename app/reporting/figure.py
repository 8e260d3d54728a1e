"""Charts as one plotly figure."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..core.charts import Chart
from ..core.errors import import_extra, restoring_filters
from .charts import INK, Panel, Settings, escape, panel

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_AXIS = {"gridcolor": "#e9edf1", "zerolinecolor": "#b4bcc6", "zeroline": False, "automargin": True}
_FONT = {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": INK}
_LAYOUT: Settings = {"font": _FONT, "bargap": 0.25, "hoverlabel": {"namelength": -1}}
# In pixels. A legend's line is taken to hold this many characters.
_TITLE, _LEGEND_LINE, _LEGEND_WIDTH, _BELOW, _BELOW_NAMES = 32, 22, 105, 56, 90


def draw(drawn: Iterable[Chart]) -> Figure:
    """The charts one above another, each with its own title and legend."""
    objects = import_extra("plotly.graph_objects", "report")
    charts = [panel(chart) for chart in drawn]
    heads = [_TITLE + _LEGEND_LINE * _legend_lines(chart) for chart in charts]
    feet = [_BELOW_NAMES if chart.x.get("type") == "category" else _BELOW for chart in charts]
    height = sum(heads) + sum(chart.height for chart in charts) + sum(feet)
    inner = top = height - heads[0] - feet[-1]
    layout: Settings = {"height": height, "annotations": [], "template": "none"}
    layout |= {"margin": {"l": 60, "r": 48, "t": heads[0], "b": feet[-1], "pad": 4}}
    layout |= _LAYOUT | {"showlegend": True}
    traces = []
    for place, (chart, head, foot) in enumerate(zip(charts, heads, feet, strict=True)):
        top -= head if place else 0
        n = str(place + 1) if place else ""
        domain = [(top - chart.height) / inner, top / inner]
        layout[f"xaxis{n}"] = _AXIS | chart.x | {"anchor": f"y{n}"}
        if chart.note:
            layout[f"xaxis{n}"]["title"] = {"text": f"{chart.x['title']['text']}. {chart.note}"}
        layout[f"yaxis{n}"] = _AXIS | chart.y | {"anchor": f"x{n}", "domain": domain}
        above = {"x": 0, "y": domain[1], "xanchor": "left", "yanchor": "bottom"}
        layout[f"legend{n}"] = above | {"orientation": "h", "traceorder": "normal"}
        layout["annotations"].append(
            above
            | {"text": f"<b>{escape(chart.title)}</b>", "yshift": head - _TITLE + 8}
            | {"xref": "paper", "yref": "paper", "showarrow": False, "font": {"size": 13}}
        )
        placing = {"xaxis": f"x{n}", "yaxis": f"y{n}", "legend": f"legend{n}"}
        traces += [{"showlegend": head > _TITLE} | trace | placing for trace in chart.traces]
        top -= chart.height + foot
    with restoring_filters():  # plotly adds one when it builds its first figure.
        return objects.Figure(traces, layout)


def alone(chart: Panel) -> Settings:
    """One chart for a page, which writes its title and makes room for its legend at any width."""
    foot = _BELOW_NAMES if chart.x.get("type") == "category" else _BELOW
    lines = _legend_lines(chart)
    layout = _LAYOUT | {"xaxis": _AXIS | chart.x, "yaxis": _AXIS | chart.y}
    layout["height"] = chart.height + foot + _LEGEND_LINE * min(lines, 1)
    layout["margin"] = {"l": 8, "r": 16, "t": 6, "b": foot - 16, "pad": 4}
    # Placed in the container on both axes, a legend takes its room from the top, not the side.
    corner = {"x": 0, "xref": "container", "y": 1, "yref": "container", "yanchor": "top"}
    layout["legend"] = corner | {"orientation": "h", "traceorder": "normal", "maxheight": 400}
    layout["showlegend"] = lines > 0
    return {"data": chart.traces, "layout": layout}


def _legend_lines(chart: Panel) -> int:
    if len(chart.traces) < 2:
        return 0
    widths = [len(trace["name"]) + 8 for trace in chart.traces if trace.get("showlegend", True)]
    if sum(widths) <= _LEGEND_WIDTH:
        return 1
    columns = max(_LEGEND_WIDTH // max(widths), 1)  # Once they wrap, the names form columns.
    return math.ceil(len(widths) / columns)
