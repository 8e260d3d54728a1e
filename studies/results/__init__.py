"""What the studies return."""

from .frontier import Frontier
from .stability import Stability
from .study import Study

__all__ = ["Frontier", "Stability", "Study"]
