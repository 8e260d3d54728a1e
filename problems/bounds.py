"""Limits on each asset's own weight, or on its trade."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.errors import InputError, positive_number
from ..core.labels import ByAsset, align, list_labels
from ..measures.arguments import brief, private_copy
from ..measures.pieces import Context
from ..measures.places import WHOLE, Place
from ..measures.series import Benchmark
from .terms.base import PerAsset, PortfolioRule, benchmark_weights

#: A floor and a cap. None is no limit.
Pair: TypeAlias = tuple[float | None, float | None]


class Box(NamedTuple):
    """`lower <= weights - origin <= upper`, asset by asset, for the weights that `place` sees."""

    lower: Array
    upper: Array
    origin: Array
    place: Place = WHOLE


@dataclass(frozen=True, repr=False, eq=False)
class AssetRule(PortfolioRule):
    """A constraint with a limit for each asset."""

    penalty: float | None = field(default=None, kw_only=True)

    def box(self, context: Context) -> Box:
        """The limits in the order of the problem's assets."""
        raise NotImplementedError

    def soft(self, penalty: float) -> Self:
        """The limits may be broken, at a cost to the objective of `penalty` per unit of breach."""
        return dataclasses.replace(self, penalty=positive_number(penalty, "penalty"))

    def __repr__(self) -> str:
        return self._call() + ("" if self.penalty is None else f" (soft, penalty {self.penalty:g})")

    def _call(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True, repr=False, eq=False)
class AssetRange(AssetRule):
    """A floor and a cap for each asset. Assets that a mapping omits take those of `others`."""

    _usual_others: ClassVar[Pair] = (None, None)

    lower: PerAsset | None = None
    upper: PerAsset | None = None
    others: Pair = (None, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "others", _as_pair(self.others))
        lower, upper = self.lower, self.upper
        for side, rest, usual in zip((lower, upper), self.others, self._usual_others, strict=True):
            if isinstance(side, numbers.Real) and rest not in (None, usual, side):
                raise InputError(
                    f"The bound of {side} holds for every asset, so the {rest} in others would "
                    "have no effect. Give that side as a dict by asset."
                )
        if isinstance(lower, numbers.Real) and isinstance(upper, numbers.Real) and lower > upper:
            raise InputError(f"The lower bound, {lower}, is above the upper, {upper}.")

    def _box_around(self, origin: Array, context: Context) -> Box:
        floors, caps = self.lower, self.upper
        other_floor, other_cap = self.others
        # None is no limit on the assets that the other side names. The rest still take `others`.
        if floors is None and other_floor not in (None, self._usual_others[0]):
            floors = _unlimited(caps)
        if caps is None and other_cap is not None:
            caps = _unlimited(floors)
        lower = _side(floors, other_floor, -math.inf, context, "the lower bounds")
        upper = _side(caps, other_cap, math.inf, context, "the upper bounds")
        crossed = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
        if crossed.any():
            raise InputError(
                f"The lower bound is above the upper for: {list_labels(context.assets[crossed])}."
            )
        return Box(lower, upper, origin)

    def _call(self) -> str:
        others = "" if self.others == self._usual_others else f", others={brief(self.others)}"
        return f"{type(self).__name__}({brief(self.lower)}, {brief(self.upper)}{others})"


@dataclass(frozen=True, repr=False, eq=False)
class Bounds(AssetRange):
    """A floor and a cap on every weight. Each is a number, a number per asset, or None.

    `others` is the floor and the cap of the assets that a mapping omits. A side that is one
    number holds for every asset.

    >>> Bounds(0, {"Gold": 0.05}, others=(0, 0.2))
    Bounds(0, {Gold: 0.05}, others=[0, 0.2])
    """

    _usual_others = (0.0, None)

    lower: PerAsset | None = 0.0
    upper: PerAsset | None = None
    others: Pair = (0.0, None)
    benchmark: ByAsset | None = field(default=None, kw_only=True)

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: Benchmark = None, scale: float = 1
    ) -> Self:
        """The same limits on each weight's excess over a benchmark's."""
        return dataclasses.replace(self, benchmark=benchmark_weights(self, weights, returns, scale))

    def box(self, context: Context) -> Box:
        return self._box_around(context.origin(self.benchmark), context)

    def _call(self) -> str:
        return super()._call() + ("" if self.benchmark is None else ".relative_to(benchmark)")


@dataclass(frozen=True, repr=False, eq=False)
class TradeBounds(AssetRange):
    """A floor and a cap on every trade, `weight - holding`, from the problem's own holdings.

    Each is a number, a number per asset, or None, and a sale is negative. `others` is the floor
    and the cap of the assets that a mapping omits: by default they trade freely.

    >>> held = {"US equity": 0.6, "Treasuries": 0.4}
    >>> problem = tf.Problem(tf.sample_market(), held).minimize(tf.CVaR(0.95))
    >>> weights = tf.solve(problem.subject_to(TradeBounds(-0.02, 0.02))).weights
    >>> round(float(weights["US equity"]), 6)
    0.58
    """

    def box(self, context: Context) -> Box:
        return self._box_around(context.require_holdings(self), context)


@dataclass(frozen=True, repr=False, eq=False)
class Fixed(AssetRule):
    """Hold these weights exactly. The other assets stay free."""

    positions: ByAsset

    def box(self, context: Context) -> Box:
        align(self.positions, context.assets, "the fixed positions")
        return Bounds(self.positions, self.positions, others=(None, None)).box(context)

    def _call(self) -> str:
        return f"Fixed({brief(self.positions)})"


def _as_pair(others: object) -> tuple[object, ...]:
    pair = tuple(map(private_copy, others)) if isinstance(others, tuple | list) else ()
    if len(pair) != 2 or not all(isinstance(side, numbers.Real | None) for side in pair):
        raise InputError(f"others must be a pair (lower, upper), not {brief(others)}.")
    return pair


def _unlimited(side: PerAsset | None) -> ByAsset:
    """No limit on each asset that the side names."""
    named = side.keys() if isinstance(side, Mapping | pd.Series) else ()
    return dict.fromkeys(named)  # type: ignore[return-value]


def _side(
    limit: PerAsset | None, others: float | None, absent: float, context: Context, what: str
) -> Array:
    """The floors or the caps, with `absent` where there is none."""
    if limit is None:
        limit = absent
    if isinstance(limit, numbers.Real | int | float):
        limit = np.full(len(context.assets), float(limit))
    elif isinstance(limit, Mapping | pd.Series):
        values = [absent if value is None else value for _, value in limit.items()]
        limit = pd.Series(values, pd.Index(list(limit.keys()), dtype=object, tupleize_cols=False))
    omitted = absent if others is None else float(others)
    return align(limit, context.assets, what, omitted=omitted, infinite=True)
