"""How bad it is: the term algebra, the risk measures and their attribution."""

from .base import RiskMeasure
from .capabilities import Properties
from .terms import Constraint, Term

__all__ = ["Constraint", "Properties", "RiskMeasure", "Term"]
