"""Reading the files that people really have."""

__all__: list[str] = []
