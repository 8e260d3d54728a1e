"""Telling prices from returns, and percent from decimals; or saying that it cannot be told."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, warn
from ..labels import list_labels
from .cells.dates import frequency
from .cells.words import PRICES, RETURNS, plain, says_percent, word

_ROWS_INSPECTED = 2_000
_ASK_KIND = "Pass kind='prices', 'returns', 'log-returns' or 'pnl' (--kind)."
# A typical asset's mean absolute return: at most the first in decimals, at least the second in
# percent. Between them lie wild assets in decimals and calm ones in percent.
_USUAL_SIZES = {
    "intraday": (0.01, np.inf),
    "daily": (0.06, 0.25),
    "weekly": (0.12, 0.5),
    "monthly": (0.2, 0.8),
    "quarterly": (0.3, 1.5),
    "annual": (0.5, 3.0),
}
_LARGEST_USUAL_PERCENT = 40


def _samples(frame: pd.DataFrame) -> dict[Any, Any]:
    """Each asset's numbers other than gaps and zeros, or enough of them."""
    samples = {}
    for name, column in zip(frame.columns, frame.to_numpy().T, strict=True):
        head = column[:_ROWS_INSPECTED]
        numbers = column if np.isnan(head).any() else head
        numbers = numbers[np.isfinite(numbers) & (numbers != 0)][:_ROWS_INSPECTED]
        if numbers.size:
            samples[name] = numbers.astype(float).clip(-1e100, 1e100)
    return samples


def _is_level(numbers: Any) -> bool:
    """Whether numbers stay positive and near their neighbours, as prices do."""
    steps = np.abs(np.diff(numbers)) if len(numbers) > 1 else np.zeros(1)
    steady = np.median(steps) < 0.3 * np.median(numbers)
    return bool(
        steady
        and (numbers < 0).sum()
        <= max(0.02 * len(numbers), len(numbers) >= 4 and np.median(numbers) > 5)
    )


def _is_gross_return(numbers: Any) -> bool:
    near_one = len(numbers) >= 20 and abs(np.median(numbers) - 1) < 0.05
    return bool(near_one and np.diff(numbers).var() > 1.2 * numbers.var() > 0)


def infer_kind(frame: pd.DataFrame, field: str, words: str, in_percent: bool) -> str:
    """What the numbers are, from their behaviour and from the `words` around them."""
    samples = _samples(frame)
    returns = (
        "log-returns" if re.search(r"\b(log|ln) ?ret", plain(f"{field} {words}")) else "returns"
    )
    if word(field) in PRICES:
        return "prices"
    levels = [name for name, numbers in samples.items() if _is_level(numbers)]
    swings = [n for n, numbers in samples.items() if n not in levels and numbers.min() < 0]
    if not samples:
        raise InputError(f"Every number is zero. {_ASK_KIND}")
    if all(map(_is_gross_return, samples.values())):
        raise InputError(
            "These look like gross returns, which hover around 1. Subtract 1 from them, or pass "
            "kind='prices' (--kind prices) if they are prices."
        )
    if not swings:
        if word(field) in RETURNS or in_percent:
            return returns
        largest = max(np.median(numbers) for numbers in samples.values())
        if (
            2 * len(levels) >= len(samples)
            and largest > 0.25
            and not re.search(r"\breturns\b", plain(words))
        ) or (2 * len(levels) >= len(samples) and largest > 20):
            return "prices"
        raise InputError(f"Cannot tell prices from returns, as none is negative. {_ASK_KIND}")
    size = max(np.abs(samples[name]).mean() for name in swings)
    prices = [name for name in levels if np.median(samples[name]) > max(3 * size, 0.5)]
    if prices:
        raise InputError(
            f"Some columns look like prices ({list_labels(prices, 3)}) and others like returns "
            f"({list_labels(swings, 3)}). Choose columns with assets= (--assets). {_ASK_KIND}"
        )
    if (
        not in_percent
        and size > 1
        and re.search(r"\b(pnl|p l|profits?)\b", plain(f"{field} {words}"))
    ):
        return "pnl"
    return returns


def infer_unit(frame: pd.DataFrame, words: str, kind_known: bool) -> str:
    """Whether returns are in "decimal" or "percent"."""
    sizes = [np.abs(numbers).mean() for numbers in _samples(frame).values()]
    size = float(np.median(sizes)) if sizes else 0.0
    least = float(np.nanmin(frame.to_numpy()))
    decimal_up_to, percent_from = _USUAL_SIZES.get(frequency(frame.index), (0.3, np.inf))
    are_returns = kind_known or bool(re.search(r"\breturns?\b", plain(words)))
    if are_returns and not np.isfinite(percent_from):
        percent_from = 1.0
    small = size <= decimal_up_to and least >= -1
    if says_percent(words):
        if not small:
            return "percent"
    elif small:
        return "decimal"
    elif percent_from <= size <= _LARGEST_USUAL_PERCENT and least >= -100:
        if not are_returns:
            warn(
                f"Read as returns in percent, because a typical one is {size:.3g}. Confirm with "
                "unit='percent' (--unit percent), or pass kind='pnl' (--kind pnl) for money."
            )
        return "percent"
    raise InputError(
        f"Cannot tell whether these are returns in percent or in decimals: a typical one is "
        f"{size:.3g} and the least is {least:.3g}. Pass unit='percent' or unit='decimal' (--unit), "
        "or kind='pnl' (--kind pnl) if they are money."
    )
