"""What a report says, whichever way it is rendered. All its text is plain, never markup."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from ..problems.problem import Problem
from ..core.labels import show_label
from .charts import Chart
from .formats import NUMBER, Format


class Cell(NamedTuple):
    value: Any
    style: Format = NUMBER

    def __str__(self) -> str:
        return self.style.text(self.value)


class Fact(NamedTuple):
    """A headline figure."""

    label: str
    value: Any
    style: Format = NUMBER


@dataclass(frozen=True)
class Table:
    """A frame, with a format for each column or for each of its rows.

    Attributes:
        style: The format of the columns that `styles` omits.
        on_page: False for long series, which a page draws and only a workbook lists.
    """

    title: str
    frame: pd.DataFrame
    styles: Mapping[Any, Format | Sequence[Format]] = field(default_factory=dict)
    note: str = ""
    style: Format = NUMBER
    on_page: bool = True

    @property
    def header(self) -> list[str]:
        names = ["" if name is None else name for name in self.frame.index.names]
        return [show_label(name) for name in [*names, *self.frame.columns]]

    def rows(self) -> Iterator[list[Cell]]:
        """The labels of each row, then its values. A label that is a number becomes text."""
        styles = [self.styles.get(column, self.style) for column in self.frame.columns]
        nested = self.frame.index.nlevels > 1
        for row, (label, *values) in enumerate(self.frame.itertuples(name=None)):
            labels = label if nested else [label]
            cells = [Cell(x if isinstance(x, pd.Timestamp) else str(x)) for x in labels]
            for value, style in zip(values, styles, strict=True):
                cells.append(Cell(value, style if isinstance(style, Format) else style[row]))
            yield cells


@dataclass(frozen=True)
class Section:
    title: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Document:
    """One result.

    Attributes:
        summary: The decision or the verdict, a sentence or two each.
        audit: How the result was found.
        inputs: The numbers to fingerprint, where there is no problem to give its scenarios.
    """

    title: str
    subtitle: str
    summary: Sequence[str]
    facts: Sequence[Fact]
    sections: Sequence[Section]
    audit: Mapping[str, str] = field(default_factory=dict)
    inputs: pd.DataFrame | None = None
    problem: Problem | None = None


def by_asset(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its rows headed "asset". A name with several levels becomes one label."""
    return frame.set_axis(frame.index.to_flat_index()).rename_axis("asset")


def in_words(frame: pd.DataFrame) -> pd.DataFrame:
    """The library's column names, with spaces for underscores."""
    return frame.rename(columns=lambda name: name.replace("_", " "))
