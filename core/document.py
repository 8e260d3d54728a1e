"""What a result says about itself, whichever way it is drawn. Its text is plain, never markup.

A result yields parts, and `Document.of` sorts them: the title, the figures and the sentences go on
top, tables and charts under the last heading, and notes and the audit at the end.
"""

from __future__ import annotations

import enum
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import pandas as pd

from .arrays import Labels
from .charts import Chart
from .labels import show_label
from .units import NUMBER, Unit
from .wording import by_size, with_article


class Depth(enum.IntEnum):
    """How much is shown. A glance is a `repr` or a notebook's cell, and must be quick."""

    GLANCE = 0
    TERMINAL = 1
    PAGE = 2
    WORKBOOK = 3


@dataclass(frozen=True)
class View:
    """What a reader asks of a result.

    Attributes:
        groups: Lists of assets to total, by name.
        levels: A hierarchy to total by: a row per asset and a column per level.
        period: What one row of the scenarios spans, such as "day"; "" if that is not known.
    """

    depth: Depth
    groups: Mapping[str, Sequence[Hashable]] = field(default_factory=dict)
    levels: pd.DataFrame | None = None
    period: str = ""

    def partition(self, assets: Container[Hashable]) -> dict[str, list[Hashable]]:
        """The groups among these assets; none if they overlap, as totals would not add up."""
        groups = {name: [a for a in group if a in assets] for name, group in self.groups.items()}
        members = [asset for group in groups.values() for asset in group]
        if len(set(members)) < len(members):
            return {}
        return {name: group for name, group in groups.items() if group}

    def group_of(self, assets: Labels) -> pd.Series[str] | None:
        """Each asset's group, or its broadest level. None if there is nothing to total by."""
        if self.levels is not None:
            found = self.levels.iloc[:, 0].dropna().map(show_label).to_dict()
        else:
            found = {a: name for name, group in self.partition(assets).items() for a in group}
        if not found:
            return None
        return pd.Series([found.get(asset, "other") for asset in assets], assets, name="group")

    def totals(self, by_asset: pd.DataFrame) -> pd.DataFrame | None:
        """The rows summed by group, from the largest in the first column down."""
        groups = self.group_of(by_asset.index)
        if groups is None or by_asset.empty:
            return None
        totals = by_asset.groupby(groups.to_numpy(), sort=False).sum(min_count=1).round(12)
        return totals.loc[by_size(totals.iloc[:, 0]).index].rename_axis("group")

    @property
    def a_period(self) -> str:
        """As in "the loss in a day"."""
        return with_article(self.period or "period")

    @property
    def is_glance(self) -> bool:
        return self.depth is Depth.GLANCE

    @property
    def is_report(self) -> bool:
        """Whether charts are drawn and the audit is shown, so that their data is worth making."""
        return self.depth >= Depth.PAGE


class Title(NamedTuple):
    text: str
    subtitle: str = ""


class Heading(NamedTuple):
    """Starts a section, or returns to the one that has this heading."""

    text: str


class Figure(NamedTuple):
    """A headline figure."""

    label: str
    value: object
    unit: Unit = NUMBER


class Note(NamedTuple):
    """A closing remark, where a plain sentence is part of the summary."""

    text: str


class Caution(NamedTuple):
    """A warning, which a report sets apart from the summary."""

    text: str


class Audit(NamedTuple):
    """A line on how the result was found, which is shown from `depth` on."""

    name: str
    text: str
    depth: Depth = Depth.PAGE


class Inputs(NamedTuple):
    """The numbers to fingerprint, where there is no problem to give its scenarios."""

    frame: pd.DataFrame


class Cell(NamedTuple):
    value: object
    unit: Unit = NUMBER

    def __str__(self) -> str:
        return self.unit.text(self.value)


@dataclass(frozen=True)
class Table:
    """A frame, with a unit for each column or for each of its rows.

    Attributes:
        unit: That of the columns that `units` omits.
        depth: The least depth that shows it. Only a workbook lists a long series.
        summed: The columns that add up. Where rows are left out, the first of these says which
            are the smallest.
        is_outline: Whether the order of the rows carries meaning, so that a page does not sort it.
    """

    title: str
    frame: pd.DataFrame
    units: Mapping[Hashable, Unit | Sequence[Unit]] = field(default_factory=dict)
    note: str = ""
    unit: Unit = NUMBER
    depth: Depth = Depth.GLANCE
    summed: Sequence[Hashable] = ()
    is_outline: bool = False

    @property
    def header(self) -> list[str]:
        names = ["" if name is None else name for name in self.frame.index.names]
        return [show_label(name) for name in [*names, *self.frame.columns]]

    def rows(self) -> Iterator[list[Cell]]:
        """The labels of each row, then its values. A label that is a number becomes text."""
        units = [self.units.get(column, self.unit) for column in self.frame.columns]
        nested = self.frame.index.nlevels > 1
        for row, (label, *values) in enumerate(self.frame.itertuples(name=None)):
            labels = label if nested else [label]
            cells = [Cell(x if isinstance(x, pd.Timestamp) else str(x)) for x in labels]
            for value, unit in zip(values, units, strict=True):
                cells.append(Cell(value, unit if isinstance(unit, Unit) else unit[row]))
            yield cells


#: A plain string is a sentence of the summary. An empty one is skipped.
Part: TypeAlias = Title | Figure | str | Heading | Table | Chart | Caution | Note | Audit | Inputs


@dataclass
class Section:
    title: str
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


@dataclass
class Document:
    """One result's parts, in the order in which they are read."""

    title: str = ""
    subtitle: str = ""
    figures: list[Figure] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    audit: list[Audit] = field(default_factory=list)
    inputs: pd.DataFrame | None = None

    @property
    def charts(self) -> list[Chart]:
        return [chart for section in self.sections for chart in section.charts]

    @classmethod
    def of(cls, parts: Iterable[Part], depth: Depth) -> Document:
        """The parts that this depth shows. Of several titles the last one holds."""
        document, section = cls(), Section("")
        sections = {section.title: section}
        for part in parts:
            match part:
                case Title():
                    document.title, document.subtitle = part
                case Figure():
                    document.figures.append(part)
                case str() if part:
                    document.summary.append(part)
                case Heading(text):
                    section = sections.setdefault(text, Section(text))
                case Table() if part.depth <= depth:
                    section.tables.append(part)
                case Chart() if depth >= Depth.PAGE:
                    section.charts.append(part)
                case Caution(text) if text and text not in document.cautions:
                    document.cautions.append(text)
                case Note(text) if text and text not in document.notes:
                    document.notes.append(text)
                case Audit() if part.depth <= depth:
                    document.audit.append(part)
                case Inputs(frame):
                    document.inputs = frame
        document.sections = [each for each in sections.values() if each.charts or each.tables]
        return document


class Pack(NamedTuple):
    """What one report holds. A result that stands alone has no `title` above its own."""

    documents: list[Document]
    title: str = ""
