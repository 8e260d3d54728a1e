"""Tests and scores of risk forecasts against what happened."""

__all__: list[str] = []
