"""Reading clean CSV files."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..errors import InputError
from ..labels import positions, require_unique
from ..scenario_set import Scenarios
from ..tables import fill_gaps
from .records import load_text, parse_column


def read_table(
    path: Any,
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sheet: Any = None,
    table: int | None = None,
    column: str | None = None,
    probability: str | None = None,
    assets: Any = None,
) -> pd.DataFrame:
    """The file's numbers, one column per asset."""
    try:
        frame = pd.read_csv(path, index_col=0, decimal=decimal or ".")
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
    dates = pd.to_datetime(frame.index.astype(str), format="ISO8601", errors="coerce")
    if dates.notna().all():
        frame = frame.set_axis(dates).sort_index()
    return frame if assets is None else frame.iloc[:, positions(assets, frame.columns, "assets")]


def read_scenarios(
    path: Any, kind: str = "auto", unit: str = "auto", missing: Any = "error", **options: Any
) -> Scenarios:
    """The scenarios in a file of prices or returns."""
    frame = read_table(path, **options)
    if kind == "prices" or (kind == "auto" and frame.min().min() > 0):
        return Scenarios.from_prices(frame, missing)
    frame, note = fill_gaps(frame / (100 if unit == "percent" else 1), missing, "returns")
    return Scenarios(frame, kind="pnl" if kind == "pnl" else "returns", description=note)


def read_values(path: Any, column: str | None = None) -> pd.Series[float]:
    """A number for each asset."""
    frame = load_text(path)
    frame = frame.set_index(frame.columns[0])
    require_unique(frame.index, str(path))
    return parse_column(frame[column or frame.columns[0]])


def read_groups(path: Any) -> dict[str, str]:
    """The group of each asset."""
    frame = load_text(path)
    return dict(zip(frame.iloc[:, 0], frame.iloc[:, 1], strict=True))
