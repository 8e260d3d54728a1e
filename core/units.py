"""The unit of a figure, which says how it is written in text, on a chart and in a workbook."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .labels import show_label

#: A number that needs more places than this is written with an exponent.
MOST_DECIMALS = 8


@dataclass(frozen=True)
class Unit:
    """At least `decimals` places, and more if they are needed to show `digits` digits."""

    decimals: int
    digits: int = 0
    percent: bool = False

    def text(self, value: object) -> str:
        """Any cell of a table as a person reads it. A missing number is a dash."""
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if value is None or value is pd.NA:
            return ""
        if not isinstance(value, numbers.Real):
            return show_label(value)
        number = float(value)
        if math.isnan(number):
            return "-"
        if math.isinf(number):
            return "infinite" if number > 0 else "-infinite"
        places = self.places(number)
        if places > MOST_DECIMALS:
            return f"{number:.{self.digits or 2}g}"
        return f"{number:z,.{places}{'%' if self.percent else 'f'}}"

    def change(self, size: float) -> str:
        """A difference of two figures. One of percentages is in points, or in basis points."""
        if not self.percent:
            return self.text(size)
        if abs(size) < 0.01:
            return f"{Unit(0, digits=2).text(1e4 * size)} bp"
        points = Unit(0, digits=3).text(100 * size)
        return f"{points} percentage point{'' if points == '1' else 's'}"

    def places(self, value: float) -> int:
        """How many decimals a finite number gets. A round one stays short."""
        if not self.digits:
            return self.decimals
        shown = 100 * abs(value) if self.percent else abs(value)
        mantissa, exponent = f"{shown:.9e}".split("e")
        digits = min(self.digits, len(mantissa.rstrip("0")) - 1)
        return max(self.decimals, digits - 1 - int(exponent))


NUMBER = Unit(0, digits=4)
MONEY = Unit(2)
#: A part of a whole, such as a weight.
SHARE = Unit(2, percent=True)
#: A return or a loss, as a fraction of the book.
RETURN = Unit(2, digits=3, percent=True)
