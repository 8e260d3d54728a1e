"""A table as text, cut to what a screen or a page has room for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .arrays import Array
from .document import Cell, Document, Figure, Table
from .units import SHARE, Unit

#: The verdicts in a table that a renderer makes stand out.
ALARMS = ("broken", "reject", "infeasible", "unbounded", "failed", "red")

# What fits a screen: the rows of a table that can pool the rest, and of one that cannot.
_MOST_POOLED_ROWS, _MOST_ROWS = 25, 60
# Text is read closely, to compare one run with another, so it has more digits than a page.
_DIGITS_IN_TEXT = 5
_NARROW_SCREEN = 80


class Excerpt(NamedTuple):
    """Rows of text, each starting with `levels` labels. `cut` says what is left out."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    levels: int
    cut: str


def excerpt(
    table: Table, most_rows: int, most_columns: int | None = None, digits: int = 0
) -> Excerpt:
    """The first rows and columns, with at least `digits` digits wherever a unit counts digits."""
    frame, levels = table.frame, table.frame.index.nlevels
    cells = itertools.islice(table.rows(), most_rows)
    rows = [[_text(cell, digits) for cell in row[:most_columns]] for row in cells]
    numeric = [False] * levels + [kind.kind in "iuf" for kind in pd.Series(frame.dtypes)]
    header, cuts = table.header[:most_columns], []
    if len(rows) < len(frame):
        cuts.append(f"the first {len(rows):,} of {len(frame):,} rows")
    if len(header) < len(numeric):
        cuts.append(f"the first {len(header):,} of {len(numeric):,} columns")
    cut = f"These are {' and '.join(cuts)}; a workbook has them all." if cuts else ""
    return Excerpt(header, rows, numeric[: len(header)], levels, cut)


def as_lines(document: Document) -> Iterator[list[str] | Excerpt]:
    """A document to be read from top to bottom, as paragraphs of lines and as tables."""
    title = ": ".join(filter(None, [document.title, document.subtitle]))
    sentences = [*document.summary, *document.cautions]
    yield list(filter(None, [title, *_figure_lines(document.figures), *sentences]))
    for section in document.sections:
        for table in section.tables:
            if table.frame.empty:
                continue
            if table.summed:
                shown = _with_totals(table)
            else:
                shown = excerpt(table, _MOST_ROWS, digits=_DIGITS_IN_TEXT)
            # The title heads the labels, which saves a line.
            yield shown._replace(header=[table.title, *shown.header[1:]])
            if note := f"{table.note} {shown.cut}".strip():
                yield [note]
    audit = " ".join(f"{name}: {text}." for name, text, _ in document.audit)
    if closing := list(filter(None, [audit, *document.notes])):
        yield closing


def _figure_lines(figures: list[Figure]) -> list[str]:
    """Several figures to a line, so that none is parted from its label by wrapping."""
    lines: list[str] = []
    for label, value, unit in figures:
        text = f"{label}: {_text(Cell(value, unit), _DIGITS_IN_TEXT)}."
        if lines and len(lines[-1]) + len(text) < _NARROW_SCREEN:
            lines[-1] += f" {text}"
        else:
            lines.append(text)
    return lines


def adding_up(table: Table) -> Table:
    """The table with its summed shares rounded so that, as written, they add up."""
    frame = table.frame.copy()
    for name in table.summed:
        if table.units.get(name, table.unit) == SHARE:
            frame[name] = _whole_basis_points(frame[name].to_numpy(dtype=float))
    return replace(table, frame=frame)


def total_row(table: Table) -> list[str]:
    """The text of a last row that totals the summed columns; nothing if there are none."""
    if not table.summed or len(table.frame) < 2:
        return []
    # Rounding keeps trades that net to nothing from being shown as dust.
    total = _sum(table.frame[list(table.summed)], "Total").round(10)
    [cells] = replace(table, frame=total.reindex(columns=table.frame.columns)).rows()
    return ["" if pd.isna([cell.value]).all() else str(cell) for cell in cells]


def _whole_basis_points(shares: Array) -> Array:
    """Rounded by largest remainders, which keeps the rounded total."""
    points, known = 1e4 * shares, np.isfinite(shares)
    floors = np.floor(points[known])
    order = np.argsort(floors - points[known], kind="stable")
    floors[order[: round(points[known].sum() - floors.sum())]] += 1
    points[known] = floors
    return points / 1e4


def _text(cell: Cell, digits: int) -> str:
    unit = cell.unit
    if 0 < unit.digits < digits:
        unit = replace(unit, digits=digits)
    return unit.text(cell.value)


def _with_totals(table: Table) -> Excerpt:
    """The largest rows in their given order, the rest summed into one, and the total."""
    frame, summed = table.frame, list(table.summed)
    count = len(frame)
    if count > _MOST_POOLED_ROWS + 1:
        count = _MOST_POOLED_ROWS
        order = np.argsort(-frame[summed[0]].abs().round(9).to_numpy(), kind="stable")
        others = _sum(frame.iloc[order[count:]][summed], f"{len(frame) - count:,} others")
        frame = pd.concat([frame.iloc[np.sort(order[:count])], others])
    frame = adding_up(replace(table, frame=frame)).frame
    frame = pd.concat([frame, _sum(frame[summed], "Total")])
    units = dict(table.units)
    for name in summed:
        unit = units.get(name, table.unit)
        if isinstance(unit, Unit):
            units[name] = even_unit(unit, frame[name].to_numpy(dtype=float))
    shown = excerpt(replace(table, frame=frame, units=units), len(frame), digits=_DIGITS_IN_TEXT)
    for row in shown.rows[count:]:
        for place, name in enumerate(frame.columns, shown.levels):
            if name not in summed:
                row[place] = ""
    return shown


def _sum(rows: pd.DataFrame, label: str) -> pd.DataFrame:
    return rows.sum(min_count=1).to_frame(label).T


def even_unit(unit: Unit, values: Array) -> Unit:
    """One number of decimals: enough for the largest value, or fewer if all are round."""
    sizes = np.abs(values[np.isfinite(values)])
    if not unit.digits or not sizes.any():
        return unit
    largest = 100 * sizes.max() if unit.percent else sizes.max()
    enough = _DIGITS_IN_TEXT - 1 - math.floor(math.log10(largest))
    needed = max(map(replace(unit, digits=_DIGITS_IN_TEXT).places, sizes))
    return Unit(max(min(enough, needed), unit.decimals), percent=unit.percent)
