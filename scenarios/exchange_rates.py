"""Exchange rates as vendors head them, and the signs that one is quoted the wrong way round."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.labels import as_dates, show_label

# Dollars for one unit: a little beyond the least and the most since about 1985. Currencies that
# have been redenominated since are left out, and so are not judged.
_DOLLAR_RANGES = {
    "USD": (1.0, 1.0),
    "EUR": (0.8, 1.65),
    "GBP": (1.0, 2.2),
    "CHF": (0.33, 1.6),
    "JPY": (0.0035, 0.015),
    "CAD": (0.6, 1.12),
    "AUD": (0.45, 1.15),
    "NZD": (0.38, 0.92),
    "SEK": (0.07, 0.22),
    "NOK": (0.07, 0.22),
    "DKK": (0.08, 0.22),
    "PLN": (0.18, 0.55),
    "CZK": (0.02, 0.075),
    "HUF": (0.002, 0.017),
    "CNY": (0.1, 0.4),
    "HKD": (0.12, 0.14),
    "SGD": (0.42, 0.9),
    "TWD": (0.024, 0.042),
    "KRW": (0.0004, 0.0016),
    "INR": (0.005, 0.09),
    "THB": (0.017, 0.045),
    "ZAR": (0.03, 0.6),
}
# The years throughout which the first currency was worth more than the second.
_YEARS_DEARER = {
    ("EUR", "USD"): [1999, *range(2003, 2022), *range(2023, 2026)],
    ("GBP", "EUR"): list(range(1999, 2026)),
}
# Nearer to 1 than this, made-up rates that start at 1 would often be refused.
_CLEARLY_CHEAPER = 0.96
# The countries in FRED's names: DEXUSEU is US dollars to one euro.
_FRED = {"US": "USD", "EU": "EUR", "UK": "GBP", "JP": "JPY", "SZ": "CHF", "CA": "CAD", "AL": "AUD"}
_FRED |= {"NZ": "NZD", "SD": "SEK", "NO": "NOK", "DN": "DKK", "CH": "CNY", "HK": "HKD", "SI": "SGD"}
_FRED |= {"TA": "TWD", "KO": "KRW", "IN": "INR", "TH": "THB", "SF": "ZAR", "MX": "MXN", "BZ": "BRL"}
# A lower share catches more inverted histories of a pair near parity, and more simulated ones.
_SHARE_OUT_OF_RANGE = 0.25
# A move this many times the usual one, to within a tenth of its size of the inverse, is a flip.
_FLIP_IN_USUAL_MOVES, _FLIP_MISS, _LEAST_FLIP = 10, 0.1, 0.1


class Pair(NamedTuple):
    """A rate is so many of `price` for one of `unit`: EUR/USD has the unit EUR."""

    unit: str
    price: str


def pair_of(heading: object, base: str, per: str | None) -> Pair:
    """What a column's heading says that it holds. A bare currency is priced in `base`."""
    text = str(heading).strip().upper()
    if (found := re.fullmatch(r"D?EX(\w\w)(\w\w)", text)) and set(found.groups()) <= set(_FRED):
        return Pair(_FRED[found[2]], _FRED[found[1]])
    if found := re.fullmatch(r"([A-Z]{3})[ _]PER[ _]([A-Z]{3})", text):
        return Pair(found[2], found[1])
    if found := re.fullmatch(r"([A-Z]{3})[ /._-]?([A-Z]{3})(=X| CURNCY)?", text):
        return Pair(found[1], found[2])
    if found := re.fullmatch(r"([A-Z]{3})=X", text):
        return Pair("USD", found[1])
    return Pair(text, base) if per is None else Pair(per, text)


def refuse_inverted(rates: pd.Series[float], pair: Pair) -> None:
    """Refuse rates that lie where the pair has not been, if their inverses lie where it has."""
    wrong = _beyond_range(rates, pair)
    if wrong.empty:
        wrong = _across_parity(rates, pair)
    if not wrong.empty:
        raise InputError(
            f"The rates under {rates.name!r} look inverted. That heading means {pair.price} for "
            f"one {pair.unit}, and it has {wrong.iloc[-1]:g}{on_date(wrong.index[-1])}.",
            argument="rates_per",
            advice=f"Head the column {pair.price}/{pair.unit}, or invert it. If each column is a "
            "currency's amount for one euro, as the ECB's are, pass rates_per='EUR'.",
        )


def _beyond_range(rates: pd.Series[float], pair: Pair) -> pd.Series[float]:
    if not set(pair) <= set(_DOLLAR_RANGES):
        return rates.iloc[:0]
    unit, price = _DOLLAR_RANGES[pair.unit], _DOLLAR_RANGES[pair.price]
    least, most = unit[0] / price[1], unit[1] / price[0]
    outside = rates[~rates.between(least, most)]
    is_often = len(outside) >= _SHARE_OUT_OF_RANGE * len(rates)
    return outside if is_often and (1 / rates).between(least, most).all() else rates.iloc[:0]


def _across_parity(rates: pd.Series[float], pair: Pair) -> pd.Series[float]:
    """Near 1 a range cannot tell a rate from its inverse, but the year can."""
    dates = None if rates.empty else as_dates(rates.index)
    for (dearer, cheaper), years in _YEARS_DEARER.items():
        if dates is not None and set(pair) == {dearer, cheaper}:
            known = rates[dates.year.isin(years)]
            worth = known if pair.unit == dearer else 1 / known
            if worth.max() < 1 and worth.median() < _CLEARLY_CHEAPER:
                return known
    return rates.iloc[:0]


def require_unit_rate(rates: pd.Series[float], currency: str) -> None:
    """Refuse a currency's rate against itself that is not 1: the table is quoted in another."""
    if len(wrong := rates[~np.isclose(rates, 1)]):
        raise InputError(
            f"The rates are not quoted against {currency}: their own column {rates.name!r} has "
            f"{wrong.iloc[-1]:g}{on_date(wrong.index[-1])}, not 1.",
            argument="rates_per",
            advice="Head each column with its pair, such as EUR/USD. If each is a currency's "
            "amount for one euro, as the ECB's are, pass rates_per='EUR'.",
        )


def refuse_flips(rates: pd.Series[float]) -> None:
    """Refuse a history that turns into its own inverse from one row to the next."""
    logs = np.log(rates.to_numpy())
    if len(logs) < 3:
        return
    moves, misses = np.abs(np.diff(logs)), np.abs(logs[1:] + logs[:-1])
    usual = np.quantile(moves, 0.25, method="lower")  # One inverted row makes two of the moves.
    flips = (moves > max(_FLIP_IN_USUAL_MOVES * usual, _LEAST_FLIP)) & (misses < _FLIP_MISS * moves)
    if flips.any():
        row = int(flips.argmax()) + 1
        raise InputError(
            f"The rate under {rates.name!r} looks inverted{on_date(rates.index[row])}: it goes "
            f"from {rates.iloc[row - 1]:g} to {rates.iloc[row]:g}. Quote it one way throughout."
        )


def on_date(label: object) -> str:
    """Where a rate stands, for a message. Rates that have no date have None."""
    return "" if label is None else f" on {show_label(label)}"
