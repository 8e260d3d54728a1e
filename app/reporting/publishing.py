"""`plot` and `report`."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path
from typing import Any

from ..optim.evaluation import Evaluation, require_problem
from ..core.atomic import write_atomically
from ..problems.problem import Problem
from ..core.errors import InputError
from .audit import audit_sections
from .document import Document
from .figure import draw
from .page import render_page
from .results import describe
from .workbook import render_workbook

_RENDERERS = {".html": render_page, ".htm": render_page, ".xlsx": render_workbook}


def plot(result: object, *, problem: Problem | None = None) -> Any:
    """The charts of a result's report, as one plotly `Figure`. `problem` is as in `report`.

    >>> figure = plot(tf.solve(tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))))
    >>> [trace.name for trace in figure.data[:2]]
    ['Weight', 'Share of CVaR(0.95)']
    """
    document = _document(result, problem)
    charts = [chart for section in document.sections for chart in section.charts]
    if not charts:
        raise InputError(f"There is nothing to draw. {' '.join(document.summary)}")
    return draw(charts)


def report(
    result: object,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    problem: Problem | None = None,
) -> Path:
    """Write a result as a page that works offline (.html) or a workbook (.xlsx); give the path.

    Args:
        result: An allocation, evaluation, attribution, study, trade list, walk forward, backtest,
            estimate, tail fit or set of scenarios.
        path: The file, which is written whole or not at all.
        title: The heading, in place of the kind of result.
        problem: For a result that does not keep its problem, such as an attribution: it adds the
            mandate and the scenarios' fingerprint, and tells returns from P&L.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Call report(result, path), with a path, not {type(path).__name__}.")
    target = Path(path).expanduser()
    if target.suffix.lower() not in _RENDERERS:
        raise InputError(
            f"Cannot tell what to write to {target.name!r}. End the name with .html for a page or "
            ".xlsx for a workbook. For a PDF, print the page from a browser."
        )
    document = _document(result, problem)
    document = dataclasses.replace(
        document,
        title=document.title if title is None else str(title),
        sections=[*document.sections, *audit_sections(document)],
    )
    write_atomically(target, _RENDERERS[target.suffix.lower()](document))
    return target


def _document(result: object, problem: Problem | None) -> Document:
    if isinstance(result, Evaluation):
        problem = result.problem
    elif problem is not None:
        require_problem(problem)
    else:
        problem = getattr(result, "_problem", None)
    return dataclasses.replace(describe(result, problem), problem=problem)
