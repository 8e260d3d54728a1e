"""`plot` and `report`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ..core.atomic import write_atomically
from ..core.display import Described, describe
from ..core.document import Depth, Document, Pack, View
from ..core.errors import InputError, naming
from ..core.labels import show_label
from ..core.periods import checked_period, period_of
from ..estimation.backtests.results import BacktestResult, NamedBacktests
from ..measures.attribution import Attribution, RiskChange
from ..measures.overview import AssetRisks
from ..optim.evaluation import Evaluation, require_problem
from ..problems.files.universe import Groups, Universe
from ..problems.problem import Problem
from ..scenarios.scenario_set import Scenarios
from .audit import audit_sections, basis_note
from .figure import draw
from .page import render_page
from .workbook import render_workbook

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_RENDERERS = {
    ".html": (render_page, Depth.PAGE),
    ".htm": (render_page, Depth.PAGE),
    ".xlsx": (render_workbook, Depth.WORKBOOK),
}
_HINTS = {
    "Problem": "Solve it first: tf.solve(problem).",
    "DataFrame": "Pass the result itself, not its table; or for returns, tf.Scenarios(frame).",
    "Series": "For weights, pass tf.evaluate(problem, weights).",
    "dict": "A pack cannot hold another. For weights, pass tf.evaluate(problem, weights).",
}
_KINDS = (
    "Pass one of: Allocation, Evaluation, Attribution, RiskChange, Study, Frontier, Stability, "
    "Plan, TradeList, a walk forward, a backtest, an estimate, a risk model or Scenarios. For "
    "weights, pass tf.evaluate(problem, weights)."
)


def plot(
    result: object,
    *,
    problem: Problem | None = None,
    groups: Groups = None,
    period: str | None = None,
) -> Figure:
    """The charts of a result's report, as one plotly `Figure`. The rest is as in `report`.

    >>> figure = plot(tf.solve(tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))))
    >>> [trace.name for trace in figure.data[:2]]
    ['Weight', 'Share of 95% CVaR']
    """
    pack = _pack(result, Depth.PAGE, problem, groups, period)
    charts = [
        replace(chart, title=f"{document.title}: {chart.title}") if pack.title else chart
        for document in pack.documents
        for chart in document.charts
    ]
    if not charts:
        reasons = [text for each in pack.documents for text in each.summary + each.cautions]
        raise InputError(f"There is nothing to draw. {' '.join(reasons)}")
    return draw(charts)


def report(
    result: object,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    problem: Problem | None = None,
    groups: Groups = None,
    period: str | None = None,
) -> Path:
    """Write a result as a page that works offline (.html) or a workbook (.xlsx); give the path.

    Args:
        result: An allocation, evaluation, attribution, study, plan, trade list, walk forward,
            backtest, estimate, risk model or set of scenarios. A list of them, or a dict by
            heading, is one pack with its contents.
        path: The file, which is written whole or not at all.
        title: The heading, in place of the kind of result.
        problem: For a result that does not keep its problem, such as an attribution: it adds the
            mandate and the scenarios' fingerprint.
        groups: Adds totals by sector or desk. It maps asset to group, or group to a list of
            assets; a DataFrame is a hierarchy, as `tree` takes it.
        period: What one scenario spans, such as "day" or "10 days". By default the dates tell.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Call report(result, path), with a path, not {type(path).__name__}.")
    target = Path(path).expanduser()
    if target.suffix.lower() not in _RENDERERS:
        raise InputError(
            f"Cannot tell what to write to {target.name!r}. End the name with .html for a page or "
            ".xlsx for a workbook. For a PDF, print the page from a browser."
        )
    render, depth = _RENDERERS[target.suffix.lower()]
    pack = _pack(result, depth, problem, groups, period)
    if title is not None and pack.title:
        pack = pack._replace(title=str(title) or pack.title)
    elif title is not None:
        pack.documents[0].title = str(title)
    write_atomically(target, render(pack))
    return target


def _pack(
    given: object, depth: Depth, problem: Problem | None, groups: Groups, period: str | None
) -> Pack:
    if problem is not None:
        require_problem(problem)
    view = View(depth, period=checked_period(period))
    if not isinstance(given, list | tuple | dict) or _are_backtests(given):
        return Pack([_document(given, view, problem, groups)])
    if not given:
        raise InputError("There is nothing to report: the pack is empty.")
    documents = []
    for heading, result in given.items() if isinstance(given, dict) else enumerate(given, 1):
        with naming(f"In the pack, at {heading!r}"):
            document = _document(result, view, problem, groups)
        if isinstance(given, dict):
            document.subtitle = ": ".join(filter(None, [document.title, document.subtitle]))
            document.title = show_label(heading)
        documents.append(document)
    return Pack(documents, "Portfolio report")


def _document(result: object, view: View, problem: Problem | None, groups: Groups) -> Document:
    described, problem = _described(result), _problem_of(result, problem)
    period = view.period or described._period
    if not period and problem is not None:
        period = period_of(problem.scenarios.index)
    view = _with_groups(replace(view, period=period), result, groups)
    document = describe(described, view, [basis_note(view, problem)])
    document.sections += audit_sections(document, problem)
    return document


def _with_groups(view: View, result: object, groups: Groups) -> View:
    if isinstance(groups, pd.DataFrame):
        return replace(view, levels=groups)
    assets = None
    if isinstance(result, Attribution | RiskChange):
        assets = result.table.index
    elif isinstance(result, Evaluation):
        assets = result.problem.assets
    return replace(view, groups=Universe.of(groups, assets).members)


def _described(result: object) -> Described:
    if isinstance(result, Scenarios):
        return AssetRisks(result)
    if isinstance(result, Described):
        return result
    if isinstance(result, dict) and _are_backtests(result):
        return NamedBacktests(list(result.items()))
    kind = type(result).__name__
    raise InputError(f"Cannot plot or report a {kind}. {_HINTS.get(kind, _KINDS)}")


def _are_backtests(given: object) -> bool:
    """Backtests by name are set side by side, as one result."""
    if not isinstance(given, dict) or not given:
        return False
    return all(isinstance(each, BacktestResult) for each in given.values())


def _problem_of(result: object, given: Problem | None) -> Problem | None:
    """A result's own problem comes first, as a pack's may be that of another result."""
    if isinstance(result, Evaluation):
        return result.problem
    return getattr(result, "_problem", None) or given
