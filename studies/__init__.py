"""Many solves of one mandate: what-if cases, frontiers and stability."""

from .frontier import frontier
from .results import Frontier, Stability, Study
from .stability import stability
from .sweep import sweep
from .what_if import limit_costs, what_if

__all__ = [
    "Frontier",
    "Stability",
    "Study",
    "frontier",
    "limit_costs",
    "stability",
    "sweep",
    "what_if",
]
