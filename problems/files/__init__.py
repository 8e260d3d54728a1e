"""Mandates kept in files: limits in a spreadsheet, and the problem file."""

from .limits import read_limits

__all__ = ["read_limits"]
