"""The term algebra: functions of the weights that add, scale and compare."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from ..core.errors import InputError, finite_number, positive_number
from ..core.labels import list_labels
from ..scenarios.scenario_set import Scenarios
from .pieces import Context, Expression

Shape: TypeAlias = Literal["affine", "convex", "concave", "neither"]


class Term:
    """A function of the portfolio's weights.

    Terms add, subtract, and multiply or divide by a number. `<=`, `>=` or `==` with a number makes
    a `Constraint`. Between two terms `==` is a plain comparison.
    """

    # Without this, a NumPy number on the left would swallow the term into an array.
    __array_ufunc__ = None

    def __init_subclass__(cls) -> None:
        # A dataclass writes its own __eq__ unless the class has one, and `term == 0.02` would
        # then be False rather than a constraint.
        for name in ("__eq__", "__hash__"):
            if name not in vars(cls):
                setattr(cls, name, getattr(cls, name))

    @property
    def shape(self) -> Shape:
        """How the term curves in the weights."""
        raise NotImplementedError

    def bind(self, context: Context) -> Expression:
        """The term in numbers, for the assets, scenarios and holdings of one problem."""
        raise NotImplementedError

    def summands(self) -> tuple[tuple[float, Term], ...]:
        """The term as multiples of simple terms, without its constant."""
        return ((1.0, self),)

    def convex_alternative(self) -> str:
        """What to use instead, as a sentence, for a term that cannot be optimised."""
        return ""

    def between(self, lower: float | None, upper: float | None) -> Constraint:
        """The constraint `lower <= term <= upper`. None is no limit."""
        low = -math.inf if lower in (None, -math.inf) else finite_number(lower, "The lower limit")
        high = math.inf if upper in (None, math.inf) else finite_number(upper, "The upper limit")
        return Constraint(self, low, high)

    def __add__(self, other: Term | float) -> Term:
        if not isinstance(other, Term):
            other = Sum((), finite_number(other, f"What is added to {self}"))
        parts = self.summands() + other.summands()
        return Sum(parts, _constant(self) + _constant(other))

    def __radd__(self, other: float) -> Term:
        return self + other

    def __sub__(self, other: Term | float) -> Term:
        if not isinstance(other, Term):
            other = finite_number(other, f"What is subtracted from {self}")
        return self + -other

    def __rsub__(self, other: float) -> Term:
        return -self + other

    def __neg__(self) -> Term:
        return self * -1

    def __mul__(self, other: float) -> Term:
        if isinstance(other, Term):
            raise InputError(f"The product of {self} and {other} is not convex.")
        factor = finite_number(other, f"The multiplier of {self}")
        parts = tuple((factor * multiple, term) for multiple, term in self.summands())
        return Sum(parts, factor * _constant(self))

    def __rmul__(self, other: float) -> Term:
        return self * other

    def __truediv__(self, other: Term | float) -> Term:
        if isinstance(other, Term):
            return Ratio(self, other)
        if finite_number(other, f"The divisor of {self}") == 0:
            raise InputError(f"Cannot divide {self} by zero.")
        return self * (1 / other)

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
        return self is other or (type(self) is type(other) and _state(self) == _state(other))

    def __hash__(self) -> int:
        return hash((type(self), _state(self)))

    def __str__(self) -> str:
        """The call that builds the term, with long arguments cut short and defaults left out."""
        if not dataclasses.is_dataclass(self):
            return f"{type(self).__name__}({', '.join(map(brief, vars(self).values()))})"
        shown, positional = [], True
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if not field.repr or ((np.isscalar(value) or value is None) and value == field.default):
                positional = positional and field.kw_only is True
            else:
                name = "" if positional and not field.kw_only else f"{field.name}="
                shown.append(name + brief(value))
        return f"{type(self).__name__}({', '.join(shown)})"

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, repr=False)
class Sum(Term):
    """Multiples of simple terms, plus a constant."""

    parts: tuple[tuple[float, Term], ...]
    constant: float = 0.0

    @property
    def shape(self) -> Shape:
        shapes = {_scaled_shape(*part) for part in self.parts} - {"affine"}
        return "neither" if len(shapes) > 1 else next(iter(shapes), "affine")

    def summands(self) -> tuple[tuple[float, Term], ...]:
        return self.parts

    def bind(self, context: Context) -> Expression:
        total = context.constant(self.constant)
        for multiple, term in self.parts:
            total += multiple * term.bind(context)
        return total

    def __str__(self) -> str:
        texts = [describe_multiple(*part) for part in self.parts]
        texts += [f"{self.constant:g}"] if self.constant or not texts else []
        return texts[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in texts[1:])


@dataclass(frozen=True, repr=False)
class Ratio(Term):
    """One term over another. It can be evaluated, or maximised as a whole objective."""

    numerator: Term
    denominator: Term

    @property
    def shape(self) -> Shape:
        return "neither"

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


class Rule:
    """Anything that `Problem.subject_to` takes."""

    def __bool__(self) -> bool:
        raise InputError(
            f"The constraint {self} is not true or false. A chain such as `a <= term <= b` would "
            "lose a side: write term.between(a, b)."
        )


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
            require_shape(self.term, "convex", "capped")
        if self.lower > -math.inf:
            require_shape(self.term, "concave", "given a floor")

    def soft(self, penalty: float) -> Self:
        """The limit may be broken, at a cost to the objective of `penalty` per unit of breach."""
        return dataclasses.replace(self, penalty=positive_number(penalty, "penalty"))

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


class UserFunction:
    """A user's function that plain pickle can carry, even if it is a lambda."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise InputError(f"Expected a function, not {function!r}.")
        self.function: Callable[..., Any] = getattr(function, "function", function)

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserFunction) and self.function == other.function

    def __hash__(self) -> int:
        return hash(self.function)

    def __getstate__(self) -> bytes:
        import cloudpickle

        return bytes(cloudpickle.dumps(self.function))

    def __setstate__(self, state: bytes) -> None:
        import cloudpickle

        self.function = cloudpickle.loads(state)

    def __repr__(self) -> str:
        return str(getattr(self.function, "__name__", "function"))


def require_shape(term: Term, wanted: Literal["convex", "concave"], use: str) -> None:
    """Refuse a term that cannot be put to `use` in a convex problem, naming the part at fault."""
    for multiple, part in term.summands():
        shape = _scaled_shape(multiple, part)
        if shape == "neither":
            reason = f"{part} is not convex. {part.convex_alternative()}".strip()
            raise InputError(f"{term} cannot be {use}: {reason}")
        if shape not in ("affine", wanted):
            allowed = "minimised or capped" if shape == "convex" else "maximised or given a floor"
            raise InputError(
                f"{term} cannot be {use}, as the problem would not be convex: "
                f"{describe_multiple(multiple, part)} is {shape}, so it can only be {allowed}."
            )


def describe_multiple(multiple: float, term: Term) -> str:
    """`multiple * term`, as a person would write it."""
    size, sign = abs(multiple), "-" * (multiple < 0)
    is_rounded = not math.isclose(float(f"{size:g}"), size, rel_tol=1e-12)
    if is_rounded and 1e-5 < size < 1 and math.isclose(round(1 / size) * size, 1, rel_tol=1e-12):
        return f"{sign}{term} / {round(1 / size)}"
    return f"{sign}{term}" if size == 1 else f"{sign}{size:g} * {term}"


def comparable(value: object) -> Hashable:
    """A hashable stand-in for an argument of a term, equal where the arguments are."""
    if isinstance(value, Scenarios):
        return value.fingerprint
    if isinstance(value, pd.Series | Mapping):
        return frozenset((key, comparable(item)) for key, item in value.items())
    if isinstance(value, pd.DataFrame):
        return comparable((value.index, value.columns, value.to_numpy()))
    if isinstance(value, np.ndarray | pd.Index):
        return comparable(value.tolist())
    if isinstance(value, list | tuple):
        return tuple(comparable(item) for item in value)
    return value if isinstance(value, Hashable) else id(value)


def _state(term: object) -> Hashable:
    if dataclasses.is_dataclass(term):
        return comparable([getattr(term, f.name) for f in dataclasses.fields(term) if f.compare])
    return comparable(vars(term))


def _constant(term: Term) -> float:
    return term.constant if isinstance(term, Sum) else 0.0


def _scaled_shape(multiple: float, term: Term) -> Shape:
    shape = term.shape
    if multiple == 0:
        return "affine"
    if multiple < 0 and shape in ("convex", "concave"):
        return "concave" if shape == "convex" else "convex"
    return shape


def brief(value: object, digits: int = 12) -> str:
    """An argument as text, cut short if it is long."""
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, pd.Series | Mapping):
        return (
            "{" + list_labels((f"{key}: {brief(item, 6)}" for key, item in value.items()), 4) + "}"
        )
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{list_labels((brief(item, 6) for item in value), 4)}]"
    return str(value)
