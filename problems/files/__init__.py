"""Mandates kept in files: limits in a spreadsheet, and the problem file."""

from .limits import read_limits
from .loading import load_problem
from .saving import save_problem

__all__ = ["load_problem", "read_limits", "save_problem"]
