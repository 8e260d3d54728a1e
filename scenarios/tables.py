"""Turning a user's table into a numeric frame, and the policies for its gaps."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
import scipy

from ..core.arrays import Array, Labels, Mask
from ..core.errors import InputError
from ..core.labels import (
    as_dates,
    counted,
    list_labels,
    require_known,
    require_unique,
    show_label,
)

MissingPolicy: TypeAlias = Literal["error", "drop-rows", "drop-assets", "fill-forward"]


def as_frame(table: object, what: str) -> pd.DataFrame:
    """A float frame with unique columns, which shares the memory of float input."""
    frame = _with_row_labels(from_polars(table)) if is_polars(table) else table
    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if isinstance(frame, str) or hasattr(frame, "__fspath__"):
        raise InputError(f"The {what} must be a table, not a path. Read it with read_scenarios.")
    if hasattr(type(frame), "simulate"):
        raise InputError(
            f"The {what} must be a table, not a risk model. Volatility, Variance and TrackingError "
            "can be set on a model. For any other term, draw scenarios with model.simulate(size) "
            "or Scenarios.from_moments(mean, model)."
        )
    if is_large(frame):
        if scipy.sparse.issparse(frame):
            raise InputError(f"The {what} must be dense, not a sparse matrix. Use its .toarray().")
        raise InputError(
            f"The {what} must be in memory, not a Dask collection. Use its .compute()."
        )
    if isinstance(frame, pd.DataFrame):
        # Under copy-on-write, a shallow copy keeps later edits of the original out of ours.
        frame = frame.copy(deep=False)
    else:
        try:
            frame = pd.DataFrame(frame, copy=False)  # type: ignore[call-overload]
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The {what} must be a table with a row per scenario and a column per asset: "
                f"{error}."
            ) from None
    assert isinstance(frame, pd.DataFrame)
    if frame.empty:
        rows, columns = frame.shape
        raise InputError(f"The table of {what} is empty: {rows} rows and {columns} columns.")
    require_unique(frame.columns, f"the columns of the {what}")
    types = set(frame.dtypes.tolist())
    if types in ({np.dtype("float64")}, {np.dtype("float32")}):
        return frame
    return pd.DataFrame({name: _numeric(frame[name], what) for name in frame}, index=frame.index)


def is_large(table: object) -> bool:
    """Whether this is a sparse matrix or a Dask collection, without importing either library."""
    return type(table).__module__.startswith(("scipy.sparse", "dask"))


def asset_labels(assets: Iterable[Hashable] | None, columns: Labels) -> Labels:
    """The labels that are given for some columns, or else their own."""
    labels = columns
    if assets is not None:
        if isinstance(assets, str | set | frozenset) or not isinstance(assets, Iterable):
            raise InputError(f"assets must list the columns' labels in order, not be {assets!r}.")
        labels = assets if isinstance(assets, pd.Index) else pd.Index(list(assets))
        if len(labels) != len(columns):
            raise InputError(
                f"assets has {counted(len(labels), 'label')}, but the returns have "
                f"{counted(len(columns), 'column')}."
            )
        if not (columns.equals(pd.RangeIndex(len(columns))) or columns.equals(labels)):
            raise InputError(
                f"assets labels the columns of an array, but these have labels of their own: "
                f"{list_labels(columns, 3)}. Select or rename them in the table."
            )
    require_unique(labels, "the assets")
    return labels


def is_polars(table: object) -> bool:
    """Whether this is a Polars frame or series, without importing Polars."""
    return type(table).__module__.startswith("polars")


def from_polars(table: Any) -> pd.DataFrame:
    """The same columns in pandas, with no need of pyarrow. Times are the local ones."""
    table = table.collect() if hasattr(table, "collect") else table
    table = table.to_frame() if hasattr(table, "to_frame") else table
    columns = [
        column.dt.replace_time_zone(None) if getattr(column.dtype, "time_zone", None) else column
        for column in table.get_columns()
    ]
    return pd.DataFrame({column.name: column.to_numpy() for column in columns})


def _with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Polars has no index, so a single column of dates, or of their text, serves as one."""
    dates = {
        name: as_dates(pd.Index(frame[name]))
        for name in frame
        if len(frame) and frame[name].dtype.kind in "MO"
    }
    found = [(name, index) for name, index in dates.items() if index is not None]
    if len(found) != 1:
        return frame
    name, index = found[0]
    return frame.drop(columns=name).set_axis(index.tz_localize(None))


def _numeric(column: pd.Series[Any], what: str) -> Array:
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    bad = column.notna().to_numpy()
    if column.dtype.kind == "O":
        converted = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        bad = bad & np.isnan(converted)
        if not bad.any():
            return converted
    row = int(bad.argmax())
    raise InputError(
        f"Column {column.name!r} of the {what} is not numeric: row "
        f"{show_label(column.index[row])} holds {column.iloc[row]!r}. If it holds dates or "
        "labels, make it the index (in Polars, convert it to dates or drop it)."
    )


def describe_cells(frame: pd.DataFrame, mask: Mask) -> str:
    """Where the marked cells are, by asset."""
    places = []
    for column in np.flatnonzero(mask.any(axis=0)).tolist():
        rows = frame.index[mask[:, column]]
        first, last = show_label(rows[0]), show_label(rows[-1])
        span = f"row {first}" if len(rows) == 1 else f"{len(rows):,} rows, {first} to {last}"
        places.append(f"{frame.columns[column]} ({span})")
    return list_labels(places, 5)


def fill_gaps(frame: pd.DataFrame, missing: MissingPolicy, what: str) -> tuple[pd.DataFrame, str]:
    """The frame with no gaps, and what that left out or filled ("" if nothing).

    Filling forward also drops the rows before every asset has started.
    """
    require_known(missing, get_args(MissingPolicy), "missing-data policy")
    gaps: Any = frame.isna().to_numpy()
    if not gaps.any():
        return frame, ""
    complete_rows, complete_assets = ~gaps.any(axis=1), ~gaps.any(axis=0)
    if missing == "error":
        raise InputError(
            f"Missing {what} in {describe_cells(frame, gaps)}.",
            kind="gaps",
            argument="missing",
            advice=f"Choose a policy with missing=: 'drop-rows' keeps {complete_rows.sum():,} of "
            f"{len(frame):,} rows, "
            f"'drop-assets' keeps {complete_assets.sum():,} of {frame.shape[1]:,} assets, and "
            "'fill-forward' carries the last price over a gap.",
        )
    if missing == "drop-rows":
        kept = frame.loc[complete_rows]
        note = f"dropped {counted(len(frame) - len(kept), 'row')} with gaps"
    elif missing == "drop-assets":
        kept = frame.loc[:, complete_assets]
        note = f"dropped assets with gaps: {list_labels(frame.columns[~complete_assets])}"
    else:
        kept = frame.ffill().dropna()
        early = len(frame) - len(kept)
        note = f"filled {counted(gaps[early:].sum(), 'gap')} forward"
        note += f", dropped {counted(early, 'row')} before every asset had started" if early else ""
    if kept.empty:
        raise InputError(
            f"missing={missing!r} leaves no {what}: there are gaps in "
            f"{describe_cells(frame, gaps)}."
        )
    return kept, note
