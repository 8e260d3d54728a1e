"""Quantile shortfall given a market event, after Chen et al. (2020)."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy

from ..core.arrays import Array
from ..core.charts import LossHistogram
from ..core.display import Described
from ..core.document import Figure, Heading, Inputs, Part, Title, View
from ..core.errors import InputError, finite_number, warn
from ..core.labels import (
    align_returns,
    align_rows,
    counted,
    list_labels,
    require_known,
    require_unique,
)
from ..core.levels import check_confidence, check_level, check_share
from ..core.units import NUMBER
from ..measures.quantiles import lower_quantile
from ..measures.series import ByRow
from .sample import Sample, effective_size, read_sample

#: One number for all markets, or one for each, in order or by name.
ByMarket: TypeAlias = float | Sequence[float] | Mapping[str, float]


class _Tail(NamedTuple):
    """The losses during the event, and their probabilities given it."""

    losses: Array
    probabilities: Array
    interpolate: bool

    def quantile(self, level: float) -> float:
        if not 0 < level < 1:
            return math.copysign(math.inf, level - 0.5)
        if not self.interpolate:
            return lower_quantile(self.losses, self.probabilities, level)
        order = np.argsort(self.losses)
        middles = np.cumsum(self.probabilities[order]) - self.probabilities[order] / 2
        position = middles[0] + level * (middles[-1] - middles[0])
        return float(np.interp(position, middles, self.losses[order]))


@dataclass(frozen=True, eq=False, repr=False)
class MarketShortfall(Described):
    """What `market_quantile_shortfall` gives.

    Attributes:
        value: The `quantile` of the position's loss, given the event.
        expected_shortfall: The mean of that loss, given the event.
        quantile: 0.5 for the median shortfall.
        count: The number of periods in which the event happened.
        periods: The number of periods that were matched.
        cuts: For each market, the loss above which it is in the event.
    """

    value: float
    expected_shortfall: float
    quantile: float
    count: int
    periods: int
    cuts: tuple[float, ...]
    _tail: _Tail
    _cut_variance: float

    def interval(self, level: float = 0.95, method: str = "corrected") -> tuple[float, float]:
        """`(low, high)`. An end is infinite, with a warning, if there are too few events for it.

        `method="chen"` is the published interval. It ignores that the cuts were estimated, and so
        is too narrow for a position that follows the market.
        """
        bounds = self._bounds(check_level(level), method)
        if math.inf in map(abs, bounds):
            warn(self._too_few(level))
        return bounds

    @property
    def verdict(self) -> str:
        """What the figure means and how far to trust it, in plain words."""
        low, high = self._bounds(0.95, "corrected")
        trust = f"Its 95% interval runs from {low:.4g} to {high:.4g}."
        return (
            f"In the {self.count:,} of {self.periods:,} periods with the market event, the "
            f"{self.quantile:g} quantile of the loss is {self.value:.4g}. "
            + (trust if math.isfinite(high - low) else self._too_few(0.95))
        )

    def _bounds(self, level: float, method: str) -> tuple[float, float]:
        require_known(method, ("corrected", "chen"), "method")
        variance = self.quantile * (1 - self.quantile) / effective_size(self._tail.probabilities)
        if method == "corrected":
            variance = max(variance + self._cut_variance, 0)
        margin = float(scipy.special.ndtri((1 + level) / 2)) * math.sqrt(variance)
        low, high = (self._tail.quantile(self.quantile + side * margin) for side in (-1, 1))
        return low, high

    def _too_few(self, level: float) -> str:
        return (
            f"Too little data: {counted(self.count, 'event')} cannot bound a {100 * level:g}% "
            "interval on both sides. Use more data or a lower confidence."
        )

    def _describe(self, view: View) -> Iterator[Part]:
        marks = {"Quantile shortfall": self.value, "Expected shortfall": self.expected_shortfall}
        title, tail = "Losses during the market event", self._tail
        yield Title("Market shortfall", title)
        yield from (Figure(name, value) for name, value in marks.items())
        yield Figure("Events", self.count)
        yield self.verdict
        if view.is_report:
            yield Heading("Losses")
            yield LossHistogram(title, tail.losses, tail.probabilities, marks, NUMBER)
            yield Inputs(pd.DataFrame({"loss": tail.losses}))


def market_quantile_shortfall(
    losses: ByRow,
    market_losses: ByRow | pd.DataFrame | Mapping[str, ByRow],
    confidence: ByMarket | None = None,
    quantile: float = 0.5,
    *,
    cut: ByMarket | None = None,
    probabilities: ByRow | None = None,
    interpolate: bool = False,
) -> MarketShortfall:
    """A quantile of a position's loss, over the periods in which the market lost more than its VaR.

    Args:
        losses: The position's. Series are matched by date, and arrays by position.
        market_losses: One series, or a table, dict or list of several. The event is then that all
            of them pass their cuts at once.
        confidence: Of the market's VaR: one number, or one for each market.
        quantile: 0.5 gives the median shortfall.
        cut: Instead of `confidence`, the market's loss itself: one number, or one for each market.
        probabilities: The weight of each of `losses`; equal if omitted.
        interpolate: Interpolate linearly between the losses, as Chen et al.'s tables do.

    >>> losses = -tf.sample_market().returns
    >>> market_quantile_shortfall(losses.iloc[:, 1], losses["US equity"], 0.95).count
    126
    """
    quantile = check_share(quantile, "quantile", 0.5)
    if (confidence is None) == (cut is None):
        raise InputError("Give either the confidence of the market's VaR or cut=, but not both.")
    losses = pd.Series(losses) if isinstance(losses, Mapping) else losses
    sample, markets = _matched(read_sample(losses, None, probabilities), losses, market_losses)
    if cut is None:
        levels = [check_confidence(c, "A market event") for c in _each(confidence, markets)]
        pairs = zip(markets.values(), levels, strict=True)
        cuts = [lower_quantile(market, sample.probabilities, level) for market, level in pairs]
    else:
        cuts = [finite_number(each, "cut") for each in _each(cut, markets)]
    table = np.array(list(markets.values()))
    event = np.asarray((table > np.array(cuts)[:, None]).all(axis=0))
    if not event.any():
        raise InputError(
            f"The market event never happens in these {len(event):,} periods: no loss is above "
            f"{list_labels(f'{each:.4g}' for each in cuts)}. Use more data or a milder event."
        )
    weights = sample.probabilities[event]
    tail = _Tail(sample.losses[event], weights / weights.sum(), interpolate)
    value, mean = tail.quantile(quantile), float(tail.probabilities @ tail.losses)
    misses = np.where(sample.losses <= value, 1 - quantile, -quantile)
    extra = _cut_variance(misses, table, cuts, sample.probabilities) if cut is None else 0.0
    return MarketShortfall(
        value, mean, quantile, len(weights), len(event), tuple(cuts), tail, extra
    )


def _cut_variance(misses: Array, markets: Array, cuts: list[float], weights: Array) -> float:
    """What estimating the cuts adds to the variance of the estimate's level.

    For one market it is `confidence * (quantile - h) ** 2 / count`, where `h` is the chance of a
    loss below the estimate when the market is at its cut. The nearest ranks stand in for that.
    """
    beyond = markets > np.array(cuts)[:, None]
    event, moved = beyond.all(axis=0), np.zeros(len(weights))
    for place, market in enumerate(markets):
        count = int(beyond[place].sum())
        edge, reach = len(market) - count, max(round(count / 10), 1)
        near = np.argsort(market)[max(edge - reach, 0) : edge + reach]
        others = np.delete(beyond[:, near], place, axis=0).all(axis=0)
        slope = weights[near] @ (others * misses[near]) / weights[near].sum()
        moved += slope * (beyond[place] - weights @ beyond[place])
    own = event * (misses - weights[event] @ misses[event] / weights[event].sum())
    return float(weights**2 @ (moved * (moved - 2 * own)) / weights[event].sum() ** 2)


def _matched(sample: Sample, losses: ByRow, given: object) -> tuple[Sample, dict[Hashable, Array]]:
    """The position and each market, on the dates that they all have."""
    markets, labelled = _named(given), isinstance(losses, pd.Series | pd.DataFrame)
    every = (
        losses.index if isinstance(losses, pd.Series | pd.DataFrame) else pd.RangeIndex(len(losses))
    )
    kept = np.ones(len(sample.losses), dtype=bool)
    for name, market in markets.items():
        what = "the market's losses" if len(markets) == 1 else f"the losses of market {name!r}"
        if labelled and isinstance(market, pd.Series):
            require_unique(sample.labels, "the dates of the losses")
            require_unique(market.index, f"the dates of {what}")
            shared = sample.labels.isin(market.index)
            kept &= shared
            if not kept.any():
                raise InputError(
                    f"The losses and {what} have no date in common. Give both the same kind of "
                    "index, or pass plain arrays."
                )
            markets[name] = np.zeros(len(kept))
            markets[name][shared] = align_returns(market, sample.labels[shared], what)
        else:
            markets[name] = align_rows(market, every if labelled else len(every), what)
            if len(kept) < len(losses):
                markets[name] = markets[name][every.isin(sample.labels)]
    if kept.all():
        return sample, markets
    warn(f"Left out for want of a market loss: {list_labels(sample.labels[~kept])}.")
    weights = sample.probabilities[kept]
    shorter = Sample(sample.losses[kept], weights / weights.sum(), sample.labels[kept])
    return shorter, {name: market[kept] for name, market in markets.items()}


def _named(markets: Any) -> dict[Hashable, Any]:
    if isinstance(markets, pd.DataFrame):
        require_unique(markets.columns, "the markets")
    if isinstance(markets, pd.DataFrame | Mapping) and len(markets.keys()):
        return dict(markets.items())
    if isinstance(markets, list | tuple) and markets and np.ndim(markets[0]):
        return dict(enumerate(markets))
    return dict(enumerate(np.transpose(markets))) if np.ndim(markets) == 2 else {0: markets}


def _each(setting: Any, markets: dict[Any, Array]) -> list[object]:
    """One setting for every market, from a number, a list or a mapping by name."""
    if isinstance(setting, Mapping | pd.Series):
        listed = [setting[name] for name in markets] if set(setting.keys()) == set(markets) else []
    else:
        listed = list(setting) if np.ndim(setting) else [setting] * len(markets)
    if len(listed) != len(markets):
        raise InputError(f"Give one number, or one for each market: {list_labels(markets)}.")
    return listed
