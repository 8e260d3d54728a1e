"""What the studies return."""

from .frontier import Frontier
from .plan import Plan
from .stability import Stability
from .study import Study

__all__ = ["Frontier", "Plan", "Stability", "Study"]
