"""What there is to say about each kind of result. Importing a module registers its kinds."""

from . import allocations, backtests, estimates, rebalancing, studies  # noqa: F401
from .dispatch import describe

__all__ = ["describe"]
