"""HiGHS on a linear model with integer variables."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ..outcomes import OutOfTime, Stopping
from .highs import NO_ENTRIES, Highs, new_highs, require_optimal, run_highs
from .model import Model, Solution
from .sparse_form import HingesAsRows, compress, limits_of

# With a good selection in hand already, these take most of the time and find little.
_HEURISTICS = ["mip_allow_restart", "mip_heuristic_run_rins", "mip_heuristic_run_rens"]
# The share of the tolerance that the search may use. The rest is for the convex solve.
_GAP_SHARE = 0.1
# On the dense rows of a volatility, this step of presolve takes minutes and ignores the time limit.
_SPARSIFY = 1 << 14


class MixedInteger:
    """The master for linear models with whole variables, whose optimum is below `cutoff`.

    A solution's objective is HiGHS's lower bound. If the time runs out, `Interrupted` carries the
    best point so far, and the bound. Past `most_nodes` it gives up.
    """

    def __init__(self, model: Model, cutoff: float = np.inf, most_nodes: int | None = None) -> None:
        self._model, self._cutoff, self._most_nodes = model, cutoff, most_nodes

    def solve(self, stopping: Stopping) -> Solution:
        highs = self._loaded(stopping)
        try:
            status = run_highs(highs, stopping)
        except OutOfTime:
            found = highs.getSolution()
            values = np.asarray(found.col_value) if found.value_valid else None
            info = highs.getInfo()
            raise Interrupted(values, info.mip_dual_bound if info.valid else -np.inf) from None
        require_optimal(highs, status, dual=False)
        values = np.asarray(highs.getSolution().col_value)[: len(self._model.cost)]
        return Solution(values, highs.getInfo().mip_dual_bound, np.zeros(0), np.zeros(0))

    def _loaded(self, stopping: Stopping) -> Highs:
        model = HingesAsRows(self._model).model
        highs = new_highs(mip_rel_gap=_GAP_SHARE * stopping.tolerance, presolve_rule_off=_SPARSIFY)
        if self._most_nodes is not None:
            highs.setOptionValue("mip_max_nodes", self._most_nodes)
        if self._cutoff < np.inf:
            # As a row, since a search over integers ignores the option objective_bound.
            model.add_rows(
                np.arange(len(model.cost)), model.cost, upper=self._cutoff - model.offset
            )
            for name in _HEURISTICS:
                highs.setOptionValue(name, False)
        starts, columns, values = compress([(each.columns, each.values) for each in model.rows])
        highs.addCols(len(model.cost), model.cost, model.lower, model.upper, *NO_ENTRIES)
        highs.addRows(model.row_count, *limits_of(model.rows), len(values), starts, columns, values)
        highs.changeObjectiveOffset(model.offset)
        whole = np.array(model.integers, dtype=np.int32)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        return highs


class Interrupted(OutOfTime):
    """The time ran out in an integer solve, perhaps with a point to show."""

    def __init__(self, values: Array | None, bound: float) -> None:
        self.values, self.bound = values, bound
