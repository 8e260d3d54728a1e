"""Reading the files that people really have."""

from .first import read_groups, read_scenarios, read_table, read_values

__all__ = ["read_groups", "read_scenarios", "read_table", "read_values"]
