"""What spectra and loss functions have in common: built-in families, and a user's function."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError

#: A user's function of an array, or of one number at a time.
NumberFunction: TypeAlias = Callable[[Any], Array | float]


@dataclasses.dataclass(frozen=True)
class Family:
    """A function given by plain parameters: its fields are the arguments of `constructor`."""

    #: The name of the measure's method that builds it; empty for a user's function.
    constructor: ClassVar[str] = ""

    def call(self, measure: str, *further: float) -> str:
        """The call that builds the measure, such as `Shortfall.power(2, 0.1)`."""
        fields = dataclasses.fields(self)
        shown = [_literal(getattr(self, field.name)) for field in fields if not field.kw_only]
        shown += map(_literal, further)
        keywords = [field.name for field in fields if field.kw_only and getattr(self, field.name)]
        shown += [f"{name}={getattr(self, name)}" for name in keywords]
        return f"{measure}.{self.constructor}".rstrip(".") + f"({', '.join(shown)})"


def _literal(value: object) -> str:
    if isinstance(value, tuple) and isinstance(value[0], tuple):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(item)}" for key, item in value) + "}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def elementwise(function: NumberFunction, points: Array, what: str) -> Array:
    """A user's function at each point, whether it was written for arrays or for one number."""

    def at(point: float) -> float:
        try:
            return float(function(point))
        except OverflowError:
            return math.inf

    flat = points.flatten()
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(function(flat.copy()), dtype=float).reshape(flat.shape)
        except (TypeError, ValueError):
            try:
                values = np.array([at(point) for point in flat.tolist()])
            except (TypeError, ValueError, ZeroDivisionError) as error:
                raise InputError(f"{what} must map a number to a number: {error}.") from error
    if np.isnan(values).any():
        raise InputError(f"{what} is not a number at {flat[np.isnan(values)][0]:g}.")
    return values.reshape(points.shape)
