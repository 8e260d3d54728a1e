"""The term algebra: functions of the weights that add, scale and compare."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from ..core.errors import InputError, finite_number, positive_number
from ..core.labels import ByAsset
from ..scenarios.risk_models.base import RiskModel
from ..scenarios.scenario_set import ScenariosLike
from .arguments import call_text, state_of
from .pieces import Context, Expression
from .rule import Rule
from .series import Benchmark
from .shapes import Shape, Shaped, describe_multiple, require_shape, scaled_shape

# A longer sum is cut short in names and messages.
_MOST_PARTS_SHOWN = 20


class Term(Shaped):
    """A function of the portfolio's weights.

    Terms add, subtract, and multiply or divide by a number. `<=`, `>=` or `==` with a number makes
    a `Constraint`. Between two terms `==` is a plain comparison. `shape` says how a term curves in
    the weights: "affine", "convex", "concave" or "neither".
    """

    # Without this, a NumPy number on the left would swallow the term into an array.
    __array_ufunc__ = None
    #: Whether it is a figure of the portfolio's return, and not of the weights alone.
    _is_of_returns: ClassVar[bool] = False
    _why_not_relative: ClassVar[str] = "it is a figure of your own weights"

    def __init_subclass__(cls) -> None:
        # A dataclass writes its own __eq__ unless the class has one, and `term == 0.02` would
        # then be False rather than a constraint.
        for name in ("__eq__", "__hash__"):
            if name not in vars(cls):
                setattr(cls, name, getattr(cls, name))

    def bind(self, context: Context) -> Expression:
        """The term in numbers, for the assets, scenarios and holdings of one problem."""
        raise NotImplementedError

    def summands(self) -> tuple[tuple[float, Term], ...]:
        """The term as multiples of simple terms, without its constant."""
        return ((1.0, self),)

    def between(self, lower: float | None, upper: float | None) -> Constraint:
        """The constraint `lower <= term <= upper`. None is no limit."""
        low, high = -math.inf, math.inf
        if lower not in (None, low):
            low = finite_number(lower, "The lower limit")
        if upper not in (None, high):
            high = finite_number(upper, "The upper limit")
        return Constraint(self, low, high)

    def on(self, scenarios: ScenariosLike | RiskModel) -> Term:
        """The term on another scenario set. One that does not depend on scenarios refuses."""
        raise InputError(f"{self} does not depend on the scenarios, so it cannot be set on others.")

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: Benchmark = None, scale: float = 1
    ) -> Term:
        """The term against a benchmark, given by weights or by returns, if that has a meaning."""
        raise InputError(
            f"{self} cannot be relative to a benchmark: {self._why_not_relative}. In a sum, put "
            ".relative_to on the other terms."
        )

    def soft(self, penalty: float) -> NoReturn:
        """Refused: only a limit can be soft."""
        raise InputError(f"{self} is not a limit yet. Write ({self} <= limit).soft(penalty).")

    def __add__(self, other: Term | float) -> Term:
        if not isinstance(other, Term):
            other = Sum((), finite_number(other, "A number that is added to a term"))
        return Sum(self.summands() + other.summands(), _constant(self) + _constant(other))

    def __radd__(self, other: float) -> Term:
        return self + other

    def __sub__(self, other: Term | float) -> Term:
        if not isinstance(other, Term):
            other = finite_number(other, "A number that is subtracted from a term")
        return self + -other

    def __rsub__(self, other: float) -> Term:
        return -self + other

    def __neg__(self) -> Term:
        return self * -1

    def __mul__(self, other: float) -> Term:
        if isinstance(other, Term):
            raise InputError(f"The product of {self} and {other} is not convex.")
        factor = finite_number(other, f"The multiplier of {self}")
        scaled = tuple((factor * multiple, term) for multiple, term in self.summands())
        return Sum(scaled, factor * _constant(self))

    def __rmul__(self, other: float) -> Term:
        return self * other

    def __truediv__(self, other: Term | float) -> Term:
        if isinstance(other, Term):
            return Ratio(self, other)
        divisor = finite_number(other, f"The divisor of {self}")
        if divisor == 0:
            raise InputError(f"Cannot divide {self} by zero.")
        return self * (1 / divisor)

    def __le__(self, limit: Term | float) -> Constraint:
        if isinstance(limit, Term):
            return self - limit <= 0
        return Constraint(self, -math.inf, finite_number(limit, f"The limit on {self}"))

    def __ge__(self, limit: Term | float) -> Constraint:
        if isinstance(limit, Term):
            return self - limit >= 0
        return Constraint(self, finite_number(limit, f"The limit on {self}"), math.inf)

    def __lt__(self, limit: object) -> Constraint:
        raise InputError(f"A limit on {self} cannot be strict: use <= or >=.")

    __gt__ = __lt__

    def __eq__(self, other: object) -> Any:
        if isinstance(other, numbers.Real | np.ndarray):
            limit = finite_number(other, f"The limit on {self}")
            return Constraint(self, limit, limit)
        return self is other or (type(self) is type(other) and state_of(self) == state_of(other))

    def __hash__(self) -> int:
        return hash((type(self), state_of(self)))

    def __str__(self) -> str:
        return call_text(self)

    def __repr__(self) -> str:
        return str(self)


class Compound(Term):
    """A term made of others, which passes `on` and `relative_to` to them."""

    @property
    def _operands(self) -> tuple[Term, ...]:
        raise NotImplementedError

    def _with_operands(self, operands: Sequence[Term]) -> Term:
        raise NotImplementedError

    def on(self, scenarios: ScenariosLike | RiskModel) -> Term:
        """Each figure of the return on another scenario set. Those of the weights alone stay."""
        return self._with_return_figures(lambda part: part.on(scenarios))

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: Benchmark = None, scale: float = 1
    ) -> Term:
        """Every part on the active weights, or each figure of the return in excess of `returns`."""

        def relative(part: Term) -> Term:
            return part.relative_to(weights, returns=returns, scale=scale)

        return swapped(self, relative) if returns is None else self._with_return_figures(relative)

    def _with_return_figures(self, change: Callable[[Term], Term]) -> Term:
        if not any(part._is_of_returns for part in parts(self)):
            raise InputError(f"{self} depends on the weights alone, not on scenarios or returns.")
        return swapped(self, lambda part: change(part) if part._is_of_returns else part)


@dataclass(frozen=True, repr=False)
class Sum(Compound):
    """Multiples of simple terms, plus a constant."""

    parts: tuple[tuple[float, Term], ...]
    constant: float = 0.0

    @property
    def shape(self) -> Shape:
        curved = {scaled_shape(*part) for part in self.parts} - {"affine"}
        if not curved:
            return "affine"
        return curved.pop() if len(curved) == 1 else "neither"

    def summands(self) -> tuple[tuple[float, Term], ...]:
        return self.parts

    @property
    def _operands(self) -> tuple[Term, ...]:
        return tuple(term for _, term in self.parts)

    def _with_operands(self, operands: Sequence[Term]) -> Term:
        scaled = [k * term for (k, _), term in zip(self.parts, operands, strict=True)]
        summands = tuple(summand for part in scaled for summand in part.summands())
        return Sum(summands, self.constant + sum(map(_constant, scaled)))

    def bind(self, context: Context) -> Expression:
        total = context.constant(self.constant)
        for multiple, term in self.parts:
            total += multiple * term.bind(context)
        return total

    def __str__(self) -> str:
        texts = [describe_multiple(*part) for part in self.parts[:_MOST_PARTS_SHOWN]]
        if len(self.parts) > _MOST_PARTS_SHOWN:
            texts.append(f"... ({len(self.parts):,} terms in all)")
        if self.constant or not texts:
            texts.append(f"{self.constant:g}")
        total = texts[0]
        for text in texts[1:]:
            total += f" - {text[1:]}" if text.startswith("-") else f" + {text}"
        return total


@dataclass(frozen=True, repr=False)
class Ratio(Compound):
    """One term over another. It can be evaluated, or maximised as a whole objective."""

    numerator: Term
    denominator: Term

    shape = "neither"

    @property
    def _operands(self) -> tuple[Term, ...]:
        return self.numerator, self.denominator

    def _with_operands(self, operands: Sequence[Term]) -> Term:
        return Ratio(*operands)

    def __mul__(self, other: float) -> Term:
        return Ratio(self.numerator * other, self.denominator)

    def convex_alternative(self) -> str:
        return (
            "A ratio can only be maximised, as the whole objective. Write a floor r on a / b as "
            "a - r * b >= 0."
        )

    def bind(self, context: Context) -> Expression:
        raise InputError(f"{self} cannot be part of a sum. {self.convex_alternative()}")

    def __str__(self) -> str:
        sides = (self.numerator, self.denominator)
        return " / ".join(f"({side})" if isinstance(side, Sum) else str(side) for side in sides)


@dataclass(frozen=True, repr=False)
class Constraint(Rule):
    """`lower <= term <= upper`, made by comparing a term with a number."""

    term: Term
    lower: float
    upper: float
    penalty: float | None = None

    def __post_init__(self) -> None:
        if self.lower > self.upper:
            raise InputError(
                f"The lower limit on {self.term}, {self.lower:g}, is above the upper, "
                f"{self.upper:g}."
            )
        if self.upper < math.inf:
            require_shape(self.term, "convex", "capped", "limit")
        if self.lower > -math.inf:
            require_shape(self.term, "concave", "given a floor", "limit")

    def soft(self, penalty: float) -> Self:
        """The limit may be broken, at a cost to the objective of `penalty` per unit of breach."""
        return dataclasses.replace(self, penalty=positive_number(penalty, "penalty"))

    def on(self, scenarios: ScenariosLike | RiskModel) -> Self:
        """The same limit on `term.on(scenarios)`."""
        return dataclasses.replace(self, term=self.term.on(scenarios))

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: Benchmark = None, scale: float = 1
    ) -> Self:
        """The same limit on `term.relative_to(...)`."""
        return dataclasses.replace(
            self, term=self.term.relative_to(weights, returns=returns, scale=scale)
        )

    def __repr__(self) -> str:
        if self.lower == self.upper:
            text = f"{self.term} == {self.upper:g}"
        elif self.lower == -math.inf:
            text = f"{self.term} <= {self.upper:g}"
        elif self.upper == math.inf:
            text = f"{self.term} >= {self.lower:g}"
        else:
            text = f"{self.lower:g} <= {self.term} <= {self.upper:g}"
        return text if self.penalty is None else f"{text} (soft, penalty {self.penalty:g})"


def parts(term: Term) -> list[Term]:
    """The simple terms that a term is made of."""
    if isinstance(term, Compound):
        return [part for operand in term._operands for part in parts(operand)]
    return [term]


def swapped(term: Term, swap: Callable[[Term], Term]) -> Term:
    """The same term, with `swap(part)` in the place of each simple term."""
    if isinstance(term, Compound):
        return term._with_operands([swapped(operand, swap) for operand in term._operands])
    return swap(term)


def _constant(term: Term) -> float:
    return term.constant if isinstance(term, Sum) else 0.0
