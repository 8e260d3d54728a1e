"""A fixed fee for each trade."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...measures.pieces import Context, Expression
from ...measures.shapes import Shape
from ...measures.terms import Term
from ..tally import Tally, each_of, nothing_or_any
from .base import OwnsArguments, PerAsset, rates


@dataclass(frozen=True, repr=False)
class TicketCost(OwnsArguments, Term):
    """`fee` for each asset that is traded, whatever the size: one number, or one per asset.

    A fee is in the unit of the weights, so 10 on a book of 1,000,000 is 1e-5. It is paid once.
    The term can be minimised or capped, and needs integer variables.
    """

    fee: PerAsset

    _why_not_relative = "it is measured from the problem's holdings, which with_holdings sets"

    @property
    def shape(self) -> Shape:
        return "neither"

    @property
    def _is_searchable(self) -> bool:
        return True

    def convex_alternative(self) -> str:
        return "It can only be minimised or capped, alone or in a sum."

    def bind(self, context: Context) -> Expression:
        fees = rates(self.fee, context.assets, "the ticket cost")
        holdings = context.require_holdings(self)
        if not fees.any():
            return context.constant(0.0)
        states = nothing_or_any(fees[np.flatnonzero(fees)])
        tally = Tally(str(self), each_of(fees > 0), holdings, states)
        return context.expression(context.shared.setdefault(self, tally))
