"""The long and short sides of a book: their sizes, and what it costs to hold them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...core.errors import InputError
from ...core.labels import ByAsset
from ...measures.pieces import Context, Expression
from .base import Assets, ConvexTerm, PerAsset, WeightsTerm, membership, rates
from .polyhedral import Kinked


@dataclass(frozen=True, repr=False)
class _Side(WeightsTerm, ConvexTerm):
    assets: Assets = None
    _counts: ClassVar[tuple[int, int]]

    def bind(self, context: Context) -> Expression:
        member = membership(self.assets, context.assets, type(self).__name__)
        long, short = self._counts
        origin = context.origin(self.benchmark)
        return context.expression(Kinked(origin, long * member, short * member))


class Gross(_Side):
    """The sum of the absolute weights, of some assets or by default of all."""

    _counts = (1, 1)
    _takes_floor = True


class Long(_Side):
    """The sum of the positive weights, of some assets or by default of all."""

    _counts = (1, 0)


class Short(_Side):
    """The sum of the negative weights as a positive number, of some assets or of all."""

    _counts = (0, 1)


@dataclass(frozen=True, repr=False)
class ActiveShare(ConvexTerm):
    """`sum(abs(weights - benchmark)) / 2`: the share of the book that differs from a benchmark.

    An asset that the benchmark omits has a weight of zero in it. Cash is not counted.
    """

    benchmark: ByAsset

    _why_not_relative = "it is measured from its own benchmark already"
    _takes_floor = True

    def __post_init__(self) -> None:
        if self.benchmark is None:
            raise InputError("ActiveShare needs the benchmark's weights.")
        super().__post_init__()

    def bind(self, context: Context) -> Expression:
        half = np.full(len(context.assets), 0.5)
        return context.expression(Kinked(context.origin(self.benchmark), half, half))


@dataclass(frozen=True, repr=False)
class HoldingCost(ConvexTerm):
    """A fee per period on long weights and a borrow cost on short ones: a number, or per asset."""

    long: PerAsset = 0.0
    short: PerAsset = 0.0

    _why_not_relative = "it is paid on the positions that you hold"

    def bind(self, context: Context) -> Expression:
        long = rates(self.long, context.assets, "the cost of long positions")
        short = rates(self.short, context.assets, "the cost of short positions")
        return context.expression(Kinked(np.zeros_like(long), long, short, is_cost=True))
