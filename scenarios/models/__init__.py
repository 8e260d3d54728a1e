"""Generating, stressing and reweighting scenarios, and fitting their tails."""

__all__: list[str] = []
