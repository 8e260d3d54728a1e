"""The answer: solving, checking and diagnosis."""

from .allocation import Allocation
from ..core.solve_errors import InfeasibleError, SolveError, UnboundedError
from .failure import SolverFailure
from .evaluation import Evaluation, evaluate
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
