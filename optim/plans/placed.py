"""One period's pieces and expressions, as functions of the weights of all the periods."""

from __future__ import annotations

import copy
import dataclasses
from typing import TYPE_CHECKING

from ...core.arrays import Array
from ...measures.pieces import Clock, ConicForm, Expression, Layout, Linear, Piece, no_clock
from ...measures.places import WHOLE, Place
from ...measures.risk_block import RiskBlock
from ...measures.structures import Powers, Structure

if TYPE_CHECKING:
    import cvxpy as cp


class Placer:
    """Places each piece of a period once, so that one that two terms share stays shared.

    A piece that is measured from the `holdings` sees the period's trade, and any other its weights.
    """

    def __init__(self, weights: Place, trade: Place, holdings: Array) -> None:
        self.weights, self.trade, self._holdings = weights, trade, holdings
        self._placed: dict[Piece, Piece] = {}

    def place_from(self, origin: Array | None) -> Place:
        # By identity: a benchmark may have the same numbers as the holdings, and does not move.
        return self.trade if origin is self._holdings else self.weights

    def expression(self, stated: Expression) -> Expression:
        pieces = tuple((multiple, self._piece(piece)) for multiple, piece in stated.pieces)
        return dataclasses.replace(stated, linear=self.weights.spread(stated.linear), pieces=pieces)

    def _piece(self, piece: Piece) -> Piece:
        if piece not in self._placed:
            self._placed[piece] = self._new(piece)
        return self._placed[piece]

    def _new(self, piece: Piece) -> Piece:
        if isinstance(piece, RiskBlock):
            return dataclasses.replace(piece, place=self.weights)
        if piece.branches:
            twin = copy.copy(piece)
            twin.branches = tuple(map(self.expression, piece.branches))
            return twin
        return placed(piece, self.place_from(piece.anchor))


def placed(piece: Piece, place: Place) -> Piece:
    """A piece that is not made of others, as a function of all the weights."""
    return piece if place is WHOLE else _Placed(piece, place)


class _Placed(Piece):
    """A piece of what `place` sees."""

    def __init__(self, piece: Piece, place: Place) -> None:
        self._piece, self.place = piece, place
        self.label, self.unit = piece.label, piece.unit
        self.size, self.degree = piece.size, piece.degree
        self.smooth, self.compact, self.polyhedral = piece.smooth, piece.compact, piece.polyhedral
        # Of a trade, the interior-point method takes only powers whole.
        is_trade = place.earlier is not None
        self.structured = isinstance(piece.structure(), Powers) if is_trade else piece.structured

    @property
    def is_flat(self) -> bool:
        return self._piece.is_flat

    @property
    def anchor(self) -> Array | None:
        anchor = self._piece.anchor
        return None if anchor is None else self.place.spread(anchor)

    def formulate(self, layout: Layout) -> Linear:
        return self._piece.formulate(layout) if self.polyhedral else super().formulate(layout)

    def structure(self, clock: Clock = no_clock) -> Structure | None:
        return self._piece.structure(clock)

    def to_cvxpy(self, weights: cp.Expression) -> ConicForm:
        return self._piece.to_cvxpy(weights)

    def value(self, weights: Array) -> float:
        return self._piece.value(self.place.of(weights))

    def tangent(self, weights: Array) -> tuple[float, Array]:
        value, slope = self._piece.tangent(self.place.of(weights))
        return value, self.place.spread(slope)

    def expand(self, weights: Array, clock: Clock = no_clock) -> tuple[float, Array, Array]:
        value, slope, hessian = self._piece.expand(self.place.of(weights), clock)
        return value, self.place.spread(slope), self.place.spread_hessian(hessian)

    def longest_step(self, weights: Array, target: Array) -> float:
        return self._piece.longest_step(self.place.of(weights), self.place.of(target))
