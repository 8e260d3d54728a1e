"""Risk budgets, and the logarithmic barrier whose optimum meets them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.arrays import Array, Indices, Labels, Mask
from ....core.errors import InputError
from ....core.labels import list_labels
from ....measures.pieces import Clock, Piece, no_clock
from ....measures.structures import Logarithms
from ....problems.goals import Goal

# A Newton step may take a group this share of the way to zero. Nearer, the next step is tiny.
_LARGEST_FALL = 0.7


class RiskBudgets(NamedTuple):
    """Each group's name and share of the risk. Without groups, each asset is its own."""

    names: Labels
    shares: Array
    #: For each asset, the position of its group.
    group_of: Indices

    @classmethod
    def of(cls, goal: Goal, assets: Labels) -> RiskBudgets:
        names, group_of = assets, np.arange(len(assets))
        if goal.groups is not None:
            groups = dict(goal.groups)
            if absent := [asset for asset in assets if asset not in groups]:
                raise InputError(f"No group for {list_labels(absent)} in the risk parity.")
            by_asset = pd.Index([groups[asset] for asset in assets])
            names = by_asset.unique()
            group_of = names.get_indexer(by_asset)
        given = dict(goal.budgets or ())
        if given and (absent := [name for name in names if name not in given]):
            raise InputError(f"No value for {list_labels(absent)} in the risk budgets.")
        shares = np.array([given.get(name, 1.0) for name in names])
        return cls(names, shares / shares.sum(), group_of)

    def totals(self, by_asset: Array | Mask) -> Array:
        """The sum in each group."""
        return np.asarray(np.bincount(self.group_of, by_asset, len(self.names)), float)


class LogBarrier(Piece):
    """Minus the sum of each group's budget times the logarithm of its `held` assets' weight."""

    label = "the logarithms of risk parity"
    smooth = structured = True

    def __init__(self, budgets: RiskBudgets, held: Mask, size: float) -> None:
        self._budgets, self._held, self._size = budgets, held, size
        self._groups = np.flatnonzero(budgets.totals(held))
        self._shares = budgets.shares[self._groups]

    def value(self, weights: Array) -> float:
        totals = self._totals(weights) / self._size
        return -float(self._shares @ np.log(totals)) if totals.min() > 0 else math.inf

    def longest_step(self, weights: Array, target: Array) -> float:
        fall = float((1 - self._totals(target) / self._totals(weights)).max())
        return _LARGEST_FALL / max(fall, _LARGEST_FALL)

    def structure(self, clock: Clock = no_clock) -> Logarithms:
        group_of = self._budgets.group_of
        members = [np.flatnonzero(self._held & (group_of == group)) for group in self._groups]
        # The rows have one length: a smaller group repeats its assets, with a loading of zero.
        counts = np.array([len(each) for each in members])
        assets = np.array([np.resize(each, counts.max()) for each in members])
        loadings = np.where(np.arange(counts.max()) < counts[:, None], 1 / self._size, 0.0)
        return Logarithms(self._shares, assets, loadings)

    def expand(self, weights: Array, clock: Clock = no_clock) -> tuple[float, Array, Array]:
        group_of, held = self._budgets.group_of, self._held
        shares = np.where(held, self._budgets.shares[group_of], 0.0)
        totals = np.where(held, self._budgets.totals(weights * held)[group_of], 1.0)
        together = (group_of[:, None] == group_of) & held[:, None]
        return self.value(weights), -shares / totals, together * (shares / totals**2)

    def _totals(self, weights: Array) -> Array:
        return self._budgets.totals(weights * self._held)[self._groups]
