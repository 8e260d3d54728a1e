"""How far to trust a risk figure: estimators, intervals and sensitivity."""

__all__: list[str] = []
