"""Constraints that need integer variables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array, Indices, Mask
from ..core.errors import positive_number, whole_number
from ..measures.arguments import brief
from ..measures.terms import Rule
from .terms.base import Assets, as_group, membership


class IntegerForm(NamedTuple):
    """Whole variables from `least` to `most`, which are numbered after the weights.

    Each of `rows` is (columns, values, lower, upper), with a line of the first two per row.
    """

    variables: int
    least: float
    most: float
    rows: list[tuple[Indices, Array, float, float]]


class IntegerRule(Rule):
    """A constraint that is convex once a selection has been made."""

    needs_bounds: ClassVar[bool] = True

    def form(self, assets: pd.Index[Any], lower: Array, upper: Array) -> IntegerForm:
        """The mixed-integer model, for weights that lie within these bounds."""
        raise NotImplementedError

    def selection(self, assets: pd.Index[Any], weights: Array) -> tuple[Array, Array]:
        """Bounds around weights that all but keep the rule, within which it holds."""
        raise NotImplementedError

    def status(self, assets: pd.Index[Any], weights: Array) -> tuple[float, float, float]:
        """The value, the limit and the slack."""
        raise NotImplementedError

    def loosened(self, assets: pd.Index[Any]) -> list[tuple[float, IntegerRule]]:
        """Ever looser limits, each with its rule."""
        return []

    def price(self, weights: Array, weight_prices: Array) -> float:
        """The shadow price of the limit, from those of the selection's bounds."""
        return 0.0


@dataclass(frozen=True)
class MaxAssets(IntegerRule):
    """Hold at most `count` assets, long or short."""

    count: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", whole_number(self.count, "The count of MaxAssets"))

    def form(self, assets: pd.Index[Any], lower: Array, upper: Array) -> IntegerForm:
        weight, held = np.arange(2 * len(assets)).reshape(2, -1)
        pairs, ones = np.column_stack([weight, held]), np.ones(len(assets))
        rows = [
            (pairs, np.column_stack([ones, -upper]), -np.inf, 0.0),
            (pairs, np.column_stack([ones, -lower]), 0.0, np.inf),
            (held[None], ones[None], -np.inf, float(self.count)),
        ]
        return IntegerForm(len(assets), 0, 1, rows)

    def selection(self, assets: pd.Index[Any], weights: Array) -> tuple[Array, Array]:
        room = np.zeros(len(assets))
        room[np.argsort(-np.abs(weights), kind="stable")[: self.count]] = np.inf
        return -room, room

    def status(self, assets: pd.Index[Any], weights: Array) -> tuple[float, float, float]:
        held = int(np.count_nonzero(weights))
        return held, self.count, self.count - held

    def loosened(self, assets: pd.Index[Any]) -> list[tuple[float, IntegerRule]]:
        return [(count, MaxAssets(count)) for count in range(self.count + 1, len(assets) + 1)]


@dataclass(frozen=True)
class MinPosition(IntegerRule):
    """Each weight is zero, or at least `size` long or short."""

    size: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", positive_number(self.size, "The size of MinPosition"))

    def form(self, assets: pd.Index[Any], lower: Array, upper: Array) -> IntegerForm:
        columns = np.arange(3 * len(assets)).reshape(3, -1).T  # weight, is long, is short
        ones = np.ones(len(assets))
        rows = [
            (columns, np.column_stack([ones, -upper, self.size * ones]), -np.inf, 0.0),
            (columns, np.column_stack([ones, -self.size * ones, -lower]), 0.0, np.inf),
            (columns[:, 1:], np.column_stack([ones, ones]), -np.inf, 1.0),
        ]
        return IntegerForm(2 * len(assets), 0, 1, rows)

    def selection(self, assets: pd.Index[Any], weights: Array) -> tuple[Array, Array]:
        sides = [weights > self.size / 2, weights < -self.size / 2]
        return np.select(sides, [self.size, -np.inf]), np.select(sides, [np.inf, -self.size])

    def status(self, assets: pd.Index[Any], weights: Array) -> tuple[float, float, float]:
        least = float(np.abs(weights[weights != 0]).min(initial=np.inf))
        return least, self.size, least - self.size

    def price(self, weights: Array, weight_prices: Array) -> float:
        return float(
            np.maximum(weight_prices * np.sign(weights), 0)[np.abs(weights) == self.size].sum()
        )

    def loosened(self, assets: pd.Index[Any]) -> list[tuple[float, IntegerRule]]:
        sizes = [float(f"{self.size * (1 - step / 1000):.6g}") for step in range(1, 1000)]
        return [(size, MinPosition(size)) for size in sizes]


@dataclass(frozen=True, repr=False)
class WholeUnits(IntegerRule):
    """Hold a whole number of these assets (by default, of all), such as contracts in a P&L book."""

    assets: Assets = None
    needs_bounds = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "assets", as_group(self.assets))

    def _whole(self, assets: pd.Index[Any]) -> Mask:
        return membership(self.assets, assets, "WholeUnits") > 0

    def form(self, assets: pd.Index[Any], lower: Array, upper: Array) -> IntegerForm:
        whole = np.flatnonzero(self._whole(assets))
        pairs = np.column_stack([whole, len(assets) + np.arange(len(whole))])
        rows = [(pairs, np.tile([1.0, -1.0], (len(whole), 1)), 0.0, 0.0)]
        return IntegerForm(len(whole), -np.inf, np.inf, rows)

    def selection(self, assets: pd.Index[Any], weights: Array) -> tuple[Array, Array]:
        whole, units = self._whole(assets), np.round(weights)
        return np.where(whole, units, -np.inf), np.where(whole, units, np.inf)

    def status(self, assets: pd.Index[Any], weights: Array) -> tuple[float, float, float]:
        fraction = float(np.abs(weights - np.round(weights))[self._whole(assets)].max())
        return fraction, 0.0, -fraction

    def __repr__(self) -> str:
        return f"WholeUnits({'' if self.assets is None else brief(self.assets)})"
