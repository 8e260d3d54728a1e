"""Where the risk comes from: contributions, capital by node, and why it moved."""

from .change import RiskChange, explain_change
from .euler import attribute
from .result import Attribution

__all__ = ["Attribution", "RiskChange", "attribute", "explain_change"]
