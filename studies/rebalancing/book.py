"""A book of shares and cash: what it is worth, before and after paying to trade."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array, Labels, Mask
from ...core.errors import InputError, finite_number, warn
from ...core.labels import (
    ByAsset,
    align,
    as_floats,
    list_labels,
    nearest_hint,
    require_time_order,
    require_unique,
)
from ...problems.problem import checked_overlays
from ...problems.terms.base import Assets, PerAsset
from ...problems.terms.trading import TradingCost

_MOST_LEVERAGE = 5
# With impact, Newton's method needs a few steps more than one for each kink.
_SPARE_STEPS = 20


class CostRates(NamedTuple):
    """By asset, the share of the value traded that a purchase pays, and that a sale pays."""

    buy: Array
    sell: Array

    def on(self, trades: Array) -> Array:
        """The rate that each of these trades pays."""
        return np.where(trades < 0, self.sell, self.buy)

    def paid(self, trades: Array) -> float:
        return float(self.on(trades) @ np.abs(trades))


class Impact(NamedTuple):
    """A cost of `coefficients @ abs(trades) ** exponent`, for trades as shares of the book."""

    coefficients: Array = np.zeros(1)
    exponent: float = 1.0

    def rates(self, trades: Array) -> Array:
        """What each trade pays per unit."""
        return np.asarray(self.coefficients * np.abs(trades) ** (self.exponent - 1))


_NO_IMPACT = Impact()


def weights_from_shares(
    shares: ByAsset, prices: ByAsset | pd.DataFrame, cash: float = 0, *, overlays: Assets = ()
) -> pd.Series[float]:
    """Each position as a fraction of the book's value, `shares @ prices + cash`.

    Short positions are negative. Of a table of prices, the last row is used. `overlays`, such as
    futures, add nothing to the value, and the price of one is the notional of a contract.

    >>> weights_from_shares({"A": 30, "B": 10}, {"A": 10, "B": 50}, cash=200).to_dict()
    {'A': 0.3, 'B': 0.5}
    """
    prices = latest(prices)
    assets = assets_named(shares) if is_labelled(shares) else assets_named(prices, shares)
    held = align(shares, assets, "the shares")
    worth = held * look_up(prices, assets, held != 0, "price")
    value = book_value(worth[funded_among(assets, overlays, prices)], finite_number(cash, "cash"))
    return pd.Series(worth / value + 0.0, assets, name="weight")


def funded_among(assets: Labels, overlays: Assets, prices: ByAsset) -> Mask:
    """Whether each asset takes money. An overlay that has a price need not be in the book."""
    known = assets_named(pd.Series(0.0, assets), prices)
    return np.asarray(~assets.isin(checked_overlays(overlays, known)))


def book_value(worth: Array, cash: float) -> float:
    """The positions and the cash together, which must be worth something."""
    value = float(worth.sum()) + cash
    if not value > 0:
        raise InputError(
            f"The book is worth {value:,.2f}: positions of {worth.sum():,.2f} and cash of "
            f"{cash:,.2f}. It must be positive; the proceeds of short sales count as cash."
        )
    return value


def value_after_costs(
    weights: Array, holdings: Array, rates: CostRates, impact: Impact = _NO_IMPACT
) -> float:
    """The share `k` of the book that is left once it holds `weights` of what is left.

    It solves `k = 1 - cost(k * weights - holdings)`. The right side is concave, so Newton steps
    from 1 fall to the answer. Without impact it is piecewise linear, and they end exactly.
    """
    left = 1.0
    for _ in range(len(weights) + _SPARE_STEPS):
        trades = left * weights - holdings
        moved = impact.rates(trades)
        marginal = np.copysign(rates.on(trades) + impact.exponent * moved, trades)
        # A power's tangent lies this far below zero at no trade.
        rebate = (impact.exponent - 1) * float(moved @ np.abs(trades))
        kept, slope = 1 + rebate + float(marginal @ holdings), 1 + float(marginal @ weights)
        if kept <= 0 or slope <= 0:
            break
        previous, left = left, kept / slope
        if abs(left - previous) <= 1e-14:
            return left
    raise InputError("The cost of trading is more than the book is worth. 0.001 is 10 bp.")


def doubt_percent(weights: Array, what: str) -> None:
    if weights.sum() > _MOST_LEVERAGE:
        warn(
            f"{what} add up to over {_MOST_LEVERAGE} times the book's value, which looks like "
            "percentages or shares. They are read as fractions, where 0.6 is 60%."
        )


def is_labelled(values: object) -> bool:
    return isinstance(values, pd.Series | Mapping)


def latest(prices: ByAsset | pd.DataFrame) -> ByAsset:
    """Prices as they are, or the last row of a table of them."""
    if not isinstance(prices, pd.DataFrame):
        return prices
    if prices.empty:
        raise InputError("The table of prices is empty.")
    require_time_order(prices.index, "Taking the latest prices")
    return prices.iloc[-1]


def assets_named(*given: ByAsset) -> Labels:
    """Every label of the arguments, in order. If none has labels, the positions of the first."""
    labelled = [each for each in given if isinstance(each, Mapping | pd.Series)]
    if not labelled:
        return pd.RangeIndex(np.asarray(given[0]).size)
    labels = dict.fromkeys(label for each in labelled for label, _ in each.items())
    assets: Labels = pd.Index(list(labels))
    return assets


def look_up(values: PerAsset, assets: Labels, needed: Mask, what: str) -> Array:
    """A positive number for each asset that needs one, and 1 for the rest."""
    found = _by_asset(values, assets, needed, what)
    wrong = needed & ~(np.isfinite(found) & (found > 0))
    if wrong.any():
        raise InputError(f"The {what} must be positive, for: {list_labels(assets[wrong])}.")
    return np.where(needed, found, 1.0)


def cost_rates(cost: PerAsset | TradingCost, assets: Labels, needed: Mask) -> CostRates:
    """The cost of trading each asset that needs one."""
    term = cost if isinstance(cost, TradingCost) else TradingCost(cost)
    buy = _one_sides_rates(term.rate, assets, needed)
    return CostRates(buy, buy if term.sell is None else _one_sides_rates(term.sell, assets, needed))


def _one_sides_rates(cost: PerAsset, assets: Labels, needed: Mask) -> Array:
    rates = np.where(needed, _by_asset(cost, assets, needed, "cost"), 0.0)
    wrong = (rates < 0) | (rates >= 1)
    if wrong.any():
        raise InputError(
            f"A cost is a share of the value traded, from 0 to below 1, where 0.001 is 10 bp; not "
            f"{rates[wrong][0]:g}, for: {list_labels(assets[wrong])}."
        )
    return rates


def _by_asset(values: PerAsset, assets: Labels, needed: Mask, what: str) -> Array:
    """A number for all or for each. A list of market data may name more assets than the book."""
    known: list[Hashable] = []
    ordered: object = values
    if isinstance(values, Mapping | pd.Series):
        known = list(values.keys())
        require_unique(pd.Index(known), f"the {what}s")
        given: dict[Hashable, object] = dict(values.items())
        ordered = [np.nan if given.get(asset) is pd.NA else given.get(asset) for asset in assets]
    found = as_floats(ordered, f"The {what}s")
    if found.shape != (len(assets),) and (found.ndim or what == "price"):
        raise InputError(
            f"Expected a {what} for each of the {len(assets)} assets, but got shape {found.shape}. "
            "A dict or a Series is matched by name instead."
        )
    found = np.broadcast_to(found, len(assets))
    absent = assets[needed & np.isnan(found)]
    if len(absent):
        hint = nearest_hint(absent[0], known) if known and absent[0] not in known else ""
        raise InputError(
            f"No {what} for {list_labels(absent)}. Every asset that is held or wanted needs one. "
            f"{hint}".strip()
        )
    return found
