"""From a problem to a `Program`, in units that suit the size of its weights."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Array
from ..measures.pieces import Expression, Piece
from ..measures.terms import Constraint, Term
from ..problems.bounds import AssetRule, Box
from ..problems.integer import BoundRule, IntegerRule
from ..problems.problem import Problem, context_of
from ..problems.terms.base import CurvedPiece
from .program import Program, Row
from .sizing import first_size, size_for, spread_of


class Binder:
    """Binds the terms of one problem, so that a piece that two terms use is modelled once."""

    def __init__(
        self, problem: Problem, size: float | None = None, spread: Array | None = None
    ) -> None:
        self.context = context_of(problem)
        self._resized: dict[Piece, Piece] = {}
        self._latest: tuple[Term, Expression] | None = None
        rules, assets = problem.constraints, problem.assets
        rows: list[Row] = []
        boxes: dict[str, Box] = {}
        for name, rule in rules.items():
            if isinstance(rule, Constraint):
                bound = rule.term.bind(self.context)
                rows.append(Row(name, bound, rule.lower, rule.upper, rule.penalty))
            elif isinstance(rule, AssetRule) and rule.penalty:
                rows += _soft_rows(name, rule.box(self.context), rule.penalty)
            elif isinstance(rule, AssetRule):
                boxes[name] = rule.box(self.context)
        zero, even = self.context.constant(0.0), np.ones(len(assets))
        program = Program(assets, zero, tuple(rows), boxes, {}, 1.0, even)
        if spread is None:
            spread = spread_of(program, problem.scenarios)
        program = program.replace(spread=spread)
        self._size = size or first_size(program)
        self._sizes = self._size * program.spread
        if resized := self._at_size(program.pieces):
            program = program.substituted(resized)
        integers = {
            name: BoundRule(rule, self.context, self._size)
            for name, rule in rules.items()
            if isinstance(rule, IntegerRule)
        }
        #: The constraints, with an objective of zero.
        self.program = program.replace(size=self._size, integers=integers)

    @classmethod
    def for_weights(cls, problem: Problem, weights: Array) -> Binder:
        """A binder whose tolerances suit these weights."""
        binder = cls(problem)
        size = size_for(binder.program, weights)
        return binder if size == binder.program.size else cls(problem, size)

    def bind(self, term: Term) -> Expression:
        """The last result is kept, as a solve asks for its goal several times."""
        if self._latest is None or self._latest[0] is not term:
            stated = term.bind(self.context)
            self._latest = term, stated.substituted(self._at_size(stated.all_pieces))
        return self._latest[1]

    def _at_size(self, pieces: list[Piece]) -> dict[Piece, Piece]:
        for piece in pieces:
            if isinstance(piece, CurvedPiece) and (self._sizes != 1).any():
                self._resized.setdefault(piece, piece.at_sizes(self._sizes))
            elif self._size != 1:
                resized = piece.substituted(self._resized).at_size(self._size)
                self._resized.setdefault(piece, resized)
        return self._resized


def _soft_rows(name: str, box: Box, penalty: float) -> list[Row]:
    rows = []
    for asset in np.flatnonzero(np.isfinite(box.lower) | np.isfinite(box.upper)).tolist():
        weight = Expression(np.eye(1, len(box.lower), asset)[0], -box.origin[asset], unit=1.0)
        rows.append(Row(name, weight, box.lower[asset], box.upper[asset], penalty, asset))
    return rows
