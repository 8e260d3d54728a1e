"""Reading the files that people really have."""

from .by_asset import read_groups, read_values
from .histories import read_scenarios, read_table

__all__ = ["read_groups", "read_scenarios", "read_table", "read_values"]
