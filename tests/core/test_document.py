"""One description, drawn as text and for a notebook."""

import subprocess
import sys

import pandas as pd

from tailfolio.core.charts import Bars
from tailfolio.core.display import Described, describe
from tailfolio.core.document import Audit, Depth, Figure, Heading, Note, Table, Title, View
from tailfolio.core.units import MONEY, SHARE

THIRDS = pd.DataFrame({"weight": [1 / 3] * 3, "price": [1.5, 20, 1000]}, ["<a>", "b", "c"])


class Book(Described):
    def __init__(self, frame=THIRDS):
        self.frame = frame

    def _describe(self, view):
        yield Note("Closing.")
        yield Title("Book", "at noon")
        yield Heading("Positions")
        yield Table("Held", self.frame, {"weight": SHARE}, unit=MONEY, summed=["weight"])
        yield Heading("History")
        yield Table("Every day", self.frame, depth=Depth.WORKBOOK)
        yield Heading("Positions")
        yield Bars("Weights", self.frame[["weight"]], SHARE)
        yield Figure("Cash", 1234.5, MONEY)
        yield "All is well."
        yield Audit("Source", "a file")


def test_text_has_units_and_shares_that_add_up():
    assert repr(Book()).splitlines() == [
        "Book: at noon",
        "Cash: 1,234.50.",
        "All is well.",
        "",
        "Held    weight     price",
        "<a>     33.34%      1.50",
        "b       33.33%     20.00",
        "c       33.33%  1,000.00",
        "Total  100.00%",
        "",
        "Closing.",
    ]


def test_a_notebook_escapes_names():
    assert "&lt;a&gt;" in Book()._repr_html_()


def test_each_depth_shows_its_own_parts():
    def outline(depth):
        document = describe(Book(), View(depth))
        sections = [(each.title, len(each.charts), len(each.tables)) for each in document.sections]
        return sections, len(document.audit)

    assert outline(Depth.TERMINAL) == ([("Positions", 0, 1)], 0)
    assert outline(Depth.PAGE) == ([("Positions", 1, 1)], 1)
    assert outline(Depth.WORKBOOK) == ([("Positions", 1, 1), ("History", 0, 1)], 1)


def test_a_long_table_keeps_its_largest_rows_and_pools_the_rest():
    frame = pd.DataFrame({"weight": [0.001] * 100 + [0.036] * 25, "price": 1.0})
    rows = [line.split() for line in repr(Book(frame)).splitlines()[5:-2]]
    assert [row[0] for row in rows[:25]] == [str(n) for n in range(100, 125)]
    assert rows[25:] == [["100", "others", "10.00%"], ["Total", "100.00%"]]


def test_a_repr_loads_no_renderer():
    script = """
import sys, tailfolio as tf
found = tf.evaluate(tf.Problem(tf.sample_market()), [0.1] * 10)
repr(found), found._repr_html_()
print({"plotly", "jinja2", "rich"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
