"""Numbers as people write them: `1.234,5`, `$ 12`, `(3.1%)`, `#N/A`."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from ...core.errors import InputError


class Stored(str):
    """A number that its file holds as a number, so that its point is surely a decimal point."""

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
_LONGEST_NUMBER = 100
_LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' ][0-9]{{2,3}})*[{other}' ][0-9]{{3}})"
        rf"([{mark}][0-9]*)?"
    )
    for mark, other in _OTHER_MARK.items()
}


def is_gap(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in GAPS or (cell[0] == "#" and bool(_SPREADSHEET_ERROR.fullmatch(cell)))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_percent(cell: str) -> bool:
    """Whether a number carries a percent sign."""
    return "%" in cell or "\uff05" in cell


def to_number(cell: str, decimal: str) -> float | None:
    """The finite number in a cell, where `12%` is 0.12; None if there is none."""
    if len(cell) > _LONGEST_NUMBER:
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
