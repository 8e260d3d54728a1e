"""Why a problem has no answer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Remedy: TypeAlias = "float | pd.Series[float] | tuple[float | pd.Series[float], ...]"


class SolveError(Exception):
    """No weights could be returned."""


class InfeasibleError(SolveError):
    """No portfolio keeps all the constraints.

    Attributes:
        conflict: The names of constraints that clash, and would not without any one of them.
        remedies: By name, the nearest limit that would make the problem feasible on its own. For
            bounds that differ by asset it is a Series of the limits that must move. For
            bounds whose floor and cap must both move, it is the pair.
    """

    def __init__(
        self, message: str, conflict: list[str] | None = None, remedies: Mapping[str, Remedy] = {}
    ) -> None:
        super().__init__(message)
        self.conflict = list(conflict or ())
        self.remedies = dict(remedies)
        self._summary = message


class UnboundedError(SolveError):
    """The objective has no best value.

    Attributes:
        direction: The trade along which it keeps improving, scaled to a largest entry of one.
    """

    def __init__(self, message: str, direction: pd.Series[float] | None = None) -> None:
        super().__init__(message)
        self.direction = direction
