"""The error of a solve that gave up, with what it had found."""

from __future__ import annotations

from ..core.solve_errors import SolveError
from .allocation import Allocation
from .outcomes import Attempt


class SolverFailure(SolveError):
    """No route gave an answer that passed the check, or the time ran out.

    Attributes:
        attempts: What was tried, and how each ended.
        best: The best checked feasible answer that was met on the way, or None.
    """

    def __init__(
        self, message: str, attempts: tuple[Attempt, ...] = (), best: Allocation | None = None
    ) -> None:
        super().__init__(message)
        self.attempts = attempts
        self.best = best
