"""Dates in any usual spelling. A week, month, quarter or year stands for its last day."""

from __future__ import annotations

import calendar
import datetime as dt
import itertools
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .arrays import Cells, Indices, Labels
from .errors import InputError
from .text import plain

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in plain(names).split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?"
    r" ?(?:(?:UTC|GMT)?(?P<zone>[-+]\d\d):?(?P<minutes>\d\d)?|Z|UTC|GMT|[A-Z]{1,3}T)?$",
    re.I,
)
_ZONE = re.compile(r":\S* ?(UTC|GMT)?[-+]\d\d")
_PLAIN_NUMBER = re.compile(r"-?\d*[.,]?\d*")
_WEEKDAY = re.compile(
    r"^((mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mer|jeu|ven|dim|mi[eé]|jue|vie"
    r"|s[aá]b|dom|gio|marte|mardi)[^\W\d]*|mo|di|mi|do|fr|sa|so)\.?,? | ?\(\D{1,3}\)$",
    re.I,
)
_THREE_NUMBERS = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/mM年년] ?(\d\d?)(?:[月월] ?(?:(\d\d?)[日일])?)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:([ T])\d\d:\d\d(:\d\d)?)?")
_YEAR_LAST = re.compile(r"(?<!\d)\d\d?([-/.]) ?\d\d?\1")
_TWO_DIGITS_EACH = re.compile(r"\d\d[-/.](\d\d|[^\W\d]+)[-/.]\d\d(?!\d)")
_DATES_GLANCED = 1_000
#: Day 0 of a spreadsheet, unless its workbook counts from 1904.
SPREADSHEET_EPOCH = np.datetime64("1899-12-30")
# A year of two digits is at most this in our century. It is fixed, so that a file reads alike
# on any day.
_LAST_SHORT_YEAR = 49
_ORDERS = {"day": (2, 1, 0), "month": (2, 0, 1), "year": (0, 1, 2)}
_FREQUENCIES = (
    (0.9, "intraday"),
    (4, "daily"),
    (10, "weekly"),
    (45, "monthly"),
    (135, "quarterly"),
    (400, "annual"),
)


def _parts(text: str, first: str) -> tuple[str, int, int | None] | None:
    """The year, month and day that a text spells, which may not be in the calendar."""
    if found := _THREE_NUMBERS.fullmatch(text):
        numbers = found[1], found[3], found[4]
        order = _ORDERS["year" if len(found[1]) == 4 else first]
        year, month, day = (numbers[place] for place in order)
        return year, int(month), int(day)
    if found := _YEAR_FIRST.fullmatch(text):
        return found[1], int(found[2]), int(found[3]) if found[3] else None
    if found := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        return found[2], int(found[1]), None
    if found := re.fullmatch(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[- /]?(\d{4})", text, re.I):
        return found[1] or found[4], 3 * int(found[2] or found[3]), None
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return found[1], int(found[2]), int(found[3])
    if found := re.fullmatch(r"([12]\d{3})-?W([0-5]\d)", text):
        fourth = dt.date(int(found[1]), 1, 4)  # It is always in the first week.
        sunday = fourth + dt.timedelta(7 * int(found[2]) - fourth.isoweekday())
        return str(sunday.year), sunday.month, sunday.day
    tokens = re.findall(r"\d+|[^\W\d]+", plain(text))
    digits = [token for token in tokens if token.isdecimal()]
    names = [t for t in tokens if not t.isdecimal() and t not in ("st", "nd", "rd", "th", "de")]
    if len(names) != 1 or names[0] not in _MONTHS or len(digits) not in (1, 2):
        return None
    digits = digits if len(digits[0]) == 4 or first == "year" else digits[::-1]
    return digits[0], _MONTHS[names[0]], int(digits[1]) if digits[1:] else None


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    clock = _CLOCK.search(cell) if ":" in cell else None
    return _WEEKDAY.sub("", cell[: clock.start()] if clock else cell), clock


def is_month(name: str) -> bool:
    """Whether a name is that of a month."""
    return plain(name) in _MONTHS


def is_date(cell: str) -> bool:
    """Whether a cell is spelled like a date, and not like a plain number."""
    if not 5 < len(cell) < 60 or _PLAIN_NUMBER.fullmatch(cell):
        return False
    return _parts(_split(cell)[0], "day") is not None


def _moment(cell: str, first: str, universal: bool, last_short_year: int) -> dt.datetime | None:
    text, clock = _split(cell)
    parts = _parts(text, first) if len(cell) < 60 else None
    if parts is None or len(parts[0]) not in (2, 4):
        return None
    year, month, day = int(parts[0]), parts[1], parts[2]
    if len(parts[0]) == 2:
        year += 2000 if year <= last_short_year else 1900
    try:
        moment = dt.datetime(
            year, month, calendar.monthrange(year, month)[1] if day is None else day
        )
    except (ValueError, OverflowError):
        return None
    if not 1700 <= year < 2200:
        return None
    return moment + _time_of_day(clock, universal) if clock else moment


def _time_of_day(clock: re.Match[str], universal: bool) -> dt.timedelta:
    hours, minutes = int(clock[1]), int(clock[2])
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4].upper() == "PM")
    if universal and clock["zone"]:
        hours -= int(clock["zone"])
        minutes -= int(clock["zone"][0] + (clock["minutes"] or "0"))
    return dt.timedelta(hours=hours, minutes=minutes, seconds=float(clock[3] or 0))


def _iso_dates(texts: Cells) -> pd.DatetimeIndex | None:
    """The dates, quickly, if all are valid and written like 2024-01-31; or else None."""
    # pandas reads these two words as dates under any format.
    if not (iso := _ISO.fullmatch(texts[0])) or not {"now", "today"}.isdisjoint(texts):
        return None
    layout = "%Y-%m-%d"
    if iso[1]:
        layout += f"{iso[1]}%H:%M"
    if iso[2]:
        layout += ":%S"
    dates = pd.to_datetime(pd.Index(texts, dtype=object), format=layout, errors="coerce")
    is_valid = not dates.hasnans and dates.min().year >= 1700 and dates.max().year < 2200
    return dates if is_valid else None


def parse_dates(
    cells: Cells | pd.Categorical[str], lines: Sequence[int] | Indices, dayfirst: bool | None
) -> pd.DatetimeIndex:
    """A column of dates, all read in the same order of day, month and year."""
    codes, distinct = pd.factorize(cells)
    texts = np.asarray(distinct)
    if (standard := _iso_dates(texts)) is not None:
        return whole_days(standard)[codes]
    orders = {None: ["day", "month"], True: ["day"], False: ["month"]}[dayfirst]
    if not any(map(_YEAR_LAST.search, texts)):
        orders = orders[:1]
    if _TWO_DIGITS_EACH.match(texts[0]):
        orders.append("year")
    readings = {first: _read_while_valid(texts, first) for first in orders}
    valid = {first: pd.DatetimeIndex(r) for first, r in readings.items() if len(r) == len(texts)}
    if not valid:
        bad = max(map(len, readings.values()))
        order = "" if dayfirst is None else f", with the {orders[0]} first"
        raise InputError(
            f"Line {lines[int(np.argmax(codes == bad))]} has {texts[bad]!r} where a date should "
            f"be, and it cannot be read like the other dates{order}. Correct or remove the line."
        )
    first = _likeliest_order(valid, texts[0], stated=dayfirst is not None)
    if first != "year" and {"day", "month"} <= valid.keys():
        _refuse_doubt(texts, valid["day"], valid["month"])
    dates = valid[first]
    if dates.is_normalized or dates.normalize().is_unique or not any(map(_ZONE.search, texts)):
        return whole_days(dates)[codes]
    return pd.DatetimeIndex(_read_while_valid(texts, first, universal=True))[codes]


def _likeliest_order(valid: dict[str, pd.DatetimeIndex], text: str, stated: bool) -> str:
    """A year of two digits comes last, unless the dates make more sense with it first."""
    order = min(valid, key=lambda first: _strangeness(valid[first]))
    if stated or order == "year" or "year" not in valid:
        return order
    years, days = valid[order], valid["year"]
    if len(days) < 2 or _strangeness(days) > _strangeness(years) or years.is_year_end.all():
        return order
    if days.strftime("%Y%m").nunique() > 1:
        return "year" if days.is_month_start.all() or days.is_month_end.all() else order
    # 24/01/15, 24/01/16 and so on are one day of several years, or several days of one month.
    if np.ptp(years.year) >= len(years):
        return "year"  # The gaps are weekends.
    raise InputError(
        f"Cannot tell whether the year comes first or last: {text!r} may be {days[0]:%d %B %Y} "
        f"or {years[0]:%d %B %Y}.",
        kind="ambiguous",
        argument="dayfirst",
        advice="If it is last, pass dayfirst=True or dayfirst=False. If it is first, write it with "
        "four digits.",
    )


def _strangeness(dates: pd.DatetimeIndex) -> int:
    """How many steps go against the order of the rest."""
    forward = int((dates[1:] > dates[:-1]).sum())
    return min(forward, len(dates) - 1 - forward)


def _read_while_valid(texts: Cells, first: str, universal: bool = False) -> list[dt.datetime]:
    def read(last_short_year: int) -> list[dt.datetime]:
        moments = (_moment(text, first, universal, last_short_year) for text in texts)
        return list(filter(None, itertools.takewhile(bool, moments)))

    moments = read(_LAST_SHORT_YEAR)
    # A history that runs from 47 through 50 starts in 1947, and does not end in 2049.
    years, last = {moment.year for moment in moments}, _LAST_SHORT_YEAR
    while 1901 + _LAST_SHORT_YEAR in years and 2000 + last in years and last > 0:
        last -= 1
    return moments if last == _LAST_SHORT_YEAR else read(last)


def _refuse_doubt(texts: Cells, day: pd.DatetimeIndex, month: pd.DatetimeIndex) -> None:
    if not day.equals(month):
        place = int(np.argmax(day != month))
        raise InputError(
            f"Cannot tell whether the day or the month comes first: {texts[place]!r} may be "
            f"{day[place]:%d %B %Y} or {month[place]:%d %B %Y}.",
            kind="ambiguous",
            argument="dayfirst",
            advice="Pass dayfirst=True or dayfirst=False.",
        )


def whole_days(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Without the time of day if no day has two, so that markets in other zones line up."""
    first, ticks = dates[:_DATES_GLANCED], dates.to_numpy().view(np.int64)
    day = np.timedelta64(1, "D") // np.timedelta64(1, dates.unit)
    if first.normalize().nunique() < first.nunique() or (ticks // day * day == ticks).all():
        return dates
    days = dates.normalize()
    return days if days.nunique() == dates.nunique() else dates


def frequency(index: Labels) -> str:
    """A word for the usual step between ascending dates; "" if the rows are not dated."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return ""
    step = np.median(np.diff(index.values) / np.timedelta64(1, "D"))
    return next((name for days, name in _FREQUENCIES if step <= days), "irregular")
