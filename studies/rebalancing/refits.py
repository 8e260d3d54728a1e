"""Estimated risk models in a walk: fitted again on each window, and never on what follows it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...scenarios.risk_models.base import RiskModel
from ...scenarios.risk_models.sample import Sample
from .history import History


def refitted(history: History, row: int, assets: pd.Index, model: RiskModel) -> RiskModel:
    """The same method on the window before `row`. A model that was given as numbers stays.

    Only the window's own assets are fitted, so one that joins later changes nothing. The rest of
    `assets` get no risk, and cannot be held.
    """
    if model._fit is None:
        return model
    if history.index.dtype.kind not in "iu" and _agreement(history, 0, model._fit.sample) is False:
        raise InputError(
            f"The {model._name} was estimated from other returns than the history has on the same "
            "dates, such as weekly ones, so it cannot be refitted on a window. Write the strategy "
            "as a function, which fits the model itself."
        )
    window = history.before(row)
    fitted = model._fit.on(Sample.of(window))
    return fitted if window.assets.equals(assets) else fitted._padded(assets)


def looks_ahead(history: History, row: int, model: RiskModel) -> bool:
    """Whether it was estimated from rows from `row` on. A row's number alone proves nothing."""
    if model._fit is None:
        return False
    sample = model._fit.sample
    if history.index.dtype.kind in "iu":
        return _agreement(history, row, sample) is True
    return bool(history.index[row:].isin(sample.returns.index).any())


def _agreement(history: History, first: int, sample: Sample) -> bool | None:
    """Whether both have the same returns in the rows that they share from `first` on, if any."""
    places = history.index.get_indexer(sample.returns.index)
    shared = np.flatnonzero(places >= first)
    if not shared.size or not history.assets.isin(sample.returns.columns).any():
        return None
    returns = np.where(history.is_listed(places[shared]), history.returns[places[shared]], np.nan)
    return sample.agrees(shared, pd.DataFrame(returns, columns=history.assets))
