"""A document as one HTML file, which needs no network and is not allowed any."""

import base64
import hashlib
import json
from importlib.resources import files

from ..core.document import Document
from ..core.errors import import_extra
from ..core.excerpts import ALARMS, adding_up, excerpt
from .figure import draw

_OPEN_ROWS, _MOST_ROWS, _MOST_COLUMNS = 25, 1000, 12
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
        drawn=lambda chart: json.loads(draw([chart]).to_json()),
        excerpt=lambda table: excerpt(adding_up(table), _MOST_ROWS, _MOST_COLUMNS),
        open_rows=_OPEN_ROWS,
        alarms=ALARMS,
    )
    return page.encode(errors="replace")
