"""A table by asset, totalled by the reader's groups."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from .charts import Bars
from .document import Heading, Part, Table, View
from .units import Unit
from .wording import leaders


def describe_groups(table: Table, view: View, drawn: Mapping[str, str]) -> Iterator[Part]:
    """A report's totals of the summed columns, and a chart of those that `drawn` gives names.

    Two that are drawn are the totals before and after.
    """
    totals = view.totals(table.frame[list(table.summed)]) if view.is_report else None
    if totals is None or totals.empty:
        return
    last = list(drawn)[-1]
    totals = totals.sort_values(by=[last], key=abs, ascending=False)
    unit = table.units.get(last, table.unit)
    assert isinstance(unit, Unit)
    if largest := leaders(totals[last], unit):
        yield f"The largest groups are {largest}."
    yield Heading("Groups")
    bars = totals[list(drawn)].rename(columns=drawn)
    yield Bars("Totals by group", bars, unit, a_change=len(drawn) == 2)
    yield replace(table, title="Groups", frame=totals, note="")


def with_group_column(table: Table, view: View) -> Table:
    """In a report each asset's group stands beside it, to sort and filter by."""
    groups = view.group_of(table.frame.index) if view.is_report else None
    if groups is None or "group" in table.frame:
        return table
    frame = table.frame.copy()
    frame.insert(0, "group", groups.to_numpy())
    return replace(table, frame=frame)
