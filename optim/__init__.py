"""The answer: solving, checking, diagnosis and studies."""

__all__: list[str] = []
