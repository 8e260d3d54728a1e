"""What is wanted: the problem builder, portfolio terms and constraints."""

__all__: list[str] = []
