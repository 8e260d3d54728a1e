"""Mandates kept in files: limits in a spreadsheet, and the problem file."""

__all__: list[str] = []
