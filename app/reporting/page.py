"""A pack as one HTML file, which needs no network and is not allowed any."""

import base64
import hashlib
import json
from importlib.resources import files

from ..core.document import Pack
from ..core.errors import import_extra
from ..core.excerpts import ALARMS, adding_up, excerpt, total_row
from ..core.wording import capitalised
from .charts import panel
from .figure import alone

# A longer table starts folded. The most rows and columns bound the page's size and its width.
_OPEN_ROWS, _MOST_ROWS, _MOST_COLUMNS = 25, 5000, 12


def render_page(pack: Pack) -> bytes:
    jinja, plotly_json = import_extra("jinja2", "report"), import_extra("plotly.io.json", "report")
    scripts = [import_extra("plotly.offline", "report").get_plotlyjs(), _asset("page.js")]
    digests = [base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts]
    environment = jinja.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page: str = environment.from_string(_asset("page.html")).render(
        pack=pack,
        style=_asset("page.css"),
        scripts=scripts,
        digests=digests,
        panel=panel,
        drawn=lambda chart: json.loads(plotly_json.to_json_plotly(alone(chart))),
        excerpt=lambda table: excerpt(adding_up(table), _MOST_ROWS, _MOST_COLUMNS),
        total_row=lambda table: total_row(table)[:_MOST_COLUMNS],
        capitalised=capitalised,
        open_rows=_OPEN_ROWS,
        alarms=ALARMS,
    )
    return page.encode(errors="replace")


def _asset(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")
