"""The warning that a measure's tail is thinner than any one scenario."""

from typing import Any

import numpy as np

from ..scenarios.errors import warn
from ..scenarios.matrix import Array


def warn_of_thin_tail(measure: Any, probabilities: Array) -> None:
    """A single scenario is a deliberate stress test, and passes without a word."""
    least = probabilities.min()
    tail = measure.tail_probability() if hasattr(measure, "tail_probability") else 1.0
    if len(probabilities) == 1 or tail >= least * (1 - 1e-9):
        return
    # An expectile has a confidence too, but weighs every scenario however high that is.
    if measure.risk(np.array([0.0, 1.0]), np.array([1 - least, least])) > 1 - 1e-9:
        warn(
            f"The tail of {measure} is thinner than one of the {len(probabilities):,} scenarios, "
            "so the figure rests on the worst of them alone. Use more scenarios or a lower "
            "confidence."
        )
