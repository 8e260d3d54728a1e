"""A working set: most weights of a wide long-only book end at their floor, and are left out."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ..outcomes import Infeasible, RouteFailed, Stopping
from .model import Master, Model, Solution

#: Leaving fewer variables than this out of a solve saves nothing.
WORTH_LEAVING_OUT = 20
# A reduced cost within this of zero is the solver's rounding.
_LEAST_GAIN = 1e-10
_FEWEST_ENTERING = 10


def entering(gains: Array, outside: Mask, growth: float = 0.5) -> Indices:
    """The variables outside that would gain most by rising. Most of the others then would not.

    The working set grows by at most `growth` times its size.
    """
    rising = np.flatnonzero(outside & (gains > _LEAST_GAIN))
    most = max(int(growth * np.count_nonzero(~outside)), _FEWEST_ENTERING)
    return rising[np.argsort(-gains[rising])][:most]


def restricted(model: Model, outside: Mask) -> Model:
    """The model with these of its first variables fixed at their floor."""
    twin, count = model.copy(), len(outside)
    twin.upper[:count][outside] = model.lower[:count][outside]
    return twin


def solve_on_working_set(
    model: Model, outside: Mask, master: Callable[[Model], Master], stopping: Stopping
) -> Solution:
    """The optimum. The master gets only the variables inside, which those that would rise join."""
    outside, movable = outside.copy(), (model.lower < model.upper)[: len(outside)]
    while np.count_nonzero(outside) >= WORTH_LEAVING_OUT:
        try:
            solution = master(restricted(model, outside)).solve(stopping)
        except (Infeasible, RouteFailed):
            break
        rising = entering(-solution.column_duals[: len(outside)] * movable, outside)
        if not rising.size:
            return solution
        outside[rising] = False
    return master(model).solve(stopping)
