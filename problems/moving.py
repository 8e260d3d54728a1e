"""What must hold for a problem's terms to mean the same on other scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ..core.arrays import Indices
from ..core.errors import InputError
from ..measures.applied import ReturnFigure
from ..measures.base import RiskMeasure
from ..measures.rule import Rule
from ..measures.terms import Term
from ..scenarios.matrix import Matrix, matrix_of
from ..scenarios.moments import is_numbered
from ..scenarios.references import reference_returns
from ..scenarios.risk_models.base import RiskModel
from ..scenarios.scenario_set import Scenarios
from .terms.custom import Custom

# These arguments are lists too, but not of a number for each asset.
_NOT_BY_ASSET = ("assets", "others", "benchmark_returns")
# A copy of the same numbers in single precision is within this.
_SAME_NUMBER = 1e-6


def require_same_columns(used: Iterable[Term | Rule], old: Scenarios, new: Scenarios) -> None:
    """Refuse to move numbers that go by position to other assets, or another order of them."""
    if new.assets.equals(old.assets) or is_numbered(old.assets) or is_numbered(new.assets):
        return
    reordered = set(new.assets) == set(old.assets)
    for part in used:
        # A user's function may hold an array that we cannot see. On other assets it is tried.
        if _goes_by_position(part) or (reordered and isinstance(part, Custom)):
            raise InputError(
                "These scenarios have other assets, or another order of them, and the problem has "
                "terms that go by position. Match the columns, or give those terms a dict, a "
                "Series or a DataFrame."
            )


def require_same_rows(used: Iterable[Term | Rule], old: Scenarios, new: Scenarios) -> None:
    """Refuse to set a benchmark's returns against rows that they do not belong to."""
    for part in used:
        if isinstance(part, ReturnFigure) and part._reference and part.scenarios is None:
            reference_returns(new._references, part._reference)
        if not (isinstance(part, ReturnFigure) and part._follows_rows):
            continue
        if isinstance(part.benchmark_returns, pd.Series | Mapping):
            belongs = not _has_numbered_rows(new) or _shared_rows_agree(old, new)
        elif _has_numbered_rows(old) or _has_numbered_rows(new):
            belongs = len(old) == len(new) and _agree(old, new, slice(None), slice(None))
        else:
            belongs = new.index.equals(old.index)
        if not belongs:
            raise InputError(
                f"The benchmark's returns in {part} belong to the problem's own rows, and these "
                "scenarios are other rows, such as new draws. Make the benchmark a reference, "
                "which is drawn with its rows: Scenarios(history, references={'index': series}), "
                "then relative_to(returns='index'). Or give it as weights. For a window or a walk "
                "forward, a Series by date will do."
            )


def _shared_rows_agree(old: Scenarios, new: Scenarios) -> bool:
    """Whether a row's number means the same row in both. Unlike a date, it may not."""
    if not old.index.is_unique:
        return new.index.equals(old.index) and _agree(old, new, slice(None), slice(None))
    places = old.index.get_indexer(new.index)
    shared = np.flatnonzero(places >= 0)
    return not shared.size or _agree(old, new, places[shared], shared)


def _agree(
    old: Scenarios, new: Scenarios, old_rows: slice | Indices, new_rows: slice | Indices
) -> bool:
    """Whether some asset that moves has the same returns in both. The others may be shocked."""
    places = old.assets.get_indexer(new.assets)
    differs = False
    for column in np.flatnonzero(places >= 0).tolist():
        before, after = _column(old, places[column])[old_rows], _column(new, column)[new_rows]
        if before.min() < before.max():
            if np.allclose(before, after, rtol=_SAME_NUMBER, atol=0):
                return True
            differs = True
    return not differs


def _column(scenarios: Scenarios, place: int) -> Matrix:
    if isinstance(scenarios.values, np.ndarray):
        return scenarios.values[:, place]
    return matrix_of(scenarios.values).times(np.eye(1, len(scenarios.assets), place)[0])


def _has_numbered_rows(scenarios: Scenarios) -> bool:
    return scenarios.index.dtype.kind in "iu"


def _goes_by_position(part: Term | Rule) -> bool:
    """Whether one of its arguments is a plain array by asset."""
    if isinstance(part, RiskMeasure):
        return False
    for name, value in vars(part).items():
        if isinstance(value, np.ndarray | list) and name not in _NOT_BY_ASSET:
            return True
        if isinstance(value, Scenarios | RiskModel) and is_numbered(value.assets):
            return True
    return False
