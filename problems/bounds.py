"""Limits on each asset's own weight."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..measures.terms import Rule, brief, comparable
from ..core.errors import InputError, positive_number
from ..core.labels import ByAsset, align, list_labels
from ..core.arrays import Array
from .terms.base import PerAsset, copy_arguments


class Box(NamedTuple):
    """`lower <= weights - origin <= upper`, asset by asset."""

    lower: Array
    upper: Array
    origin: Array


@dataclass(frozen=True, repr=False, eq=False)
class AssetRule(Rule):
    """A constraint with a limit for each asset."""

    penalty: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        copy_arguments(self)

    def box(self, assets: pd.Index[Any]) -> Box:
        """The limits in the order of `assets`."""
        raise NotImplementedError

    def soft(self, penalty: float) -> Self:
        """The limits may be broken, at a cost to the objective of `penalty` per unit of breach."""
        return dataclasses.replace(self, penalty=positive_number(penalty, "penalty"))

    def __repr__(self) -> str:
        return self._call() + ("" if self.penalty is None else f" (soft, penalty {self.penalty:g})")

    def _call(self) -> str:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and comparable(vars(self)) == comparable(vars(other))

    def __hash__(self) -> int:
        return hash(comparable(vars(self)))


@dataclass(frozen=True, repr=False, eq=False)
class Bounds(AssetRule):
    """A floor and a cap on every weight. Each is a number, a number per asset, or None.

    `others` is the floor and the cap of the assets that a mapping omits. A side that is one
    number holds for every asset.

    >>> Bounds(0, {"Gold": 0.05}, others=(0, 0.2))
    Bounds(0, {Gold: 0.05}, others=[0, 0.2])
    """

    lower: PerAsset | None = 0.0
    upper: PerAsset | None = None
    others: tuple[float | None, float | None] = (0.0, None)
    benchmark: ByAsset | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        pair = isinstance(self.others, tuple | list) and len(self.others) == 2
        if not (pair and all(x is None or isinstance(x, numbers.Real) for x in self.others)):
            raise InputError(f"others must be a pair (lower, upper), not {self.others!r}.")
        lower, upper = self.lower, self.upper
        for side, rest, usual in zip((lower, upper), self.others, (0, None), strict=True):
            if isinstance(side, numbers.Real) and rest not in (None, usual, side):
                raise InputError(
                    f"The bound of {side} holds for every asset, so the {rest} in others would "
                    "have no effect. Give that side as a dict by asset."
                )
        if isinstance(lower, numbers.Real) and isinstance(upper, numbers.Real) and lower > upper:
            raise InputError(f"The lower bound, {lower}, is above the upper, {upper}.")

    def relative_to(self, weights: ByAsset) -> Bounds:
        """The same limits on each weight's excess over a benchmark's."""
        return dataclasses.replace(self, benchmark=weights)

    def box(self, assets: pd.Index[Any]) -> Box:
        floors, caps = self.lower, self.upper
        # None is no limit on the assets that the other side names. The rest still take `others`.
        if floors is None and self.others[0]:
            floors = _unlimited(caps)
        if caps is None and self.others[1] is not None:
            caps = _unlimited(floors)
        lower = _side(floors, self.others[0], -math.inf, assets, "the lower bounds")
        upper = _side(caps, self.others[1], math.inf, assets, "the upper bounds")
        crossed = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
        if crossed.any():
            raise InputError(
                f"The lower bound is above the upper for: {list_labels(assets[crossed])}."
            )
        if self.benchmark is None:
            return Box(lower, upper, np.zeros(len(assets)))
        return Box(lower, upper, align(self.benchmark, assets, "the benchmark"))

    def _call(self) -> str:
        others = "" if tuple(self.others) == (0, None) else f", others={brief(self.others)}"
        relative = ".relative_to(benchmark)" * (self.benchmark is not None)
        return f"Bounds({brief(self.lower)}, {brief(self.upper)}{others}){relative}"


@dataclass(frozen=True, repr=False, eq=False)
class Fixed(AssetRule):
    """Hold these weights exactly. The other assets stay free."""

    positions: ByAsset

    def box(self, assets: pd.Index[Any]) -> Box:
        align(self.positions, assets, "the fixed positions")
        return Bounds(self.positions, self.positions, others=(None, None)).box(assets)

    def _call(self) -> str:
        return f"Fixed({brief(self.positions)})"


def _unlimited(side: Any) -> Any:
    return dict.fromkeys(side.keys()) if isinstance(side, Mapping | pd.Series) else {}


def _side(
    limit: Any, others: float | None, absent: float, assets: pd.Index[Any], what: str
) -> Array:
    if limit is None:
        return np.full(len(assets), absent)
    if isinstance(limit, numbers.Real):
        limit = np.full(len(assets), limit)
    elif isinstance(limit, dict):
        limit = {asset: absent if value is None else value for asset, value in limit.items()}
    return align(limit, assets, what, omitted=absent if others is None else others, infinite=True)
