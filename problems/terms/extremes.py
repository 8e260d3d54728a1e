"""`Max` and `Min`: the worst of several terms."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, finite_number
from ...core.labels import list_labels
from ...measures.applied import Applied
from ...measures.arguments import comparable
from ...measures.base import RiskMeasure
from ...measures.pieces import Context, Expression, Layout, Linear, Piece
from ...measures.shapes import Shape
from ...measures.terms import Compound, Sum, Term

# A longer list of terms is cut short in names and messages.
_MOST_SHOWN = 6


@dataclass(frozen=True, repr=False, init=False)
class Extreme(Compound):
    """The largest of its terms, or with a `_sign` of -1 the smallest."""

    terms: tuple[Term, ...]
    _sign: ClassVar[float]

    def __init__(self, *terms: Term | float) -> None:
        name = type(self).__name__
        if len(terms) == 1 and isinstance(terms[0], list | tuple):
            raise InputError(f"{name} takes its terms one by one. For a list, write {name}(*list).")
        if not any(isinstance(term, Term) for term in terms):
            raise InputError(f"{name} needs at least one term, such as CVaR(0.95) or Mean().")
        what = f"An argument of {name} that is not a term"
        given = tuple(t if isinstance(t, Term) else Sum((), finite_number(t, what)) for t in terms)
        object.__setattr__(self, "terms", given)
        for term in given:
            if term.shape not in ("affine", self.shape):
                raise self._wrong_shape(term)

    @property
    def shape(self) -> Shape:
        return "convex" if self._sign > 0 else "concave"

    @property
    def _operands(self) -> tuple[Term, ...]:
        return self.terms

    def _with_operands(self, operands: Sequence[Term]) -> Self:
        return type(self)(*operands)

    def bind(self, context: Context) -> Expression:
        if self not in context.shared:
            branches = tuple(self._sign * term.bind(context) for term in self.terms)
            for term, branch in zip(self.terms, branches, strict=True):
                # A user's function shows its shape only now.
                if any(multiple < 0 for multiple, _ in branch.pieces):
                    raise self._wrong_shape(term)
            context.shared[self] = _Highest(branches, str(self))
        return self._sign * context.expression(context.shared[self])

    def _wrong_shape(self, term: Term) -> InputError:
        return InputError(
            f"{type(self).__name__} takes {self.shape} terms, and {term} is not one. "
            f"{term.convex_alternative()}".strip()
        )

    def __str__(self) -> str:
        return f"{type(self).__name__}({list_labels(map(str, self.terms), _MOST_SHOWN)})"


class Max(Extreme):
    """The largest of some convex terms or numbers, such as a risk under each of several models.

    >>> market = tf.sample_market()
    >>> Max(tf.CVaR(0.95), 0.5 * tf.CVaR(0.95).on(market.window(last=250)))
    Max(CVaR(0.95), 0.5 * CVaR(0.95).on(250 scenarios))
    """

    _sign = 1.0

    @property
    def _is_measure(self) -> bool:
        scalings = {_scaling(term) for term in self.terms}
        return len(scalings) == 1 and None not in scalings

    def block(self, context: Context) -> Piece:
        """The whole as one piece, which scales with the active weights as each term does."""
        if not self._is_measure:
            raise InputError(
                f"{self} can be attributed only if its terms are risk measures of one degree, "
                "against the same benchmark weights or none. Attribute them one at a time."
            )
        return self.bind(context).pieces[0][1]


class Min(Extreme):
    """The smallest of some concave terms or numbers, such as the mean under several forecasts.

    >>> Min(tf.Weight("Gold"), 0.1)
    Min(Weight([Gold]), 0.1)
    """

    _sign = -1.0


def _scaling(term: Term) -> tuple[float, Hashable] | None:
    """The degree of a multiple of a homogeneous measure, and the benchmark that it is about."""
    if isinstance(term, Sum):
        return _scaling(term.parts[0][1]) if len(term.parts) == 1 and not term.constant else None
    if isinstance(term, RiskMeasure):
        term = Applied(term)
    if not isinstance(term, Applied) or term.benchmark_returns is not None:
        return None
    degree = term.measure.properties.degree
    return None if degree is None else (degree, comparable(term.benchmark))


class _Highest(Piece):
    """A variable that lies above each branch. Their pieces keep their own models, and routes."""

    polyhedral = True

    def __init__(self, branches: tuple[Expression, ...], label: str) -> None:
        self.branches, self.label = branches, label
        self.unit = max(branch.unit for branch in branches) or 1.0
        self.degree = max((p.degree for each in branches for _, p in each.pieces), default=1.0)

    @property
    def anchor(self) -> Array | None:
        """The one that all its pieces are measured from, if they share one."""
        anchors = [piece.anchor for branch in self.branches for _, piece in branch.pieces]
        return anchors[0] if len(set(map(comparable, anchors))) == 1 else None

    @property
    def homogeneity(self) -> float:
        degrees = {branch.homogeneity for branch in self.branches}
        if len(degrees) > 1 or any(branch.constant for branch in self.branches):
            return 0.0
        return degrees.pop()

    def value(self, weights: Array) -> float:
        return max(branch.value(weights) for branch in self.branches)

    def tangent(self, weights: Array) -> tuple[float, Array]:
        values = [branch.value(weights) for branch in self.branches]
        highest = int(np.argmax(values))
        return values[highest], self.branches[highest].slope(weights)

    def formulate(self, layout: Layout) -> Linear:
        return Linear(np.array([layout.above_branches(self)]), np.array([self.unit]))

    def substituted(self, pieces: Mapping[Piece, Piece]) -> Piece:
        if not any(piece in pieces for branch in self.branches for piece in branch.all_pieces):
            return self
        twin = copy.copy(self)
        twin.branches = tuple(branch.substituted(pieces) for branch in self.branches)
        return twin
