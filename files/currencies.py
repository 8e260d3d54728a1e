"""The currency of each row of a statement, and whether its amounts can be added."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..core.errors import InputError, warn
from ..core.labels import list_labels
from .cells.numbers import ROUNDING_OF_TOTALS, currency_sign, is_gap
from .cells.words import CURRENCIES, PRICES, QUANTITIES, WORTH, says_basis_points, spelling, word
from .formats.blocks import Block

_MONEY = re.compile(r"\b(price|value|val|cost|amount|balance|\w*wert|\w*kurs|valeur|valor)\b")
_IN_BASE = re.compile(r"\b(base|reporting)\b|depotw", re.I)
_ALL_CONVERTED = re.compile(r"\b(?i:values|amounts|figures)( are)? in [A-Z]{3}\b")
_ROUNDING_OF_WEIGHTS = 1e-4  # Of the whole: a percentage with two decimals.
_MOST_ACCRUED = 0.1
_CODES = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY", "GBp": "GBX"}
_CODES |= {"C$": "CAD", "A$": "AUD", "HK$": "HKD", "NZ$": "NZD", "S$": "SGD", "R$": "BRL"}
_CODES |= {"₹": "INR", "₩": "KRW", "₪": "ILS", "zł": "PLN", "Fr.": "CHF", "SFr.": "CHF"}
# Among the currencies that share a sign, the column of currencies decides.
_SHARED_SIGNS = {
    "$": ("CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "ARS", "CLP", "COP", "BASE"),
    "¥": ("CNY", "CNH", "BASE"),
    "kr": ("SEK", "NOK", "DKK", "ISK", "BASE"),
}


def _codes(block: Block, place: int) -> list[str]:
    """Each row's currency or "": by its sign, or else the heading or the column of currencies."""
    signs = [currency_sign(cell) for cell in block.columns[place]]
    named = block.headed(CURRENCIES)
    if named is None:
        return list(map(_code, signs))
    stated = ["" if is_gap(cell) else _code(cell) for cell in block.columns[named]]
    if named == place:
        return stated
    if converted := _named_in(block.heading(place), stated):
        stated = [converted] * len(signs)
    if len(set(filter(None, signs))) < 2:  # One sign throughout may be a mere number format.
        return stated
    return [
        _code(sign) if sign and code not in _SHARED_SIGNS.get(sign.rstrip("."), ()) else code
        for sign, code in zip(signs, stated, strict=True)
    ]


def _named_in(heading: str, codes: list[str]) -> str:
    """The currency that a heading names: a well-known one, one of these codes, or the base."""
    listed = [code for code in re.findall(r"\b[A-Z]{3}\b", heading) if code in codes]
    if named := currency_sign(heading) or next(iter(listed), ""):
        return _code(named)
    return "BASE" if _IN_BASE.search(heading) else ""


def _code(sign: str) -> str:
    return _CODES.get(sign, spelling(sign).upper())


def _distinct(codes: list[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, codes)))


def _is_money(block: Block, place: int) -> bool:
    heading = block.heading(place)
    is_named = word(heading) in PRICES or bool(_MONEY.search(word(heading)))
    is_rate = "%" in heading or says_basis_points(heading) or block.has_percent_signs(place)
    return (is_named and not is_rate) or any(map(currency_sign, block.columns[place]))


def _go_with_weights(block: Block, place: int) -> bool:
    """Whether amounts are in proportion to a column of weights, and so in one currency."""
    amounts = block.figures(place)
    for other in range(len(block.columns)):
        if word(block.heading(other)) in ("weight", "weights"):
            weights = block.figures(other)
            implied = amounts * weights.sum() / (amounts.sum() or 1)
            return np.allclose(weights, implied, rtol=0, atol=_ROUNDING_OF_WEIGHTS * weights.sum())
    return False


def _imply_rates(block: Block, place: int) -> bool:
    """Whether values are quantity times price times an exchange rate, in all currencies but one."""
    quantity, price = block.headed(QUANTITIES), block.headed(PRICES)
    if quantity is None or price is None or not WORTH.fullmatch(word(block.heading(place))):
        return False
    values = pd.Series(block.figures(place), _codes(block, place))
    implied = values / block.figures(quantity) / block.figures(price)
    rates = implied.abs().groupby(level=0)
    least, most = rates.min(), rates.max()
    # A contract's multiplier is whole. Bonds, with their interest, and pence are quoted per 100.
    is_whole = np.isclose(most, most.round(), rtol=ROUNDING_OF_TOTALS)
    unconverted = is_whole | np.isclose(most, 0.01, rtol=_MOST_ACCRUED)
    return np.allclose(least, most, rtol=ROUNDING_OF_TOTALS) and unconverted.sum() <= 1


def counts_shares(block: Block, place: int) -> bool:
    """Whether a column is of quantities. Beside a price and no quantity, `Amount` likely is."""
    heading = word(block.heading(place))
    if heading != "amount" or any(map(currency_sign, block.columns[place])):
        return heading in QUANTITIES
    return block.headed(PRICES) is not None and block.headed(QUANTITIES) is None


def row_currencies(block: Block, place: int) -> list[str]:
    """The currency of each row's amount or, beside a quantity, of its price; "" if none is told."""
    prices = block.headed(PRICES)
    codes = _codes(block, place)
    return codes if any(codes) or prices is None else _codes(block, prices)


def position_currencies(block: Block, place: int) -> list[str]:
    """The currencies that the positions are quoted in, given the column of quantities."""
    return _distinct(row_currencies(block, place))


def require_one_currency(block: Block, place: int) -> None:
    """Refuse amounts of money that cannot be added or compared."""
    found = _distinct(_codes(block, place)) if _is_money(block, place) else []
    is_converted = _ALL_CONVERTED.search(block.title) or _go_with_weights(block, place)
    if len(found) < 2 or is_converted:
        return
    heading, listed = block.heading(place), list_labels(found)
    advice = (
        f"If they already are in one, name it in the heading, as in '{heading or 'Value'} (USD)'; "
        "if they count shares, head them 'Quantity'."
    )
    if counts_shares(block, place):
        reading = "numbers of shares"
    elif _imply_rates(block, place):
        reading = "converted, since it is not quantity times price"
    else:
        cause = f"The amounts are in different currencies: {listed}. Convert them to one."
        raise InputError(f"{cause} {advice}")
    warn(f"Read {heading!r} as {reading}, though the rows' currencies differ: {listed}. {advice}")
