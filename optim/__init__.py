"""The answer: solving, checking and diagnosis."""

from .allocation import Allocation
from .errors import InfeasibleError, SolveError, SolverFailure, UnboundedError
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
