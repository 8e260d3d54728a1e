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

_ROWS_INSPECTED = 500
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
    """Whether numbers stay positive and near their neighbours, as prices do, but for a slip."""
    level = np.median(numbers)
    steady = len(numbers) < 2 or np.median(np.abs(np.diff(numbers))) < 0.3 * level
    slips = max(0.02 * len(numbers), 1 if level > 5 else 0)
    return bool(steady and level > 0 and (numbers < 0).sum() <= slips)


def _has_no_memory(numbers: Any) -> bool:
    return bool(len(numbers) >= 20 and np.diff(numbers).var() > 1.2 * numbers.var() > 0)


def infer_kind(frame: pd.DataFrame, field: str, words: str, in_percent: bool) -> str:
    """What the numbers are, from their behaviour and from the `words` around them."""
    if word(field) in PRICES:
        return "prices"
    samples, words = _samples(frame), plain(f"{field} {words} {frame.columns[0]}")
    returns = "log-returns" if re.search(r"\b(log|ln) ?ret", words) else "returns"
    levels = [name for name, numbers in samples.items() if _is_level(numbers)]
    swings = [name for name in samples if name not in levels and samples[name].min() < 0]
    if not swings:
        _refuse_gross_returns(samples)
        if word(field) in RETURNS or in_percent:
            return returns
        # Interest rates are positive and steady too, but small.
        least_price = 20 if re.search(r"\breturns\b", words) else 0.25
        if 2 * len(levels) < len(samples) or all(
            np.median(samples[n]) <= least_price for n in levels
        ):
            raise InputError(f"Cannot tell prices from returns, as none is negative. {_ASK_KIND}")
        if not frequency(frame.index) and all(map(_has_no_memory, samples.values())):
            warn(f"Read as a history of prices, but the rows seem unrelated. {_ASK_KIND}")
        return "prices"
    size = max(np.abs(samples[name]).mean() for name in swings)
    if prices := [name for name in levels if np.median(samples[name]) > max(3 * size, 0.5)]:
        raise InputError(
            f"Some columns look like prices ({list_labels(prices, 3)}) and others like returns "
            f"({list_labels(swings, 3)}). Choose columns with assets= (--assets). {_ASK_KIND}"
        )
    money = not in_percent and size > 1 and re.search(r"\b(pnl|p l|profits?)\b", words)
    return "pnl" if money else returns


def _refuse_gross_returns(samples: dict[Any, Any]) -> None:
    if samples and all(
        abs(np.median(n) - 1) < 0.15 and _has_no_memory(n) for n in samples.values()
    ):
        raise InputError(
            "These look like gross returns, which hover around 1. Subtract 1 from them, or pass "
            "kind='prices' (--kind prices) if they are prices."
        )


def infer_unit(frame: pd.DataFrame, words: str, kind_known: bool) -> str:
    """Whether returns are in "decimal" or "percent"."""
    samples = _samples(frame).values()
    sizes = [np.abs(numbers).mean() for numbers in samples]
    size = float(np.median(sizes)) if sizes else 0.0
    least = float(np.nanmin(frame.to_numpy()))
    decimal_up_to, percent_from = _USUAL_SIZES.get(frequency(frame.index), (0.3, np.inf))
    are_returns = kind_known or bool(re.search(r"\breturns?\b", plain(words)))
    if are_returns and not np.isfinite(percent_from):
        percent_from = 1.0
    # A few rows may well be a few wild days.
    small = (
        size <= decimal_up_to * (2 if len(frame) < 10 and decimal_up_to < 0.1 else 1)
        and least >= -1
    )
    if says_percent(words):
        if not small:
            return "percent"
    elif small:
        return "decimal"
    elif size > 0.5 and all(map(_is_level, samples)):
        raise InputError(
            f"These look like prices, not returns: all are positive, and around {size:.4g}. Pass "
            "kind='prices' (--kind prices), or unit='percent' (--unit percent) if they are returns."
        )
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
