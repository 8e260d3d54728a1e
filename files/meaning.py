"""Telling prices from returns, and percent from decimals; or saying that it cannot be told."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels
from ..core.dates import frequency
from ..core.errors import InputError, warn
from ..core.labels import list_labels
from ..core.text import plain
from .cells.words import (
    PRICES,
    RETURNS,
    says_adjusted_price,
    says_basis_points,
    says_percent,
    word,
)

Samples: TypeAlias = dict[Hashable, Array]

_ROWS_INSPECTED = 500
_ASK_KIND = "Pass kind='prices', 'returns', 'log-returns' or 'pnl'."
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
_PERIODS_A_YEAR = {"daily": 252, "weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1}
_QUIET_NAMES = re.compile(
    r"\b(cash|t?bills?|bonds?|treasury|treasuries|gilts?|bunds?|money market|deposits?|rf)\b"
)
_RATE_NAMES = re.compile(r"(?<!high )\byields?\b|\binterest\b|\b\d+ ?(mo?|y|yr|month|year)s?\b")
_HIGHEST_USUAL_RATE = 12
_LEAST_USUAL_FUND_PRICE = 8  # Funds are launched at 10, and quoted to two decimals as rates are.
_LONDON_TICKER = re.compile(r"\b[A-Z0-9]{2,5}/? LN\b")  # Its LN is no logarithm.
_SAYS_LOG = re.compile(
    r"(?<![A-Za-z])[Ll]og(?![a-z])|^[Ll]n(?![a-z])|\(ln\)|(?i:logarithm|(?<![a-z])l(og|n)[ _-]?ret)"
)
_WILD_NAMES = re.compile(r"crypto|coin|\b(btc|eth(ereum)?\b|vix\b)")


def _samples(frame: pd.DataFrame) -> Samples:
    """Each asset's numbers other than gaps and zeros, or enough of them."""
    samples: Samples = {}
    for name, column in zip(frame.columns, frame.to_numpy().T, strict=True):
        head = column[:_ROWS_INSPECTED]
        numbers = column if np.isnan(head).any() else head
        numbers = numbers[np.isfinite(numbers) & (numbers != 0)][:_ROWS_INSPECTED]
        if numbers.size:
            samples[name] = numbers.astype(float).clip(-1e100, 1e100)
    return samples


def _median(numbers: Array) -> float:
    """NumPy's takes several times as long on so few numbers, and there may be many assets."""
    ascending, middle = np.sort(numbers), len(numbers) // 2
    return float(ascending[middle] + ascending[~middle]) / 2


def _is_level(numbers: Array) -> bool:
    """Whether numbers stay positive and near their neighbours, as prices do, but for a slip."""
    level = _median(numbers)
    steady = len(numbers) < 2 or _median(np.abs(numbers[1:] - numbers[:-1])) < 0.3 * level
    slips = max(0.02 * len(numbers), 1 if level > 5 else 0)
    return bool(steady and level > 0 and (numbers < 0).sum() <= slips)


def _has_no_memory(numbers: Array) -> bool:
    return bool(len(numbers) >= 20 and np.diff(numbers).var() > 1.2 * numbers.var() > 0)


def _wanders(numbers: Array) -> bool:
    return bool(len(numbers) >= 20 and np.diff(numbers).var() < 0.5 * numbers.var())


def infer_kind(frame: pd.DataFrame, field: str, words: str, in_percent: bool) -> str:
    """What the numbers are, from their behaviour and from the `words` around them."""
    headings = [field] if field else list(map(str, frame.columns))
    if word(field) in PRICES or says_adjusted_price(field):
        return _heeding_logs("prices", headings)
    samples = _samples(frame)
    words = plain(_LONDON_TICKER.sub("", f"{field} {words} {frame.columns[0]}"))
    kind = _likeliest_kind(samples, field, words, in_percent)
    kind = _heeding_logs(kind, headings)
    if kind == "prices":
        _doubt_prices(samples, words, dated=bool(frequency(frame.index)))
    elif frequency(frame.index) and 2 * sum(map(_wanders, samples.values())) > len(samples):
        warn(
            "Read as each period's own gain, but each row stays close to the last, as cumulative "
            "or rolling returns and interest rates do.",
            argument="kind",
            advice=f"Give prices or single periods' returns, or confirm with kind={kind!r}.",
        )
    return kind


def _heeding_logs(kind: str, headings: list[str]) -> str:
    """Logarithms cannot be told by their numbers, so a heading that speaks of them counts."""
    logs = [name for name in headings if _SAYS_LOG.search(_LONDON_TICKER.sub("", name))]
    if kind in ("returns", "log-returns") and len(logs) == len(headings):
        return "log-returns"
    # Logitech is no logarithm, but a prefix that all the columns share may be.
    if len(headings) > 1 and all(name.lower().startswith(("log", "ln")) for name in headings):
        logs = headings
    # Under a title that says so, only headings that differ from each other leave a doubt.
    if logs and not (kind == "log-returns" and logs == headings):
        raise InputError(
            f"Cannot tell whether there are logarithms under {list_labels(logs, 3)}.",
            kind="ambiguous",
            argument="kind",
            advice=f"{_ASK_KIND} Log prices must be turned into prices first.",
        )
    return kind


def _likeliest_kind(samples: Samples, field: str, words: str, in_percent: bool) -> str:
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
            raise InputError(
                "Cannot tell prices from returns, as none is negative.",
                kind="ambiguous",
                argument="kind",
                advice=_ASK_KIND,
            )
        return "prices"
    size = max(np.abs(samples[name]).mean() for name in swings)
    if prices := [name for name in levels if np.median(samples[name]) > max(3 * size, 0.5)]:
        raise InputError(
            f"Some columns look like prices ({list_labels(prices, 3)}) and others like returns "
            f"({list_labels(swings, 3)}).",
            kind="ambiguous",
            argument="kind",
            advice=f"Choose columns with assets=. {_ASK_KIND}",
        )
    money = not in_percent and size > 1 and re.search(r"\b(pnl|p l|profits?)\b", words)
    return "pnl" if money else returns


def _doubt_prices(samples: Samples, words: str, dated: bool) -> None:
    if not dated and all(map(_has_no_memory, samples.values())):
        warn(
            "Read as a history of prices, but the rows seem unrelated.",
            argument="kind",
            advice=_ASK_KIND,
        )
    highest = max(map(_median, samples.values()), default=0.0)
    rebased = len(samples) > 1 and {n[0] for n in samples.values()} in ({1}, {10})
    if rebased or highest > _HIGHEST_USUAL_RATE or re.search(r"price|\bnavs?\b", words):
        return
    quoted = highest < _LEAST_USUAL_FUND_PRICE and all(
        len(n) >= 20 and np.array_equal(n, n.round(2)) for n in samples.values()
    )
    if quoted or _RATE_NAMES.search(plain(" ".join([words, *map(str, samples)]))):
        warn(
            "Read as prices, but these may be yields or interest rates, whose changes are not "
            "returns.",
            argument="kind",
            advice="Give a price or a total return index, or confirm with kind='prices'.",
        )


def _refuse_gross_returns(samples: Samples) -> None:
    if samples and all(
        abs(np.median(n) - 1) < 0.15 and _has_no_memory(n) for n in samples.values()
    ):
        raise InputError(
            "These look like gross returns, which hover around 1.",
            kind="ambiguous",
            argument="kind",
            advice="Subtract 1 from them, or pass kind='prices' if they are prices.",
        )


def warn_of_losses(words: str) -> None:
    """Losses have the opposite sign to returns, and only the words around them can show it."""
    said = set(plain(words).split())
    if "losses" in said and said.isdisjoint({"profit", "profits", "gains", "return", "returns"}):
        warn(
            "The file speaks of losses, but a positive number was read as a gain.",
            argument="kind",
            advice="Flip the signs if positive is bad, or confirm with kind='returns' or "
            "kind='pnl'.",
        )


def infer_unit(frame: pd.DataFrame, words: str, kind_known: bool) -> str:
    """Whether returns are in "decimal" or "percent"."""
    samples = _samples(frame)
    sizes = [np.abs(numbers).mean() for numbers in samples.values()]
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
    if says_basis_points(words) and not small:
        raise InputError(
            "The file speaks of basis points.",
            kind="ambiguous",
            argument="unit",
            advice="Divide such returns by 10,000, or pass unit='percent' or unit='decimal' "
            "if they are in another unit.",
        )
    if says_percent(words):
        if not small:
            return "percent"
    elif small:
        _doubt_decimals(samples, frame.index, words)
        _doubt_odd_columns(samples, percent_from)
        return "decimal"
    elif size > 0.5 and all(map(_is_level, samples.values())):
        raise InputError(
            f"These look like prices, not returns: all are positive, and around {size:.4g}.",
            kind="ambiguous",
            argument="kind",
            advice="Pass kind='prices', or unit='percent' if they are returns.",
        )
    elif percent_from <= size <= _LARGEST_USUAL_PERCENT and least >= -100:
        if not are_returns:
            warn(
                f"Read as returns in percent, because a typical one is {size:.3g}.",
                argument="unit",
                advice="Confirm with unit='percent', or pass kind='pnl' for money.",
            )
        return "percent"
    raise InputError(
        f"Cannot tell whether these are returns in percent or in decimals: a typical one is "
        f"{size:.3g} and the least is {least:.3g}.",
        kind="ambiguous",
        argument="unit",
        advice="Pass unit='percent' or unit='decimal', or kind='pnl' if they are money.",
    )


def _doubt_odd_columns(samples: Samples, percent_from: float) -> None:
    odd = [n for n in samples if says_percent(str(n)) or np.abs(samples[n]).mean() >= percent_from]
    if odd:
        warn(
            f"Read as decimals, but {list_labels(odd, 3)} may be in percent.",
            argument="unit",
            advice="Write all the columns in one unit, or confirm with unit='decimal'.",
        )


def _doubt_decimals(samples: Samples, index: Labels, words: str) -> None:
    """Quiet assets in percent are as large as wild ones in decimals. Look for what parts them."""
    periods = _PERIODS_A_YEAR.get(frequency(index))
    if periods is None or not samples or not isinstance(index, pd.DatetimeIndex):
        return
    settle = "Pass unit='percent' or unit='decimal'."
    # Over a year, as decimals. It is about four fifths of the volatility.
    swings = {name: np.abs(numbers).mean() * periods**0.5 for name, numbers in samples.items()}
    typical = np.median(list(swings.values()))
    for name, numbers in samples.items():
        steady = len(numbers) >= 12 and numbers.mean() > 2 * numbers.std()
        if steady and (income := numbers.mean() * periods) > 0.6:
            raise InputError(
                f"Cannot tell whether these are returns in percent or in decimals: as decimals, "
                f"{name} would earn a steady {income:.0%} a year.",
                kind="ambiguous",
                argument="unit",
                advice=settle,
            )
    if _WILD_NAMES.search(plain(" ".join([words, *map(str, samples)]))):
        return
    quiet = any(swing > 0.4 and _QUIET_NAMES.search(plain(n)) for n, swing in swings.items())
    coarse = typical > 0.25 and all(np.array_equal(n, n.round(2)) for n in samples.values())
    # Little is this wild but what trades at weekends too.
    wild = typical > 0.65 and not (periods == 252 and (index.day_of_week >= 5).any())
    if quiet or (len(index) >= 12 and (coarse or wild)):
        warn(
            f"Read as decimals, which makes the volatility about {1.25 * typical:.0%} a year. Are "
            "they quiet assets' returns in percent?",
            argument="unit",
            advice=settle,
        )
