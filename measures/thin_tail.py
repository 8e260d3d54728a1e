"""The warning that a measure's tail is thinner than any one scenario."""

from __future__ import annotations

from ..core.arrays import Array
from ..core.errors import warn
from .risk_function import RiskFunction


def warn_of_thin_tail(measure: RiskFunction, probabilities: Array) -> None:
    """A single scenario is a deliberate stress test, and passes without a word."""
    if len(probabilities) > 1 and measure._tail_mass < probabilities.min() * (1 - 1e-9):
        warn(
            f"The tail of {measure} is thinner than one of the {len(probabilities):,} scenarios, "
            "so the figure rests on the worst of them alone. Use more scenarios or a lower "
            "confidence."
        )
