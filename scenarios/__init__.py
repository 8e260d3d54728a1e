"""What may happen: scenario sets, and how to read, generate and reweight them."""

from ..core.errors import InputError, TailfolioWarning
from .currencies import in_currency
from .sample import sample_market
from .scenario_set import Scenarios

__all__ = ["InputError", "Scenarios", "TailfolioWarning", "in_currency", "sample_market"]
