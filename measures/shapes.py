"""How terms curve, and so which of them can be minimised, maximised or limited."""

from __future__ import annotations

import math
from typing import ClassVar, Literal, TypeAlias

from ..core.errors import InputError

Shape: TypeAlias = Literal["affine", "convex", "concave", "neither"]
#: Where a term stands, if a search can take what is not convex there.
Role: TypeAlias = Literal["objective", "limit"]


class Shaped:
    """The part of a `Term` that says whether a problem with it is convex."""

    #: Whether the local route can hold it above a floor, though it is convex.
    _takes_floor: ClassVar[bool] = False

    @property
    def shape(self) -> Shape:
        """How the term curves in the weights."""
        raise NotImplementedError

    def summands(self) -> tuple[tuple[float, Shaped], ...]:
        raise NotImplementedError

    def convex_alternative(self) -> str:
        """What to use instead, as a sentence, for a term that cannot be optimised."""
        return ""

    @property
    def _is_searchable(self) -> bool:
        """Whether a search can minimise or cap it, though it is not convex."""
        return False


def require_shape(
    term: Shaped, wanted: Literal["convex", "concave"], use: str, role: Role | None = None
) -> None:
    """Refuse a term that cannot be put to `use`, naming the part at fault."""
    for multiple, part in term.summands():
        shape = scaled_shape(multiple, part)
        is_pressed_down = (multiple > 0) == (wanted == "convex")
        if role and part._is_searchable and is_pressed_down:
            continue
        if role == "limit" and part._takes_floor:
            continue
        if shape == "neither":
            reason = f"{part} is not convex. {part.convex_alternative()}".strip()
            raise InputError(f"{term} cannot be {use}: {reason}")
        if shape not in ("affine", wanted):
            allowed = "minimised or capped" if shape == "convex" else "maximised or given a floor"
            raise InputError(
                f"{term} cannot be {use}, as the problem would not be convex: "
                f"{describe_multiple(multiple, part)} is {shape}, so it can only be {allowed}."
            )


def describe_multiple(multiple: float, term: Shaped) -> str:
    """`multiple * term`, as a person would write it."""
    size = abs(multiple)
    sign = "-" if multiple < 0 else ""
    is_rounded = not math.isclose(float(f"{size:g}"), size, rel_tol=1e-12)
    if is_rounded and 1e-5 < size < 1 and math.isclose(round(1 / size) * size, 1, rel_tol=1e-12):
        return f"{sign}{term} / {round(1 / size)}"
    return f"{sign}{term}" if size == 1 else f"{sign}{size:g} * {term}"


def scaled_shape(multiple: float, term: Shaped) -> Shape:
    """The shape of `multiple * term`."""
    shape = term.shape
    if multiple == 0:
        return "affine"
    if multiple < 0 and shape in ("convex", "concave"):
        return "concave" if shape == "convex" else "convex"
    return shape
