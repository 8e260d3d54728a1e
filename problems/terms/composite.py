"""Terms that are built from a risk measure."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, finite_number
from ...core.labels import ByAsset
from ...measures import catalog
from ...measures.applied import Applied
from ...measures.pieces import Clock, ConicForm, Context, Expression, Piece, no_clock
from ...measures.structures import Norm
from ...measures.terms import Term
from .base import ConvexTerm, WeightsTerm
from .polyhedral import Largest
from .sides import Gross

if TYPE_CHECKING:
    import cvxpy as cp


def TrackingError(benchmark: ByAsset) -> Applied:
    """The volatility, per period, of the return in excess of a benchmark with these weights."""
    return catalog.Volatility().relative_to(benchmark)


def RobustCVaR(confidence: float, radius: float, norm: float = 1) -> Term:
    """The worst CVaR over all distributions within a Wasserstein distance of the scenarios.

    `radius` is how far the returns may be moved on average, measured in `norm` (1, 2 or inf). The
    worst case is `CVaR + radius / (1 - confidence) * dual_norm(weights)`, if returns may move
    anywhere. The larger the radius, the nearer the weights are to equal.
    """
    measure = catalog.CVaR(confidence)
    penalties = {1: LargestPosition(), 2: EuclideanNorm(), math.inf: Gross()}
    if not isinstance(norm, Hashable) or norm not in penalties:
        raise InputError(f"The norm of RobustCVaR must be 1, 2 or inf, not {norm!r}.")
    radius = finite_number(radius, "The radius of RobustCVaR", at_least=0)
    return measure + radius / measure.tail_probability() * penalties[norm]


@dataclass(frozen=True, repr=False)
class LargestPosition(WeightsTerm, ConvexTerm):
    """The largest absolute weight."""

    def bind(self, context: Context) -> Expression:
        count = len(context.assets)
        assets, signs = np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count)
        levels = np.tile(context.origin(self.benchmark), 2)
        return context.expression(Largest(assets, signs, levels))


@dataclass(frozen=True, repr=False)
class EuclideanNorm(WeightsTerm, ConvexTerm):
    """The root of the sum of the squared weights."""

    def bind(self, context: Context) -> Expression:
        return context.expression(_Length(context.origin(self.benchmark)))


@dataclass(eq=False)
class _Length(Piece):
    origin: Array

    label = "EuclideanNorm()"
    compact = structured = True

    def structure(self, clock: Clock = no_clock) -> Norm:
        no_rows = np.zeros((0, len(self.origin)))
        diagonal = np.full(len(self.origin), 1 / self.size)
        return Norm(no_rows, np.zeros(0), diagonal=diagonal, centre=self.origin)

    def value(self, weights: Array) -> float:
        return float(np.linalg.norm(weights - self.origin))

    def tangent(self, weights: Array) -> tuple[float, Array]:
        length = self.value(weights)
        return length, (weights - self.origin) / (length or 1.0)

    def to_cvxpy(self, weights: cp.Expression) -> ConicForm:
        import cvxpy as cp

        return cp.norm2((weights - self.origin) / self.size), []
