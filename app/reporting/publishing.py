"""`plot` and `report`."""

from __future__ import annotations

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ..core.atomic import write_atomically
from ..core.display import Described, describe
from ..core.document import Depth, View
from ..core.errors import InputError
from ..estimation.backtests.results import BacktestResult, NamedBacktests
from ..measures.attribution import Attribution, RiskChange
from ..measures.overview import AssetRisks
from ..optim.evaluation import Evaluation, require_problem
from ..problems.files.universe import Groups, Universe
from ..problems.problem import Problem
from ..scenarios.scenario_set import Scenarios
from .audit import audit_sections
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
    "dict": "For weights, pass tf.evaluate(problem, weights). Only backtests go in a dict.",
}
_KINDS = (
    "Pass one of: Allocation, Evaluation, Attribution, RiskChange, Study, Frontier, Stability, "
    "TradeList, a walk forward, a backtest, an estimate, a tail fit or Scenarios."
)


def plot(result: object, *, problem: Problem | None = None, groups: Groups = None) -> Figure:
    """The charts of a result's report, as one plotly `Figure`. The rest is as in `report`.

    >>> figure = plot(tf.solve(tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))))
    >>> [trace.name for trace in figure.data[:2]]
    ['Weight', 'Share of CVaR(0.95)']
    """
    if problem is not None:
        require_problem(problem)
    document = describe(_described(result), _view(Depth.PAGE, result, groups))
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
    groups: Groups = None,
) -> Path:
    """Write a result as a page that works offline (.html) or a workbook (.xlsx); give the path.

    Args:
        result: An allocation, evaluation, attribution, study, trade list, walk forward, backtest,
            estimate, tail fit or set of scenarios.
        path: The file, which is written whole or not at all.
        title: The heading, in place of the kind of result.
        problem: For a result that does not keep its problem, such as an attribution: it adds the
            mandate and the scenarios' fingerprint.
        groups: Adds totals to a portfolio, an attribution or a change in risk. It maps asset to
            group, or group to a list of assets; a DataFrame is a hierarchy, as `tree` takes it.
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
    document = describe(_described(result), _view(depth, result, groups))
    if title is not None:
        document.title = str(title)
    document.sections += audit_sections(document, _problem_of(result, problem))
    write_atomically(target, render(document))
    return target


def _view(depth: Depth, result: object, groups: Groups) -> View:
    if isinstance(groups, pd.DataFrame):
        return View(depth, levels=groups)
    assets = None
    if isinstance(result, Attribution | RiskChange):
        assets = result.table.index
    elif isinstance(result, Evaluation):
        assets = result.problem.assets
    return View(depth, Universe.of(groups, assets).members)


def _described(result: object) -> Described:
    if isinstance(result, Scenarios):
        return AssetRisks(result)
    if isinstance(result, Described):
        return result
    if isinstance(result, dict) and _are_backtests(result.values()):
        return NamedBacktests(list(result.items()))
    kind = type(result).__name__
    raise InputError(f"Cannot plot or report a {kind}. {_HINTS.get(kind, _KINDS)}")


def _are_backtests(results: Collection[object]) -> bool:
    return len(results) > 0 and all(isinstance(each, BacktestResult) for each in results)


def _problem_of(result: object, given: Problem | None) -> Problem | None:
    if isinstance(result, Evaluation):
        return result.problem
    return getattr(result, "_problem", None) if given is None else require_problem(given)
