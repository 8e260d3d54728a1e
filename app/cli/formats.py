"""Figures as text, results as strict JSON, and tables as CSV."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..rounding import to_basis_points
from ..safe_text import csv_cell
from ..core.labels import show_label


def figure(value: float, digits: int = 5) -> str:
    """So many significant digits, or a dash for no value."""
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value + 0.0:.{digits}g}"


def exact(value: float) -> str:
    """An objective, with nine significant digits even if the last are zeros."""
    return f"{value:#.9g}".rstrip(".") if value and math.isfinite(value) else figure(value)


def percent(value: float) -> str:
    return "-" if math.isnan(value) else f"{round(value, 4) + 0.0:.2%}"


def percents(values: Iterable[float]) -> list[str]:
    """Percentages that add up to their rounded total."""
    return [percent(each) for each in to_basis_points(values)]


def as_json(facts: Mapping[str, Any]) -> str:
    """A table is an object of its rows by label, and a number that is not finite is null."""
    return json.dumps(_plain(facts), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(dict(zip(value.index, value.to_dict("records"), strict=True)))
    if isinstance(value, Mapping | pd.Series):
        return {show_label(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else show_label(value)


def csv_file(
    path: Path | None, table: pd.DataFrame, figures: str | None = None
) -> dict[Path, bytes]:
    """The file to write, if one was asked for. No label in it can run as a formula."""
    if path is None:
        return {}

    def guarded(label: object) -> str:
        return csv_cell(show_label(label))

    text = table.rename(index=guarded, columns=guarded).to_csv(
        lineterminator="\n", float_format=figures
    )
    return {path: text.encode()}
