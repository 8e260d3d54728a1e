"""`describe`, as version 0.1 gave it. Nothing else in the library uses it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ..core.document import Depth, Figure, Section, View
from ..problems.problem import Problem
from .publishing import _document

__all__ = ["describe"]


@dataclass(frozen=True)
class Description:
    """What a report says of one result."""

    title: str
    subtitle: str
    summary: Sequence[str]
    facts: Sequence[Figure]
    sections: Sequence[Section]
    audit: Mapping[str, str]
    inputs: pd.DataFrame | None
    problem: Problem | None


def describe(result: object, problem: Problem | None = None) -> Description:
    """A result's words, figures, charts and tables. `problem` is as in `report`."""
    document = _document(result, View(Depth.WORKBOOK), problem, None)
    return Description(
        title=document.title,
        subtitle=document.subtitle,
        summary=document.summary + document.cautions,
        facts=document.figures,
        sections=document.sections,
        audit={line.name: line.text for line in document.audit},
        inputs=document.inputs,
        problem=problem,
    )
