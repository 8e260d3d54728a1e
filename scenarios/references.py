"""References: series that cannot be held, such as liabilities, with a value in each scenario."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from ..core.arrays import Array, Indices, Mask
from ..core.errors import InputError
from ..core.labels import align_returns, align_rows, list_labels, nearest_hint, require_unique
from .plausibility import check_returns
from .tables import as_frame, is_polars

#: By name, a read-only array with a value for each row.
References: TypeAlias = Mapping[str, Array]
Column: TypeAlias = "pd.Series[float] | Sequence[float] | Array"
#: The series themselves, or the names of the columns that hold them.
ReferencesLike: TypeAlias = (
    "pd.DataFrame | pd.Series[float] | Mapping[str, Column] | str | Sequence[str] | None"
)
Rows: TypeAlias = slice | Indices | Mask


def named_columns(given: ReferencesLike) -> list[str]:
    """The names, if `given` names columns of the table and does not bring series of its own."""
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list | tuple | pd.Index) and all(isinstance(n, str) for n in names):
        return list(dict.fromkeys(names))
    return []


def require_columns(names: Sequence[str], columns: pd.Index) -> None:
    """Refuse names that the table lacks, or that leave it no asset."""
    for name in names:
        if name not in columns:
            raise InputError(
                f"There is no column {name!r} for a reference. {nearest_hint(name, columns)}",
                kind="unknown_name",
            )
    if columns.isin(names).all():
        raise InputError("Every column is named as a reference, which leaves no asset to hold.")


def taken_from(
    frame: pd.DataFrame, given: ReferencesLike
) -> tuple[pd.DataFrame, dict[str, Column]]:
    """The assets' columns, and each reference by name, not yet matched to the rows."""
    if names := named_columns(given):
        require_columns(names, frame.columns)
        return frame.drop(columns=names), {name: frame[name] for name in names}
    columns = _by_name(given)
    if held := [name for name in columns if name in frame.columns]:
        raise InputError(
            f"{list_labels(held)} would be both an asset and a reference. To make a column a "
            f"reference, name it: references={held!r}. To have both, rename one."
        )
    return frame, columns


def _by_name(given: object) -> dict[str, Column]:
    if given is None or (isinstance(given, list | tuple) and not given):
        return {}
    if is_polars(given):
        table = as_frame(given, "references")
        is_dated = isinstance(table.index, pd.DatetimeIndex)
        given = table if is_dated else {name: table[name].to_numpy() for name in table}
    if isinstance(given, pd.Series):
        given = {given.name: given}
    if isinstance(given, pd.DataFrame):
        require_unique(given.columns, "the references")
    if not isinstance(given, pd.DataFrame | Mapping) or not all(isinstance(n, str) for n in given):
        raise InputError(
            "Each reference needs a name in text. Give a DataFrame, a dict such as "
            "{'liabilities': series}, or the names of columns."
        )
    return {str(name): column for name, column in given.items()}


def checked_references(columns: Mapping[str, Column], rows: pd.Index, kind: str) -> References:
    """Private copies in the order of the rows. Each is checked as an asset's returns are."""
    references = {}
    for name, column in columns.items():
        series = align_returns(column, rows, f"the reference {name!r}").copy()
        if kind == "returns":
            check_returns(pd.DataFrame({name: series}, rows), series[:, None], float(series.min()))
        references[name] = series
    return references


def with_columns(frame: pd.DataFrame, columns: Mapping[str, Column]) -> pd.DataFrame:
    """The frame with the references as its last columns. A row that one lacks is a gap in it."""
    joint = frame.copy(deep=False)
    for name, column in columns.items():
        what = f"the reference {name!r}"
        if not isinstance(column, pd.Series):
            column = pd.Series(align_rows(column, frame.index, what), frame.index)
        elif not column.index.equals(frame.index):
            require_unique(column.index, f"the labels of {what}")
        joint[name] = as_frame(column, "references").iloc[:, 0]
    return joint


def kept_references(names: Collection[str], columns: pd.Index) -> list[str]:
    """The names, once the gaps are dealt with, which must not have cost a reference."""
    if dropped := [name for name in names if name not in columns]:
        raise InputError(
            f"There are gaps in the reference {list_labels(dropped)}, which cannot be dropped.",
            kind="gaps",
            argument="missing",
            advice="Pass missing='drop-rows' or missing='fill-forward'.",
        )
    return list(names)


def rows_of_references(references: References, rows: Rows) -> References:
    """Some rows of each. They are copies, since a view would lead to the other rows."""
    return {name: series[rows].copy() for name, series in references.items()}


def reference_returns(references: References, name: Hashable) -> Array:
    """The reference of that name."""
    if isinstance(name, str) and name in references:
        return references[name]
    if references:
        cause = f"The scenarios have no reference {name!r}. {nearest_hint(name, references)}"
        raise InputError(cause, kind="unknown_name")
    raise InputError(
        f"The scenarios have no reference {name!r}, nor any other.",
        kind="unknown_name",
        argument="references",
        advice="Name its column with references= where the scenarios are read or built.",
    )
