"""From weights to orders, and strategies walked through history."""

__all__: list[str] = []
