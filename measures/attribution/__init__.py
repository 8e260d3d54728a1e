"""Where the risk comes from: contributions and diversification."""

from .euler import attribute
from .result import Attribution

__all__ = ["Attribution", "attribute"]
