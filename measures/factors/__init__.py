"""EVaR of independent discrete factors, whose joint scenarios could never be listed."""

__all__: list[str] = []
