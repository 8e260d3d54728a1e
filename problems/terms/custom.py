"""A user's own cvxpy expression as a term."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, warn
from ...measures.arguments import UserFunction, excerpt
from ...measures.pieces import ConicForm, Context, Expression
from ...measures.shapes import Shape
from ...measures.terms import Term
from .base import CurvedPiece

if TYPE_CHECKING:
    import cvxpy as cp

# Beyond this size, the argument of an atom that cannot be rescaled may mislead a solver.
_LARGE_ARGUMENT = 1e4
# A value below this is a rounded zero, and says nothing of the function's scale.
_LEAST_SCALE = 1e-30
# A step that is too small to matter, from the edge of a function's domain to its inside.
_INWARD = 1e-9
# The atoms that are homogeneous only in all their arguments together, and those of degree two.
_JOINTLY = ("maximum", "minimum", "rel_entr", "kl_div")
_QUADRATIC = ("quad_over_lin", "quad_form")


@dataclass(frozen=True, repr=False)
class Custom(Term):
    """`fn(weights)`: one convex or concave cvxpy expression of the weights, in `assets` order.

    >>> import cvxpy as cp
    >>> concentration = Custom(lambda weights: cp.sum_squares(weights)) <= 0.2
    """

    fn: Callable[[cp.Expression], cp.Expression]

    _why_not_relative = "subtract the benchmark's weights inside your function"

    def __post_init__(self) -> None:
        object.__setattr__(self, "fn", UserFunction(self.fn))

    @property
    def shape(self) -> Shape:
        # The shape is not known until the number of assets is, so the problem checks it.
        return "affine"

    def bind(self, context: Context) -> Expression:
        count = len(context.assets)
        piece = _Function(self, count)
        if piece.expression.is_affine():
            constant, slope = piece.tangent(np.zeros(count))
            return Expression(slope, constant, unit=float(np.abs(slope).max()) or 1.0)
        return piece.sign * context.expression(piece)


class _Function(CurvedPiece):
    """The user's function, or minus it if it is concave."""

    def __init__(self, term: Custom, count: int) -> None:
        import cvxpy as cp

        self.fn, self.label, self.variable = term.fn, str(term), cp.Variable(count)
        try:
            given = self.fn(self.variable)
        except Exception as error:
            raise InputError(
                f"{term} failed on a cvxpy vector of {count}: {excerpt(error)}"
            ) from error
        if not isinstance(given, cp.Expression) or given.size != 1:
            raise InputError(
                f"{term} must give one scalar cvxpy expression, not {excerpt(repr(given))}."
            )
        if [variable.id for variable in given.variables()] != [self.variable.id]:
            raise InputError(f"{term} must depend on the weights, and on no other variable.")
        if not (given.is_convex() or given.is_concave()):
            raise InputError(
                f"{term} is neither convex nor concave by cvxpy's rules: {excerpt(given)}."
            )
        self.sign = 1.0 if given.is_convex() else -1.0
        self.expression = self.sign * cp.sum(given)
        self.unit = self.typical_value(np.ones(count))

    def typical_value(self, sizes: Array) -> float:
        count = len(sizes)
        probes = (np.full(count, 1 / count), np.linspace(0.1, 1.9, count) / count)
        values = [abs(self.value(sizes * probe)) for probe in probes]
        return max((value for value in values if _LEAST_SCALE < value < np.inf), default=1.0)

    def value(self, weights: Array) -> float:
        self.variable.value = weights
        with np.errstate(all="ignore"):
            value = float(np.asarray(self.expression.value))
        return np.inf if np.isnan(value) else value

    def tangent(self, weights: Array) -> tuple[float, Array]:
        # At the edge of the domain, as for an entropy at zero, the tangent is taken just inside.
        for point in (weights, weights + _INWARD):
            value, slope = self.value(point), self._slope(point)
            if slope is not None and np.isfinite(slope).all():
                return value + float(slope @ (weights - point)), slope
        raise InputError(f"{self.label} has no slope at some weights, and this problem needs one.")

    def _slope(self, point: Array) -> Array | None:
        import cvxpy as cp

        try:
            slope = self.expression.grad[self.variable]
        except NotImplementedError:  # Some atoms have no gradient in cvxpy, but a dual gives one.
            held = self.variable == point
            cp.Problem(cp.Minimize(self.expression), [held]).solve("CLARABEL")
            slope = None if held.dual_value is None else -held.dual_value
        if slope is None:
            return None
        return np.asarray(slope.toarray() if hasattr(slope, "toarray") else slope, float).ravel()

    def to_cvxpy(self, weights: cp.Expression) -> ConicForm:
        import cvxpy as cp

        if self.sizes is None:
            return self.sign / self.unit * cp.sum(self.fn(weights)), []
        count = len(self.sizes)
        self.variable.value = self.sizes * np.linspace(0.1, 1.9, count) / count
        return self._rescaled(self.expression, weights) / self.unit, []

    def _rescaled(self, part: Any, weights: cp.Expression) -> Any:
        """The same function of `weights`, with the arguments of its atoms of order one.

        A solver's helper variables take the size of those arguments. If they are millions, it
        reports wrong optima and calls feasible limits infeasible.
        """
        import cvxpy as cp

        if part is self.variable:
            return weights
        if part.is_constant():
            return part
        arguments = [self._rescaled(argument, weights) for argument in part.args]
        name = _scalable_atoms().get(_family(part))
        count = len(arguments) if name in _JOINTLY else 1
        with np.errstate(all="ignore"):
            scale = max(np.abs(each.value).max() for each in part.args[:count])
        if name is None and scale > _LARGE_ARGUMENT and not part.is_atom_affine():
            warn(
                f"{self.label} gives {_family(part)} an argument of about {scale:.0e}, on which a"
                " solver can report a wrong optimum. Divide the weights by the size of the book."
            )
        if name is None or not 0 < scale < np.inf:
            return part.copy(arguments)
        scaled = [argument / scale for argument in arguments[:count]] + arguments[count:]
        if name == "huber":  # Its threshold is in the unit of its argument.
            return scale**2 * cp.huber(scaled[0], part.M.value / scale)
        if name == "entr":  # entr(s * x) = s * (entr(x) - log(s) * x)
            return scale * (part.copy(scaled) - np.log(scale) * scaled[0])
        if name == "power":
            return scale ** float(part.p.value) * part.copy(scaled)
        degree = 2 if name in _QUADRATIC else 1
        return scale**degree * part.copy(scaled)


@cache
def _scalable_atoms() -> dict[str, str]:
    """The cvxpy function that makes each atom from which a factor can be taken out.

    cvxpy renames its atoms' classes between versions, so they are found by calling the functions.
    """
    import cvxpy as cp

    x = cp.Variable(2)
    plain = ("abs", "max", "min", "entr", "pnorm", "norm1", "norm_inf", "geo_mean", "huber")
    further: dict[str, list[Any]] = {name: [] for name in plain}
    further |= {name: [x] for name in _JOINTLY}
    further |= {"sum_largest": [1], "dotsort": [np.ones(2)], "power": [2]}
    further |= {"quad_over_lin": [1], "quad_form": [np.eye(2)]}
    return {_family(getattr(cp, name)(x, *rest)): name for name, rest in further.items()}


def _family(atom: object) -> str:
    """An atom and its approximation by second-order cones scale alike."""
    return type(atom).__name__.removesuffix("Approx")
