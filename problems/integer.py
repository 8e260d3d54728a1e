"""Rules on the number and the size of positions and trades, which need integer variables."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array, Indices, Labels
from ..core.errors import InputError, finite_number, positive_number, whole_number
from ..core.labels import positions, require_unique
from ..measures.arguments import call_text, private_copy
from ..measures.pieces import Context
from .tally import State, Tally, each_of, either_way, nothing_or_any
from .terms.base import Assets, PortfolioRule, membership

# A size or a share is loosened in this many steps, in search of one that can be kept.
_STEPS = 1000
# The total of `Concentration` is loosened by at most this many issuers at their cap.
_MORE_ISSUERS = 10


class Status(NamedTuple):
    """How some weights stand to a rule. A negative slack is a breach."""

    value: float
    limit: float
    slack: float


@dataclass(frozen=True, repr=False, eq=False)
class IntegerRule(PortfolioRule):
    """A constraint that keeps the items of a tally in their states, and the tally under a cap."""

    #: The argument that a sweep or a remedy moves, or "" if there is none.
    _limit_field: ClassVar[str] = ""
    _suits_parity: ClassVar[bool] = False

    @property
    def _cap(self) -> float:
        return math.inf

    def _tally(self, context: Context) -> Tally:
        raise NotImplementedError

    def _status(self, tally: Tally, weights: Array) -> Status:
        load = tally.value(weights)
        return Status(abs(load), abs(self._cap), self._cap - load)

    def _looser_limits(self, tally: Tally) -> list[float]:
        """Ever looser values of the `_limit_field`."""
        return []

    def _price(self, tally: Tally, weights: Array, weight_prices: Array) -> float:
        """The shadow price of the limit, from those of the states' bounds."""
        return 0.0

    def __repr__(self) -> str:
        return call_text(self)


class BoundRule:
    """An integer rule in numbers, for the assets and the holdings of one problem."""

    def __init__(self, rule: IntegerRule, context: Context, size: float = 1.0) -> None:
        self.rule, self._context = rule, context
        self.tally, self.cap = rule._tally(context), rule._cap
        self.tally.size = size

    def status(self, weights: Array) -> Status:
        return self.rule._status(self.tally, weights)

    def is_kept(self, weights: Array) -> bool:
        return self.status(weights).slack >= -self.tally.tolerance

    def price(self, weights: Array, weight_prices: Array) -> float:
        return self.rule._price(self.tally, weights, weight_prices)

    @property
    def limit(self) -> float:
        return float(getattr(self.rule, self.rule._limit_field))

    def looser_limits(self) -> list[float]:
        return self.rule._looser_limits(self.tally)

    def at_limit(self, limit: float) -> BoundRule:
        rule = dataclasses.replace(self.rule, **{self.rule._limit_field: limit})
        return BoundRule(rule, self._context, self.tally.size)

    def __repr__(self) -> str:
        return repr(self.rule)


@dataclass(frozen=True, repr=False, eq=False)
class CountRule(IntegerRule):
    """A limit on a number of assets."""

    count: int

    _limit_field = "count"
    _least_count: ClassVar[int] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        what = f"The count of {type(self).__name__}"
        count = whole_number(self.count, what, at_least=self._least_count)
        object.__setattr__(self, "count", count)

    @property
    def _cap(self) -> float:
        return self.count

    def _looser_limits(self, tally: Tally) -> list[float]:
        return list(range(self.count + 1, tally.count + 1))


@dataclass(frozen=True, repr=False, eq=False)
class MaxAssets(CountRule):
    """Hold at most `count` assets, long or short: of these `assets`, or by default of all."""

    assets: Assets = None

    _suits_parity = True

    def _tally(self, context: Context) -> Tally:
        items = each_of(membership(self.assets, context.assets, "MaxAssets"))
        return Tally(str(self), items, context.origin(None), nothing_or_any(1.0))


@dataclass(frozen=True, repr=False, eq=False)
class MinAssets(CountRule):
    """Hold at least `count` assets at `size` or more, long or short. Others may be smaller."""

    size: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "size", positive_number(self.size, "The size of MinAssets"))

    @property
    def _cap(self) -> float:
        return -self.count

    def _tally(self, context: Context) -> Tally:
        states = [State(-np.inf, np.inf), *either_way(self.size, charge=-1.0)]
        return Tally(str(self), np.arange(len(context.assets)), context.origin(None), states)

    def _looser_limits(self, tally: Tally) -> list[float]:
        return list(range(min(self.count - 1, tally.count), 0, -1))


@dataclass(frozen=True, repr=False, eq=False)
class MaxTrades(CountRule):
    """Trade at most `count` assets, from the problem's holdings."""

    _least_count = 0

    def _tally(self, context: Context) -> Tally:
        holdings = context.require_holdings(self)
        return Tally(str(self), np.arange(len(holdings)), holdings, nothing_or_any(1.0))


@dataclass(frozen=True, repr=False, eq=False)
class _SizeRule(IntegerRule):
    size: float

    _limit_field = "size"

    def __post_init__(self) -> None:
        size = positive_number(self.size, f"The size of {type(self).__name__}")
        object.__setattr__(self, "size", size)

    def _origin(self, context: Context) -> Array:
        return context.origin(None)

    def _tally(self, context: Context) -> Tally:
        states = [State(0.0, 0.0), *either_way(self.size)]
        return Tally(str(self), np.arange(len(context.assets)), self._origin(context), states)

    def _status(self, tally: Tally, weights: Array) -> Status:
        sizes = np.abs(tally.amounts(weights))
        least = float(sizes[sizes > tally.tolerance].min(initial=np.inf))
        return Status(least, self.size, least - self.size)

    def _price(self, tally: Tally, weights: Array, weight_prices: Array) -> float:
        amounts = tally.amounts(weights)
        at_limit = np.abs(np.abs(amounts) - self.size) <= tally.tolerance
        return float(np.maximum(weight_prices * np.sign(amounts), 0)[at_limit].sum())

    def _looser_limits(self, tally: Tally) -> list[float]:
        return steps_towards(self.size, 0.0)[:-1]


class MinPosition(_SizeRule):
    """Each weight is zero, or at least `size` long or short."""

    _suits_parity = True


class MinTrade(_SizeRule):
    """Each trade from the problem's holdings is zero, or at least `size` as a weight.

    That holds for a sale of a whole position too, so a holding below `size` cannot be closed.
    """

    def _origin(self, context: Context) -> Array:
        return context.require_holdings(self)


@dataclass(frozen=True, repr=False, eq=False)
class Concentration(IntegerRule):
    """No issuer is over `cap`, and those over `above` add up to at most `total`.

    The defaults are the 5/10/40 rule of UCITS funds. `issuers` maps asset to issuer, and an asset
    that it omits is its own. An issuer counts by the size of its net weight, long or short.
    """

    above: float = 0.05
    total: float = 0.40
    cap: float = 0.10
    issuers: Mapping[Any, Any] | pd.Series[Any] | None = None

    _limit_field = "total"

    def __post_init__(self) -> None:
        object.__setattr__(self, "above", positive_number(self.above, "`above` of Concentration"))
        object.__setattr__(self, "cap", positive_number(self.cap, "`cap` of Concentration"))
        total = finite_number(self.total, "`total` of Concentration", at_least=0)
        object.__setattr__(self, "total", total)
        if self.cap < self.above:
            raise InputError(
                f"Concentration(above, total, cap) needs a cap of at least {self.above:g}, which "
                f"is `above`, and has {self.cap:g}."
            )
        object.__setattr__(self, "issuers", _as_issuers(self.issuers))

    @property
    def _cap(self) -> float:
        return self.total

    def _tally(self, context: Context) -> Tally:
        if self.above >= 1 and context.scenarios.kind != "pnl":
            raise InputError(f"{self} takes shares of the book: write 0.05 for 5%.")
        states = [
            State(-self.above, self.above),
            State(self.above, self.cap, slope=1.0),
            State(-self.cap, -self.above, slope=-1.0),
        ]
        return Tally(str(self), self._items(context.assets), context.origin(None), states)

    def _items(self, assets: Labels) -> Indices:
        issuers = {} if self.issuers is None else dict(self.issuers)
        positions(issuers, assets, "the issuers")
        # An issuer that has an asset's name takes in that asset too.
        names = [issuers.get(asset, asset) for asset in assets.tolist()]
        return np.asarray(pd.factorize(pd.Series(names, dtype=object))[0])

    def _status(self, tally: Tally, weights: Array) -> Status:
        largest = float(np.abs(tally.amounts(weights)).max())
        if largest > self.cap + tally.tolerance:
            return Status(largest, self.cap, self.cap - largest)
        return super()._status(tally, weights)

    def _price(self, tally: Tally, weights: Array, weight_prices: Array) -> float:
        return math.nan  # The bounds' prices do not tell that of the total.

    def _looser_limits(self, tally: Tally) -> list[float]:
        ceiling = self.cap * tally.count
        return steps_towards(self.total, min(self.total + _MORE_ISSUERS * self.cap, ceiling))


@dataclass(frozen=True, repr=False, eq=False)
class WholeUnits(IntegerRule):
    """Hold a whole number of these assets (by default, of all), such as contracts in a P&L book."""

    assets: Assets = None

    def _tally(self, context: Context) -> Tally:
        items = each_of(membership(self.assets, context.assets, "WholeUnits"))
        states = [State(step, step) for step in (0.0, -1.0, 1.0)]
        tally = Tally(str(self), items, context.origin(None), states)
        tally.is_whole = True
        return tally

    def _status(self, tally: Tally, weights: Array) -> Status:
        amounts = tally.amounts(weights)
        fraction = float(np.abs(amounts - np.round(amounts)).max())
        return Status(fraction, 0.0, -fraction)


def _as_issuers(issuers: object) -> dict[Hashable, Hashable] | None:
    """A private copy, without the assets whose issuer is blank."""
    if issuers is None:
        return None
    if not isinstance(issuers, Mapping | pd.Series) or any(
        pd.api.types.is_list_like(issuer) for _, issuer in issuers.items()
    ):
        raise InputError("issuers gives each asset's issuer, as in {'GOOG': 'Alphabet'}.")
    require_unique(pd.Index(list(issuers.keys())), "the assets of the issuers")
    pairs = [(asset, private_copy(issuer)) for asset, issuer in issuers.items()]
    return {asset: issuer for asset, issuer in pairs if not (pd.isna(issuer) or issuer == "")}


def steps_towards(start: float, end: float) -> list[float]:
    """Round numbers in even steps, from just after `start` to `end`."""
    return [float(f"{each:.6g}") for each in np.linspace(start, end, _STEPS + 1)[1:]]
