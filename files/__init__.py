"""Reading the files that people really have."""

from .by_asset import read_groups, read_values
from .hierarchy import read_hierarchy
from .histories import read_scenarios, read_table
from .risk_models import read_covariance, read_factor_model

__all__ = [
    "read_covariance",
    "read_factor_model",
    "read_groups",
    "read_hierarchy",
    "read_scenarios",
    "read_table",
    "read_values",
]
