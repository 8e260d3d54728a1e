"""Where the risk comes from: contributions and diversification."""

__all__: list[str] = []
