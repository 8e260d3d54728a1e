"""Results as strict JSON, and tables as CSV."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.labels import show_label
from ..core.wording import distinct
from ..measures.attribution import Attribution
from ..optim.evaluation import Evaluation
from ..optim.portfolio_parts import factor_model_among
from ..safe_text import csv_cell


def as_json(facts: Mapping[str, object]) -> str:
    """A table is an object of its rows by label, and a number that is not finite is null."""
    return json.dumps(_plain(facts), indent=2, allow_nan=False)


def risk_facts(risk: Attribution, evaluation: Evaluation) -> dict[str, object]:
    model = factor_model_among(evaluation._risk_models())
    by_factor = {} if model is None else {"by_factor": risk.by_factor(model)}
    return by_factor | {
        "value": risk.risk,
        "contributions": risk.contributions,
        "diversification_index": risk.diversification_index,
        "diversification_benefit": risk.diversification_benefit,
    }


def _plain(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        rows = [pd.Series(row, value.columns, object) for row in value.to_numpy(dtype=object)]
        return _object(value.index, rows)
    if isinstance(value, pd.Series | Mapping):
        return _object(value.keys(), (item for _, item in value.items()))
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else show_label(value)


def _object(keys: Iterable[object], items: Iterable[object]) -> dict[str, object]:
    """Labels that read alike are kept apart, as a reader of JSON would keep only the last."""
    return dict(zip(distinct(map(show_label, keys)), map(_plain, items), strict=True))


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
