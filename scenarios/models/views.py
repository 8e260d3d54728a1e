"""`View`: a belief about the scenarios, written as a comparison."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Array, Labels, Mask
from ...core.errors import InputError, finite_number
from ...core.labels import ByAsset, align, align_rows, list_labels
from ...core.levels import check_confidence
from ..matrix import matrix_of
from ..scenario_set import Scenarios, ScenariosLike, as_scenarios
from .view_figures import Correlation, Expectation, Quantile, StandardDeviation, TailMean

#: An asset's label, a portfolio's weights, or a value for each scenario.
Target: TypeAlias = "Hashable | ByAsset | Mask"

_RANGES = {"probability": (0, 1), "correlation": (-1, 1), "volatility": (0, math.inf)}


@dataclass(frozen=True, eq=False, repr=False)
class Statistic:
    """A figure of the scenarios. Compare it with a number to make a `View`."""

    name: str
    targets: tuple[Target, ...]
    confidence: float | None = None

    # Makes NumPy's numbers leave a comparison to this class.
    __array_ufunc__ = None

    def value(self, scenarios: ScenariosLike) -> float:
        """The figure under the scenarios' own probabilities."""
        source = as_scenarios(scenarios)
        return figure_of(self, source).value(source.probabilities)

    def between(self, lower: float, upper: float) -> View:
        """The view that the figure lies in a range, both ends included."""
        lower, upper = self._limit(lower), self._limit(upper)
        if lower > upper:
            raise InputError(f"The range for {self} runs backwards: {lower:g} to {upper:g}.")
        return View(self, lower, upper)

    def __sub__(self, other: Statistic) -> Statistic:
        """One mean less another, for a view on how far it outperforms."""
        if not (isinstance(other, Statistic) and self._is_one_mean and other._is_one_mean):
            raise InputError(
                "Only one mean can be taken from another. For any other mix, give a portfolio's "
                "weights, as in View.mean({'A': 1, 'B': -0.5})."
            )
        return replace(self, targets=self.targets + other.targets)

    def __le__(self, limit: float | Statistic) -> View:
        statistic, number = self._against(limit)
        return View(statistic, -math.inf, number)

    def __ge__(self, limit: float | Statistic) -> View:
        statistic, number = self._against(limit)
        return View(statistic, number, math.inf)

    def __eq__(self, limit: object) -> View:  # type: ignore[override]
        statistic, number = self._against(limit)
        return View(statistic, number, number)

    def __lt__(self, limit: object) -> NoReturn:
        raise InputError(f"A view on {self} takes <=, >=, == or .between(lower, upper).")

    __gt__ = __ne__ = __lt__
    __hash__ = object.__hash__

    def _against(self, limit: object) -> tuple[Statistic, float]:
        if not isinstance(limit, Statistic):
            return self, self._limit(limit)
        if not (self._is_one_mean and limit._is_one_mean):
            raise InputError(f"Compare {self} with a number. Only two means can be ranked.")
        return self - limit, 0.0

    @property
    def _is_one_mean(self) -> bool:
        return self.name == "mean" and len(self.targets) == 1

    def _limit(self, limit: object) -> float:
        number = finite_number(limit, f"The limit of {self}")
        least, most = _RANGES.get(self.name, (-math.inf, math.inf))
        if not least <= number <= most:
            raise InputError(f"A {self.name} lies from {least} to {most}, so cannot be {number:g}.")
        return number

    def __repr__(self) -> str:
        if self.name == "probability":
            return "probability(event)"
        shown = [_show(target) for target in self.targets]
        if self.name == "mean":
            return " - ".join(f"mean({target})" for target in shown)
        level = "" if self.confidence is None else f", {self.confidence:g}"
        return f"{self.name}({', '.join(shown)}{level})"


@dataclass(frozen=True, eq=False, repr=False)
class View:
    """A belief for `reweight`: a figure, compared by `<=`, `>=`, `==` or `.between(lower, upper)`.

    An `asset` is a label, or a portfolio's weights as a dict, a Series or an array. It may
    also be a reference's name. Figures are per period, in the unit of the scenarios; VaR and CVaR
    are losses, so positive is bad.

    >>> View.mean("Gold") <= 0
    mean(Gold) <= 0
    >>> View.cvar({"Gold": 0.5, "Technology": 0.5}, 0.99).between(0.03, 0.04)
    0.03 <= cvar(portfolio of Gold, Technology, 0.99) <= 0.04
    """

    statistic: Statistic
    lower: float
    upper: float

    @staticmethod
    def probability(event: Target) -> Statistic:
        """The chance of an event: true or false by scenario, as a Series or an array."""
        return Statistic("probability", (_snapshot(event),))

    @staticmethod
    def mean(asset: Target) -> Statistic:
        """The expected return. It can also be compared with another mean, or have one taken off."""
        return Statistic("mean", (_snapshot(asset),))

    @staticmethod
    def volatility(asset: Target) -> Statistic:
        """The standard deviation of the return, about its mean under the new probabilities."""
        return Statistic("volatility", (_snapshot(asset),))

    @staticmethod
    def correlation(first: Target, second: Target) -> Statistic:
        """The correlation of two assets' returns."""
        return Statistic("correlation", (_snapshot(first), _snapshot(second)))

    @staticmethod
    def var(asset: Target, confidence: float = 0.95) -> Statistic:
        """The value at risk. It is always a scenario's loss, so `==` takes the nearest one."""
        return Statistic("var", (_snapshot(asset),), check_confidence(confidence, "View.var"))

    @staticmethod
    def cvar(asset: Target, confidence: float = 0.95) -> Statistic:
        """The mean loss over the worst `1 - confidence` of the probability."""
        return Statistic("cvar", (_snapshot(asset),), check_confidence(confidence, "View.cvar"))

    def __bool__(self) -> NoReturn:
        raise InputError(
            "A view is not true or false. For a range write .between(lower, upper), because "
            "`lower <= x <= upper` would lose one side; give several views as a list."
        )

    def __repr__(self) -> str:
        if self.lower == self.upper:
            return f"{self.statistic} == {self.upper:g}"
        if self.upper == math.inf:
            return f"{self.statistic} >= {self.lower:g}"
        start = "" if self.lower == -math.inf else f"{self.lower:g} <= "
        return f"{start}{self.statistic} <= {self.upper:g}"


Views: TypeAlias = "View | Iterable[View] | Mapping[Any, View]"


def named_views(views: Views) -> list[tuple[str, View]]:
    """Each view, after what a message calls it."""
    if isinstance(views, str):
        raise InputError("Expected a view such as View.mean('A') <= 0, not a str.")
    if isinstance(views, Mapping):
        named = [(f"{name!r} ({view})", view) for name, view in views.items()]
    else:
        listed = list(views) if isinstance(views, Iterable) else [views]
        numbered = len(listed) > 1
        named = [(f"#{n} {v}" if numbered else str(v), v) for n, v in enumerate(listed, 1)]
    for _, view in named:
        if isinstance(view, Statistic):
            raise InputError(f"{view} is not yet a view. Compare it with a number: <=, >= or ==.")
        if not isinstance(view, View):
            raise InputError(
                f"Expected a view such as View.mean('A') <= 0, not a {type(view).__name__}."
            )
    return named


def figure_of(statistic: Statistic, scenarios: Scenarios) -> Expectation:
    """A statistic as numbers, one for each of these scenarios."""
    if statistic.name == "probability":
        indicator = align_rows(statistic.targets[0], scenarios.index, "the event")
        if not np.isin(indicator, (0, 1)).all():
            raise InputError(
                "An event must be true or false in each scenario, as `returns['A'] < -0.03` is."
            )
        return Expectation(indicator)
    first, *rest = (_returns_of(target, scenarios, statistic) for target in statistic.targets)
    if statistic.confidence is not None:
        return (Quantile if statistic.name == "var" else TailMean)(-first, statistic.confidence)
    if statistic.name == "correlation":
        return Correlation(first, rest[0])
    if statistic.name == "volatility":
        return StandardDeviation(first)
    return Expectation(first - rest[0] if rest else first)


def weights_of(target: Any, assets: Labels, statistic: Statistic) -> Array:
    """The portfolio that a view is about: one asset, or the weights that it gives."""
    what = f"the view on {statistic}"
    if isinstance(target, Hashable):
        return align({target: 1.0}, assets, what)
    return align(target, assets, f"the weights of {what}")


def _returns_of(target: Target, scenarios: Scenarios, statistic: Statistic) -> Array:
    if isinstance(target, str) and target in scenarios._references:
        return scenarios._references[target]
    return matrix_of(scenarios.values).times(weights_of(target, scenarios.assets, statistic))


def _snapshot(target: Target) -> Target:
    """A copy, so that later edits of the original do not change the view."""
    if isinstance(target, Mapping):
        return dict(target)
    return target.copy() if isinstance(target, pd.Series | np.ndarray | list) else target


def _show(target: Target) -> str:
    if isinstance(target, dict | pd.Series):
        return f"portfolio of {list_labels(target.keys(), 3)}"
    return str(target) if isinstance(target, Hashable) else "portfolio"
