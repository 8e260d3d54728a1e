"""HiGHS on a linear model with integer variables."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ..outcomes import Effort, OutOfTime
from .highs import NO_ENTRIES, new_highs, require_optimal, run_highs
from .model import LinearModel, Solution

# With a good selection in hand already, these take most of the time and find little.
_HEURISTICS = ["mip_allow_restart", "mip_heuristic_run_rins", "mip_heuristic_run_rens"]


def solve_integer(model: LinearModel, cutoff: float, effort: Effort) -> Solution:
    """The model's optimum, known to be below `cutoff`. The objective is HiGHS's lower bound.

    If the time runs out, `Interrupted` carries the best point so far.
    """
    highs = new_highs(mip_rel_gap=effort.tolerance / 10, objective_bound=cutoff)
    for name in _HEURISTICS if cutoff < np.inf else ():
        highs.setOptionValue(name, False)
    matrix, lower, upper = model.matrix()
    highs.addCols(len(model.cost), model.cost, model.lower, model.upper, *NO_ENTRIES)
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.changeObjectiveOffset(model.offset)
    whole = np.array(model.integers, dtype=np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
    try:
        status = run_highs(highs, effort)
    except OutOfTime:
        found = highs.getSolution()
        raise Interrupted(np.asarray(found.col_value) if found.value_valid else None) from None
    require_optimal(highs, status, dual=False)
    values = np.asarray(highs.getSolution().col_value)
    return Solution(values, highs.getInfo().mip_dual_bound, np.zeros(0), np.zeros(0))


class Interrupted(OutOfTime):
    """The time ran out in an integer solve, perhaps with a point to show."""

    def __init__(self, values: Array | None) -> None:
        self.values = values
