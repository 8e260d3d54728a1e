"""A document as one HTML file, which needs no network and is not allowed any."""

import base64
import hashlib
import itertools
import json
from dataclasses import replace
from importlib.resources import files
from typing import Any

import pandas as pd

from ..rounding import to_basis_points
from ..core.errors import import_extra
from .document import Document, Table
from .figure import draw
from .formats import SHARE

_OPEN_ROWS, _MOST_ROWS, _MOST_COLUMNS = 25, 1000, 12
_ALARMS = ("broken", "reject", "infeasible", "unbounded", "failed", "red")
_DRAWING = """
const charts = [...document.querySelectorAll(".chart")];
for (const chart of charts) {
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  Plotly.newPlot(chart, data, layout, { displayModeBar: false, responsive: true });
}
const fit = (width) => charts.forEach((c) => Plotly.relayout(c, { width, autosize: !width }));
addEventListener("beforeprint", () => fit(700));
addEventListener("afterprint", () => fit(null));
"""


def render_page(document: Document) -> bytes:
    jinja = import_extra("jinja2", "report")
    scripts = [import_extra("plotly.offline", "report").get_plotlyjs(), _DRAWING]
    digests = [base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts]
    environment = jinja.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    folder = files(__package__)
    page: str = environment.from_string((folder / "page.html").read_text("utf-8")).render(
        document=document,
        style=(folder / "page.css").read_text("utf-8"),
        scripts=scripts,
        digests=digests,
        figure=lambda chart: json.loads(draw([chart]).to_json()),
        excerpt=_excerpt,
        alarms=_ALARMS,
    )
    return page.encode(errors="replace")


def _excerpt(table: Table) -> dict[str, Any]:
    """What a page shows of a table: its first rows, the rest folded away, and what is left out."""
    frame, levels = table.frame, table.frame.index.nlevels
    if "weight" in frame and table.styles.get("weight", table.style) == SHARE:
        table = replace(table, frame=frame.assign(weight=to_basis_points(frame["weight"])))
    rows = [row[:_MOST_COLUMNS] for row in itertools.islice(table.rows(), _MOST_ROWS)]
    numeric = [False] * levels + [kind.kind in "iuf" for kind in pd.Series(frame.dtypes)]
    cuts = [
        f"the first {most:,} of {count:,} {what}"
        for what, count, most in [
            ("rows", len(frame), _MOST_ROWS),
            ("columns", len(numeric), _MOST_COLUMNS),
        ]
        if count > most
    ]
    fold = _OPEN_ROWS if len(rows) > _OPEN_ROWS + 5 else len(rows)
    return {
        "header": table.header[:_MOST_COLUMNS],
        "numeric": numeric,
        "levels": levels,
        "open": rows[:fold],
        "folded": rows[fold:],
        "cut": f"These are {' and '.join(cuts)}; the workbook has them all." if cuts else "",
    }
