"""The answer: solving, checking and diagnosis."""

from ..core.solve_errors import InfeasibleError, SolveError, UnboundedError
from .allocation import Allocation
from .evaluation import Evaluation, evaluate
from .failure import SolverFailure
from .solving import solve

__all__ = [
    "Allocation",
    "Evaluation",
    "InfeasibleError",
    "SolveError",
    "SolverFailure",
    "UnboundedError",
    "evaluate",
    "solve",
]
