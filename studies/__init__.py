"""Many solves of one mandate: what-if cases, frontiers, stability and plans."""

from .frontier import frontier
from .planning import plan
from .results import Frontier, Plan, Stability, Study
from .stability import stability
from .sweep import sweep
from .what_if import limit_costs, what_if

__all__ = [
    "Frontier",
    "Plan",
    "Stability",
    "Study",
    "frontier",
    "limit_costs",
    "plan",
    "stability",
    "sweep",
    "what_if",
]
