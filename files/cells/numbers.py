"""Numbers as people write them: `1.234,5`, `$ 12`, `(3.1%)`, `#N/A`."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from ...core.arrays import Array, Cells
from ...core.errors import InputError


class Stored(str):
    """A number that its file holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


class Uncalculated(Stored):
    """A formula with no result. It holds the place of a number, and is refused if it is read."""

    __slots__ = ()


GAPS = frozenset(
    {"", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "?", "na", "n/a", "n.a.", "n.a"}
    | {"nan", "-nan", "<na>", "nat", "null", "none", "nd", "n/d", "k.a.", "missing", "\\n"}
)
_SPREADSHEET_ERROR = re.compile(r"#(n/?[avd]\b.*|[^\W\d][\w/]*[!?])", re.I)
_CURRENCY = re.compile(
    r"(?:US|HK|NZ|[ACRS])?\$|[€£¥₹₩₽₺₪]|(?<![A-Za-z])"
    r"(?:USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|CNY|HKD|SEK|NOK|DKK|PLN|INR|kr\.?|S?Fr\.|zł)(?![A-Za-z])"
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)"
    r"(?:[eE](?P<power>[-+]?[0-9]{1,3}))? ?(?P<percent>%?)(?P<minus>-?)"
)
ROUNDING_OF_TOTALS = 2e-3  # How far a total of rounded figures may be from their sum.
_LONGEST_NUMBER = 100
_LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' ][0-9]{{2,3}})*[{other}' ][0-9]{{3}})"
        rf"([{mark}][0-9]*)?"
    )
    for mark, other in OTHER_MARK.items()
}
# Digits, perhaps in groups of three, and nothing else. Such cells can be read in bulk.
_PLAIN = {
    mark: re.compile(rf"-?(?:[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+|[0-9]+)(?:[{mark}][0-9]+)?")
    for mark, other in OTHER_MARK.items()
}


def is_gap(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in GAPS or (cell[0] == "#" and bool(_SPREADSHEET_ERROR.fullmatch(cell)))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def currency_sign(cell: str) -> str:
    """The currency's sign or code in a number; "" if it has none."""
    found = _CURRENCY.search(unicodedata.normalize("NFKC", cell))
    return found[0] if found else ""


def is_percent(cell: str) -> bool:
    """Whether a number carries a percent sign."""
    return "%" in cell or "\uff05" in cell


def to_number(cell: str, decimal: str) -> float | None:
    """The finite number in a cell, where `12%` is 0.12; None if there is none."""
    if not cell or len(cell) > _LONGEST_NUMBER:
        return None
    decimal = "." if isinstance(cell, Stored) else decimal
    if decimal == "." and "_" not in cell:
        try:
            return value if math.isfinite(value := float(cell)) else None
        except ValueError:
            pass
    text = _CURRENCY.sub("", unicodedata.normalize("NFKC", cell).translate(_LOOK_ALIKES)).strip()
    if bracketed := re.fullmatch(r"\(([^()]*)\) ?(%?)", text):
        text = f"-{bracketed[1].strip()}{bracketed[2]}"
    parts = _NUMBER.fullmatch(text)
    if not parts or (parts["sign"] and parts["minus"]):
        return None
    if not _GROUPED[decimal].fullmatch(parts["digits"]):
        return None
    digits = re.sub(rf"[^0-9{decimal}]", "", parts["digits"]).replace(",", ".")
    power = int(parts["power"] or 0) - 2 * len(parts["percent"])
    value = float(f"{parts['sign']}{parts['minus']}{digits}e{power}")
    return value if math.isfinite(value) else None


def to_numbers(cells: Cells, decimal: str) -> Array:
    """`to_number` of each cell, with NaN for None."""
    values = np.full(len(cells), np.nan)
    is_plain = np.zeros(len(cells), dtype=bool)
    if set(map(type, cells)) == {str}:  # Nothing is `Stored`.
        is_plain = np.fromiter(map(bool, map(_PLAIN[decimal].fullmatch, cells)), bool)
        text = " ".join(cells[is_plain]).replace(OTHER_MARK[decimal], "").replace(decimal, ".")
        values[is_plain] = np.fromiter(map(float, text.split()), float)
    values[~is_plain] = np.array([to_number(cell, decimal) for cell in cells[~is_plain]], float)
    return np.where(np.isinf(values), np.nan, values)


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """The decimal mark, from the first cell that can be read in only one way."""
    doubtful = None
    for cell in cells:
        if isinstance(cell, Stored) or not ("." in cell or "," in cell):
            continue
        point, comma = to_number(cell, "."), to_number(cell, ",")
        if (point is None) != (comma is None):
            return "." if comma is None else ","
        # Where commas part the cells, points do not group thousands unless a comma follows.
        if point != comma and (separator != "," or "," in cell):
            doubtful = doubtful or (cell, point, comma)
    if doubtful:
        raise InputError(
            "Cannot tell whether {!r} is {:g} or {:g}.".format(*doubtful),
            kind="ambiguous",
            argument="decimal",
            advice="For the first pass decimal='.', for the second decimal=','.",
        )
    return "."
