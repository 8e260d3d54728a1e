"""Terms of the trade from the current holdings to the new weights."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ...core.errors import finite_number
from ...measures.pieces import Clock, ConicForm, Context, Expression, no_clock
from ...measures.structures import Powers
from .base import ConvexTerm, CurvedPiece, PerAsset, rates
from .polyhedral import Kinked

if TYPE_CHECKING:
    import cvxpy as cp


class TradeTerm(ConvexTerm):
    """A convex function of `weights - holdings`."""

    _why_not_relative = "it is measured from the problem's holdings, which with_holdings sets"


@dataclass(frozen=True, repr=False)
class Turnover(TradeTerm):
    """`sum(abs(weights - holdings))`: the total bought plus the total sold."""

    def bind(self, context: Context) -> Expression:
        ones = np.ones(len(context.assets))
        return context.expression(Kinked(context.require_holdings(self), ones, ones))


@dataclass(frozen=True, repr=False)
class TradingCost(TradeTerm):
    """`sum(rate * abs(weights - holdings))`, with one rate or one per asset; 0.001 is 10 bp.

    With `sell`, that is the rate on sales, short ones included, and `rate` is that on purchases.
    It is paid once. Divide it by the holding period to set it against a one-period mean.
    """

    rate: PerAsset
    sell: PerAsset | None = None

    def bind(self, context: Context) -> Expression:
        buy = rates(self.rate, context.assets, "the trading cost")
        sell = buy if self.sell is None else rates(self.sell, context.assets, "the cost of sales")
        return context.expression(Kinked(context.require_holdings(self), buy, sell, is_cost=True))


@dataclass(frozen=True, repr=False)
class MarketImpact(TradeTerm):
    """`sum(coefficient * abs(weights - holdings) ** exponent)`: a cost that outgrows the trade."""

    coefficient: PerAsset
    exponent: float = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        finite_number(self.exponent, "The exponent of MarketImpact", at_least=1)

    def bind(self, context: Context) -> Expression:
        coefficient = rates(self.coefficient, context.assets, "the market impact")
        holdings = context.require_holdings(self)
        if self.exponent == 1:
            return context.expression(Kinked(holdings, coefficient, coefficient, is_cost=True))
        return context.expression(PowersOfMoves(holdings, coefficient, self.exponent, str(self)))


@dataclass(eq=False)
class PowersOfMoves(CurvedPiece):
    """`sum(coefficient * abs(weights - centre) ** exponent)`."""

    centre: Array
    coefficient: Array
    exponent: float
    label: str
    structured = True

    def __post_init__(self) -> None:
        self.unit, self.degree = float(self.coefficient.max()) or 1.0, self.exponent

    @property
    def anchor(self) -> Array:
        return self.centre

    def structure(self, clock: Clock = no_clock) -> Powers:
        return Powers(self.centre, self.coefficient / self.unit, self.exponent)

    def typical_value(self, sizes: Array) -> float:
        return float((self.coefficient * sizes**self.exponent).max()) or 1.0

    def value(self, weights: Array) -> float:
        return float(self.coefficient @ np.abs(weights - self.centre) ** self.exponent)

    def tangent(self, weights: Array) -> tuple[float, Array]:
        move = weights - self.centre
        slope = self.exponent * np.sign(move) * np.abs(move) ** (self.exponent - 1)
        return self.value(weights), self.coefficient * slope

    def to_cvxpy(self, weights: cp.Expression) -> ConicForm:
        import cvxpy as cp

        sizes = 1.0 if self.sizes is None else self.sizes
        powers = cp.power(cp.abs((weights - self.centre) / sizes), self.exponent)
        return (self.coefficient * sizes**self.exponent / self.unit) @ powers, []
