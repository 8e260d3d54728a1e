"""The kinds of chart, as plain data: what is shown, and in which units, but not how."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd

from .arrays import Array, Labels
from .labels import as_dates
from .units import Unit

#: A chart by asset shows so many of the largest.
MOST_BARS = 20
_MOST_LEGIBLE_COLUMNS = 14

#: The first four are the subject, and each takes the next colour. The rest have a fixed look.
Look: TypeAlias = Literal[
    "line", "dots", "line and dots", "columns", "backdrop", "reference", "alarm", "highlight"
]


class Axis(NamedTuple):
    """An axis with no unit is one of dates, or of a count."""

    title: str = ""
    unit: Unit | None = None
    log: bool = False


class Curve(NamedTuple):
    """`values` against their index."""

    name: Hashable
    values: pd.Series[float]
    look: Look = "line"


class Band(NamedTuple):
    """The area between two series on one index."""

    name: str
    low: pd.Series[float]
    high: pd.Series[float]


@dataclass(frozen=True)
class Chart:
    title: str


@dataclass(frozen=True)
class Curves(Chart):
    """Series on one pair of axes, which are `height` pixels high."""

    curves: Sequence[Curve]
    x: Axis
    y: Axis
    height: int = 260
    band: Band | None = None


@dataclass(frozen=True)
class Bars(Chart):
    """A bar for each column, by row. If it shows `a_change`, the columns are before and after."""

    table: pd.DataFrame
    unit: Unit
    a_change: bool = False


@dataclass(frozen=True)
class Ranges(Chart):
    """By row, a bar from the first column to the second, a tick at the third, a dot at the last."""

    table: pd.DataFrame
    unit: Unit
    range_name: str


@dataclass(frozen=True)
class Heatmap(Chart):
    """A grid of values. A missing one is blank."""

    table: pd.DataFrame
    unit: Unit

    @property
    def is_legible(self) -> bool:
        """Whether there is room to write each value out."""
        rows, columns = self.table.shape
        return rows <= MOST_BARS and columns <= _MOST_LEGIBLE_COLUMNS


@dataclass(frozen=True)
class Stack(Chart):
    """Weights stacked along their index, with shorts below zero and small assets pooled.

    Charts that are drawn `among` the same weights give each asset the same colour.
    """

    weights: pd.DataFrame
    x: Axis
    unit: Unit
    steps: bool = False
    among: pd.DataFrame | None = None


@dataclass(frozen=True)
class LossHistogram(Chart):
    """The probability of each size of loss, with a line at each of up to three marks.

    Attributes:
        name: Whose losses they are, where those of `others` are outlined behind them.
    """

    losses: Array
    probabilities: Array
    marks: Mapping[str, float]
    unit: Unit
    name: str = "Probability"
    others: Mapping[str, Array] = field(default_factory=dict)


def timeline(rows: Labels) -> Labels:
    """Row labels that can go on an axis: dates, numbers, or failing that, positions."""
    if rows.dtype.kind in "iuf":
        return rows
    dates = as_dates(rows)
    return pd.RangeIndex(1, len(rows) + 1) if dates is None else dates.tz_localize(None)
