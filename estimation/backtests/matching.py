"""Putting each forecast beside the loss that it was made for."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Labels
from ...core.errors import InputError, warn
from ...core.labels import as_dates, as_floats, list_labels, require_unique, show_label
from ...measures.series import ByRow

#: A value for each period: by date, or by position.
Dated: TypeAlias = "ByRow | pd.DataFrame"
#: The same, or one number for all periods.
Forecast: TypeAlias = "Dated | float"


class Matched(NamedTuple):
    """Losses and forecasts on the same rows, oldest first, and a sentence on which rows."""

    losses: pd.Series[float]
    forecasts: pd.DataFrame
    note: str


def match(losses: Dated, forecasts: Mapping[Any, object]) -> Matched:
    """The periods that have a loss and every forecast.

    Series are matched by label and arrays by position. A number is a constant forecast.
    """
    realised = as_series(losses, "the losses")
    labelled = [name for name, values in forecasts.items() if _has_labels(values)]
    if labelled and not _has_labels(losses):
        dates = as_series(forecasts[labelled[0]], _naming(labelled[0])).index
        realised = _by_position(realised, dates, "the losses")
    aligned = {}
    for name, values in forecasts.items():
        constant = isinstance(values, numbers.Real)
        column = as_series(np.full(len(realised), values) if constant else values, _naming(name))
        place = _by_label if name in labelled else _by_position
        aligned[name] = place(column, realised.index, _naming(name)).to_numpy()
    return _complete_rows(realised, pd.DataFrame(aligned, realised.index))


def as_series(values: object, what: str) -> pd.Series[float]:
    """One series of floats with unique labels, which may have gaps."""
    if not _has_labels(values) and hasattr(values, "forecasts"):
        raise InputError(
            f"Expected one series as {what}, but got a {type(values).__name__}. Pass it to "
            "backtest, or choose a column of its .forecasts."
        )
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, Mapping):
        values = pd.Series(values)
    vector = as_floats(values, what)
    if vector.ndim != 1 or vector.size == 0:
        raise InputError(f"Expected one non-empty series as {what}, but got shape {vector.shape}.")
    series = pd.Series(vector, values.index if isinstance(values, pd.Series) else None, copy=True)
    require_unique(series.index, f"the dates of {what}")
    if np.isinf(vector).any():
        where = list_labels(series.index[np.isinf(vector)])
        raise InputError(f"Infinite values in {what}, at: {where}. Set them to NaN to skip them.")
    return series


def doubt_signs(forecasts: pd.Series[float] | pd.DataFrame) -> None:
    """Warn of forecasts of a tail loss that are mostly gains."""
    negative = float((forecasts.to_numpy() < 0).mean())
    if negative > 0.5:
        warn(
            f"{negative:.0%} of the forecasts are negative, so they look like returns. Forecasts "
            "and losses are both positive when money is lost: flip the sign of returns."
        )


def _naming(name: object) -> str:
    return f"the forecasts {name!r}"


def _has_labels(values: object) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame | Mapping)


def _by_position(series: pd.Series[float], rows: Labels, what: str) -> pd.Series[float]:
    if len(series) != len(rows):
        raise InputError(
            f"There are {len(rows):,} periods but {len(series):,} values in {what}. Plain arrays "
            "are matched by position; pass Series to match by date."
        )
    return series.set_axis(rows)


def _by_label(series: pd.Series[float], rows: Labels, what: str) -> pd.Series[float]:
    if not series.index.isin(rows).any():
        raise InputError(
            f"The losses and {what} have no date in common: they are labelled "
            f"{list_labels(rows[:2])} ({rows.dtype}) and {list_labels(series.index[:2])} "
            f"({series.index.dtype}). Give both the same kind of index, or pass plain arrays."
        )
    return series.reindex(rows)


def _complete_rows(losses: pd.Series[float], forecasts: pd.DataFrame) -> Matched:
    if (dates := as_dates(losses.index)) is not None:
        order = dates.argsort()
        losses, forecasts = losses.iloc[order], forecasts.iloc[order]
    complete = losses.notna().to_numpy() & forecasts.notna().to_numpy().all(axis=1)
    rows = np.flatnonzero(complete)
    if not rows.size:
        raise InputError("No period has both a loss and a forecast: one is always missing.")
    first, last = (show_label(losses.index[row]) for row in rows[[0, -1]])
    note = f"Matched {len(rows):,} of {len(losses):,} periods, from {first} to {last}."
    gaps = rows[0] + np.flatnonzero(~complete[rows[0] : rows[-1]])
    if gaps.size:
        skipped = (
            f"Skipped for want of a loss or a forecast: {list_labels(losses.index[gaps])}. The "
            "periods on either side count as consecutive."
        )
        warn(skipped)
        note += f" {skipped}"
    return Matched(losses[complete].rename("loss"), forecasts[complete], note)
