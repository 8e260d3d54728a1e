"""EVaR of independent discrete factors, whose joint scenarios could never be listed."""

from .discrete import DiscreteFactors
from .evar import FactorEVaR

__all__ = ["DiscreteFactors", "FactorEVaR"]
