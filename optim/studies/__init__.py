"""Many solves of one mandate: what-if cases, frontiers and stability."""

__all__: list[str] = []
