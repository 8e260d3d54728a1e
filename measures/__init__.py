"""How bad it is: the term algebra, the risk measures and their attribution."""

from .base import RiskMeasure
from .capabilities import Properties
from .catalog.cvar import CVaR
from .catalog.evar import EVaR
from .catalog.expectile import Expectile
from .catalog.var import VaR
from .catalog.worst_loss import WorstLoss
from .terms import Constraint, Term

__all__ = [
    "CVaR",
    "Constraint",
    "EVaR",
    "Expectile",
    "Properties",
    "RiskMeasure",
    "Term",
    "VaR",
    "WorstLoss",
]
