"""Terms bound to one problem's data: the numeric functions that are evaluated and optimised."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..core.arrays import Array, Indices, Labels, Mask
from ..core.errors import InputError
from ..core.labels import ByAsset, align
from ..scenarios.scenario_set import Scenarios
from .places import WHOLE, Place
from .structures import Structure

if TYPE_CHECKING:
    import cvxpy as cp

ConicForm: TypeAlias = "tuple[cp.Expression, list[cp.Constraint]]"
#: Long work calls this now and then. It raises once the time has run out.
Clock: TypeAlias = Callable[[], object]


def no_clock() -> None:
    """The clock of work that has no time limit."""


class Linear(NamedTuple):
    """`values @ x[columns] + constant`, in the variables of a solver's model."""

    columns: Indices
    values: Array
    constant: float = 0.0


class Layout(Protocol):
    """A solver's model, as a piece sees it. Its `weight_columns` are the weights over `sizes`."""

    weight_columns: Indices
    sizes: Array
    size: float

    def variable(self, piece: Piece) -> int:
        """The piece's own variable."""
        ...

    def rises(self, centre: Array) -> Indices:
        """For each weight, a variable that is at least its rise above `centre`, and at least 0."""
        ...

    def above_branches(self, piece: Piece) -> int:
        """A variable that is at least each of the piece's `branches`, over the piece's `unit`."""
        ...

    def add_caps(self, columns: Indices, values: Array, caps: Array) -> None:
        """Add a row `sum(values * x[columns]) <= cap` for each line."""
        ...


class Piece:
    """A function of the weights that is not linear, and is convex if it is to be optimised.

    The routes ask a piece what it can do, never what it is. Its value and its slopes are in all
    the program's weights, and its models (`formulate`, `structure`, `to_cvxpy`) in what its
    `place` sees of them.
    """

    label: str = "a term"
    #: The size of a typical value.
    unit: float = 1.0
    #: The order of the weights that `unit` is for, and the power of it that the value grows as.
    size: float = 1.0
    degree: float = 1.0
    #: In a plan, the period's weights or its trade.
    place: Place = WHOLE
    #: Whether `expand` gives a Hessian.
    smooth: bool = False
    #: Whether the conic form is small, so that a solver takes it as it is.
    compact: bool = False
    #: Whether it has a `structure`, so that the interior-point method takes it as it is.
    structured: bool = False
    #: Whether `formulate` is exact. Any other piece is a block, which a route has to model.
    polyhedral: bool = False
    #: The expressions that it is the largest of. Their pieces are modelled as any others are.
    branches: tuple[Expression, ...] = ()

    @property
    def is_flat(self) -> bool:
        """Whether it is piecewise linear, in few pieces or in many."""
        return self.polyhedral

    @property
    def anchor(self) -> Array | None:
        """The weights that it is measured from, such as the holdings or a benchmark."""
        return None

    @property
    def homogeneity(self) -> float:
        """The degree of a risk measure that is homogeneous in the weights, and otherwise zero."""
        return 0.0

    def formulate(self, layout: Layout) -> Linear:
        """Add the piece's own variables and rows, and give its value in them."""
        return Linear(np.array([layout.variable(self)]), np.array([self.unit]))

    def structure(self, clock: Clock = no_clock) -> Structure | None:
        """The value divided by `unit`, if the piece is `structured`."""
        return None

    def value(self, weights: Array) -> float:
        raise NotImplementedError

    def tangent(self, weights: Array) -> tuple[float, Array]:
        """The value and a subgradient."""
        raise NotImplementedError

    def expand(self, weights: Array, clock: Clock = no_clock) -> tuple[float, Array, Array]:
        """The value, the gradient and a positive semidefinite Hessian."""
        raise NotImplementedError

    def longest_step(self, weights: Array, target: Array) -> float:
        """How much of the way to `target` stays well within the function's domain."""
        return 1.0

    def at_size(self, size: float) -> Piece:
        """The same function, with its unit set for weights of order `size`."""
        piece = copy.copy(self)
        piece.size, piece.unit = size, self.unit * size**self.degree
        return piece

    def substituted(self, pieces: Mapping[Piece, Piece]) -> Piece:
        """The piece with some of those in its `branches` replaced."""
        return self

    def to_cvxpy(self, weights: cp.Expression) -> ConicForm:
        """The value divided by `unit`, as the least of an expression under constraints."""
        raise NotImplementedError


@dataclass(frozen=True)
class Context:
    """What a term needs to know of the problem that it is in."""

    scenarios: Scenarios
    holdings: Array | None = None
    #: Pieces by key, so that a term that is used twice is modelled once.
    shared: dict[Hashable, Piece] = field(default_factory=dict)
    overlays: tuple[Hashable, ...] = ()

    @property
    def funded(self) -> Mask:
        """Whether each asset takes money to hold, which an overlay does not."""
        return np.asarray(~self.assets.isin(self.overlays))

    @property
    def assets(self) -> Labels:
        return self.scenarios.assets

    def require_holdings(self, term: object) -> Array:
        if self.holdings is None:
            raise InputError(
                f"{term} needs the current holdings.",
                argument="holdings",
                advice="Pass Problem(scenarios, holdings=...), or holdings={} for a book that is "
                "all cash.",
            )
        return self.holdings

    def origin(self, benchmark: ByAsset | None) -> Array:
        """What the weights are measured from: a benchmark's weights, or else zero."""
        if benchmark is None:
            return np.zeros(len(self.assets))
        return align(benchmark, self.assets, "the benchmark")

    def constant(self, value: float) -> Expression:
        return Expression(np.zeros(len(self.assets)), value)

    def expression(self, piece: Piece) -> Expression:
        return Expression(np.zeros(len(self.assets)), 0.0, ((1.0, piece),), piece.unit)


@dataclass(frozen=True, eq=False)
class Expression:
    """`linear @ weights + constant`, plus multiples of pieces.

    `unit` is the size of a typical value: that of its largest part.
    """

    linear: Array
    constant: float = 0.0
    pieces: tuple[tuple[float, Piece], ...] = ()
    unit: float = 0.0

    @property
    def all_pieces(self) -> list[Piece]:
        """Its pieces, each after those that it is made of."""
        found: list[Piece] = []
        for _, piece in self.pieces:
            found += [inner for branch in piece.branches for inner in branch.all_pieces]
            found.append(piece)
        return found

    @property
    def homogeneity(self) -> float:
        """The degree that all its parts but the constant share, or zero if none is known."""
        degrees = {piece.homogeneity for _, piece in self.pieces}
        if self.linear.any():
            degrees.add(1.0)
        return degrees.pop() if len(degrees) == 1 else 0.0

    def value(self, weights: Array) -> float:
        curved = sum(multiple * piece.value(weights) for multiple, piece in self.pieces)
        return float(self.linear @ weights + self.constant + curved)

    def slope(self, weights: Array, known: Mapping[Piece, Array] = {}) -> Array:
        """A subgradient, made of those of the pieces that are `known`."""
        slope = self.linear.copy()
        for multiple, piece in self.pieces:
            slope += multiple * (known[piece] if piece in known else piece.tangent(weights)[1])
        return slope

    def substituted(self, pieces: Mapping[Any, Piece]) -> Expression:
        """The expression with some of its pieces replaced."""
        replaced = tuple(
            (multiple, pieces[piece] if piece in pieces else piece.substituted(pieces))
            for multiple, piece in self.pieces
        )
        return Expression(self.linear, self.constant, replaced, self.unit)

    def replaced(self, pieces: Mapping[Piece, Expression]) -> Expression:
        """The expression with these in the place of some of its pieces."""
        kept = tuple((multiple, piece) for multiple, piece in self.pieces if piece not in pieces)
        total = Expression(self.linear, self.constant, kept)
        for multiple, piece in self.pieces:
            if piece in pieces:
                total += multiple * pieces[piece]
        return Expression(total.linear, total.constant, total.pieces, self.unit)

    def __add__(self, other: Expression) -> Expression:
        linear, constant = self.linear + other.linear, self.constant + other.constant
        return Expression(linear, constant, self.pieces + other.pieces, max(self.unit, other.unit))

    def __rmul__(self, factor: float) -> Expression:
        pieces = tuple((factor * multiple, piece) for multiple, piece in self.pieces if factor)
        unit = abs(factor) * self.unit
        return Expression(factor * self.linear, factor * self.constant, pieces, unit)
