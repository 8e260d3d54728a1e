"""How a number is shown: the same way in a page, a chart and a workbook."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..measures.terms import Ratio, Term
from ..problems.problem import Problem
from ..problems.terms.custom import Custom
from ..problems.terms.linear import Exposure
from ..core.labels import show_label

_MOST_DECIMALS = 8


@dataclass(frozen=True)
class Format:
    """At least `decimals` places, and more if they are needed to show `digits` digits."""

    decimals: int
    digits: int = 0
    percent: bool = False

    def text(self, value: object) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if not isinstance(value, numbers.Real):
            return "" if value is None or value is pd.NA else show_label(value)
        number = float(value)
        if not math.isfinite(number):
            return "-" if math.isnan(number) else "-" * (number < 0) + "infinite"
        places = self._places(number)
        if places > _MOST_DECIMALS:
            return f"{number:.1e}"
        return f"{number:z,.{places}{'%' if self.percent else 'f'}}"

    def cell_code(self, value: float) -> str:
        """The number format of a workbook's cell."""
        places = self._places(value)
        if places > _MOST_DECIMALS:
            return "0.0E+00"
        return "#,##0" + ("." + "0" * places) * (places > 0) + "%" * self.percent

    @property
    def tick_code(self) -> str:
        """The number format of a chart's axis."""
        return ".4~p" if self.percent else ",.6~r"

    def _places(self, value: float) -> int:
        shown = abs(value) * (100 if self.percent else 1)
        if not self.digits:
            return self.decimals
        mantissa, exponent = f"{shown:.9e}".split("e")
        digits = min(self.digits, len(mantissa.rstrip("0")) - 1)  # A round number stays short.
        return max(self.decimals, digits - 1 - int(exponent))


NUMBER = Format(0, digits=4)
MONEY = Format(2)
SHARE = Format(2, percent=True)
RETURN = Format(2, digits=3, percent=True)


def in_returns(problem: Problem | None) -> bool:
    """Whether the figures are known to be fractions of a book, which can be shown in percent."""
    return problem is not None and problem.scenarios.kind == "returns"


def term_format(term: Term | None, problem: Problem | None) -> Format:
    """Percent for a term in returns or weights; otherwise its own units."""
    if term is None or isinstance(term, Ratio) or not in_returns(problem):
        return NUMBER
    for _, part in term.summands():
        properties = getattr(getattr(part, "measure", part), "properties", None)
        if isinstance(part, Custom | Exposure) or (properties and (properties.degree or 1) != 1):
            return NUMBER
    return RETURN


def objective_format(problem: Problem | None) -> Format:
    return term_format(problem.goal.term if problem and problem.goal else None, problem)


def weight_format(weights: pd.Series[float], problem: Problem | None) -> Format:
    """Without the problem, weights are taken for fractions only if they add up to one."""
    fractions = in_returns(problem) if problem else abs(weights.sum() - 1) < 1e-6
    return SHARE if fractions else NUMBER


def leaders(values: pd.Series[float], style: Format, count: int = 3) -> str:
    """The largest values in size, as "A (40%), B (35%) and C (10%)", and any that tie."""
    ranked = by_size(values[values.fillna(0) != 0])
    names = [f"{show_label(name)} ({style.text(x)})" for name, x in ranked.head(count).items()]
    sizes = ranked.abs().to_numpy(dtype=float)
    if len(sizes) > count and (ties := np.isclose(sizes[count:], sizes[count - 1], 1e-6, 0).sum()):
        names.append(f"{ties:,} more as large")
    return listing(names)


def by_size(values: pd.Series[float]) -> pd.Series[float]:
    return values.sort_values(key=abs, ascending=False, kind="stable")


def listing(names: list[str], most: int = 5) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
