"""Tables with named columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..errors import InputError


def load_text(path: Any) -> pd.DataFrame:
    try:
        return pd.read_csv(path, dtype=str, keep_default_na=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None


def parse_column(texts: pd.Series[str]) -> pd.Series[float]:
    try:
        return texts.map(lambda t: float(t[:-1]) / 100 if t.endswith("%") else float(t or "nan"))
    except ValueError as error:
        raise InputError(f"Column {texts.name!r}: {error}.") from None


def read_records(
    path: Any, required: Sequence[str], optional: Sequence[str] = (), numeric: Sequence[str] = ()
) -> pd.DataFrame:
    """The named columns, all present: an absent optional one is blank ("" or NaN)."""
    frame = (
        path.astype(object).fillna("").astype(str)
        if isinstance(path, pd.DataFrame)
        else load_text(path)
    )
    frame = frame.rename(columns=lambda name: str(name).strip().lower())
    for name in required:
        if name not in frame:
            raise InputError(f"There is no column {name!r}.")
    frame = frame.reindex(columns=[*required, *optional], fill_value="")
    return frame.assign(**{name: parse_column(frame[name]) for name in numeric})
