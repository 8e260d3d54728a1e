"""The measures, one to a file."""

from .cvar import CVaR
from .evar import EVaR
from .expectile import Expectile
from .var import VaR
from .worst_loss import WorstLoss

__all__ = ["CVaR", "EVaR", "Expectile", "VaR", "WorstLoss"]
