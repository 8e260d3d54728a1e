"""The warning that a measure's tail is thinner than any one scenario."""

from ..scenarios.errors import warn
from ..scenarios.matrix import Array


def warn_of_thin_tail(measure: object, probabilities: Array) -> None:
    """A single scenario is a deliberate stress test, and passes without a word."""
    tail = measure.tail_probability() if hasattr(measure, "tail_probability") else 1.0
    if len(probabilities) > 1 and tail < probabilities.min() * (1 - 1e-9):
        warn(
            f"The tail of {measure} is thinner than one of the {len(probabilities):,} scenarios, "
            "so the figure rests on the worst of them alone. Use more scenarios or a lower "
            "confidence."
        )
