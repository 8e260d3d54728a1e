"""The forecasts that a CVaR backtest uses: the CVaR, and the VaRs at four levels of its tail."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.labels import as_floats, list_labels


def quantile_levels(confidence: float) -> dict[str, float]:
    """The four levels that cut the tail into equal parts, by the name of their column."""
    higher = [round(confidence + part * (1 - confidence) / 4, 12) for part in (1, 2, 3)]
    return {"var": confidence} | {f"var_{level:.12g}": level for level in higher}


def name_forecasts(forecasts: object, var: object, confidence: float) -> dict[str, object]:
    """Whatever was given, as series named "cvar" and as in `quantile_levels`."""
    named, quantiles = {}, _columns(var)
    given = _columns(forecasts)
    if len(given) == 1 and str(next(iter(given))).casefold() != "var":
        given = {"cvar": next(iter(given.values()))}
    for label, column in given.items():
        if str(label).casefold() in ("cvar", "es"):
            named["cvar"] = column
        elif var is None:
            quantiles[label] = column
        else:
            raise InputError("The VaR forecasts are given twice: in the table, and as var=.")
    if len(quantiles) == 4 or ("cvar" in named and len(quantiles) < 2):
        return named | _by_level(quantiles, confidence)
    raise InputError(
        "A CVaR backtest takes CVaR forecasts, with VaR forecasts at the same confidence if there "
        "are any, or VaR forecasts at the four levels "
        f"{list_labels(quantile_levels(confidence).values())}. It was given {len(named)} series "
        f"of CVaR and {len(quantiles)} of VaR."
    )


def require_ordered(lower: pd.Series[float], upper: pd.Series[float]) -> None:
    """Refuse two forecasts that no one distribution could give."""
    crossed = lower - upper > 1e-9 * lower.abs()
    if crossed.any():
        raise InputError(
            f"The forecast {upper.name!r} cannot be below {lower.name!r}, but is at: "
            f"{list_labels(lower.index[crossed])}. Check that they are not swapped, and that they "
            "are losses (positive is bad) rather than returns."
        )


def _columns(table: Any) -> dict[Hashable, object]:
    if table is None:
        return {}
    if isinstance(table, pd.DataFrame):
        return dict(table.items())
    if isinstance(table, Mapping) and (len(table) <= 5 or any(map(np.ndim, table.values()))):
        return dict(table)
    if isinstance(table, list | tuple) and any(map(np.ndim, table)):
        return dict(enumerate(table)) if len(table) <= 4 else _columns(as_floats(table, "VaR"))
    return dict(enumerate(table.T)) if np.ndim(table) == 2 else {0: table}


def _by_level(quantiles: dict[Any, object], confidence: float) -> dict[str, object]:
    """Columns that are labelled by a level or a standard name go by label, others in order."""
    levels = dict(list(quantile_levels(confidence).items())[: len(quantiles)])
    if set(quantiles) == set(levels):
        return {name: quantiles[name] for name in levels}
    if quantiles and all(isinstance(key, numbers.Real) and 0 < float(key) < 1 for key in quantiles):
        quantiles = {level: quantiles[level] for level in sorted(quantiles)}
        if not np.allclose(list(quantiles), list(levels.values()), rtol=0, atol=1e-9):
            raise InputError(
                f"A backtest of CVaR({confidence:g}) needs VaR at {list_labels(levels.values())}, "
                f"not at {list_labels(quantiles)}."
            )
    return dict(zip(levels, quantiles.values(), strict=True))
