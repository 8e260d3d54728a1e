"""HiGHS on the dual of the reduced linear program, with a basis that is kept."""

from __future__ import annotations

import highspy
import numpy as np
import scipy

from ...core.arrays import Array, Indices, Mask
from ..outcomes import RouteFailed, SeemsInfeasible, Stopping
from .highs import NO_ENTRIES, STATUS, new_highs, require_optimal, run_highs
from .model import HingeDuals, HingeSum, Model, Rows, Solution
from .sparse_form import compress
from .working_set import entering

# The model is dense and of order one already, so HiGHS's presolve and scaling only cost time.
_DUAL_SIMPLEX = {"presolve": "off", "solver": "simplex", "simplex_strategy": 1}
_DUAL_SIMPLEX |= {"simplex_scale_strategy": 0, "simplex_price_strategy": 1}
# A run that takes more pivots than these allow has stalled.
_LEAST_PIVOTS, _PIVOTS_PER_LINE = 1000, 10
# A pivot costs as much as a pass over the matrix and this many more entries.
_PIVOT_OVERHEAD = 10_000
# The model is of order one, so a limit that costs this much can hardly be kept.
_SUSPECT_PRICE = 1e3


class DualSimplex:
    """Solves the dual, which has a row per variable and a bounded column per hinge.

    That basis is only as large as the portfolio, and it is kept as rows and hinges are added.
    Weights `outside` the working set are expected to stay at their floor: each gets its row only
    if the duals show that it would rise.
    """

    def __init__(self, model: Model, outside: Mask | None = None) -> None:
        self._model = model
        self._highs = new_highs(**_DUAL_SIMPLEX)
        # Measuring each variable from its floor makes the floor's dual the slack of a row.
        self._floored = np.isfinite(model.lower)
        self._shift = np.where(self._floored, model.lower, 0.0)
        self._cost = model.cost.copy()
        self._columns: list[tuple[Indices, Array]] = []
        self._column_count = self._chunks_seen = 0
        self._row_of = np.full(len(model.cost), -1)
        left_out = np.zeros(0, np.intp) if outside is None else np.flatnonzero(outside)
        self._admit(np.delete(np.arange(len(model.cost)), left_out))
        self._row_columns = np.zeros((2, 0), dtype=np.intp)  # Model rows, and their columns here.
        self._hinge_columns: dict[int, tuple[Indices, float]] = {}
        self._capped = np.flatnonzero(np.isfinite(model.upper))
        ones = np.ones((len(self._capped), 1))
        self._add(self._capped[:, None], ones, model.upper[self._capped], -np.inf, 0.0)

    def solve(self, stopping: Stopping) -> Solution:
        hinges = self._model.hinge_sums
        dual_cap = _SUSPECT_PRICE if stopping.suspicious else np.inf
        for chunk in self._model.rows[self._chunks_seen :]:
            self._add_rows(chunk, dual_cap)
        self._chunks_seen = len(self._model.rows)
        cost, offset = self._model.cost.copy(), self._model.offset
        for key, each in enumerate(hinges):
            self._update_hinges(key, each)
            cost[each.columns] += each.multiplier * each.fold
            cost[each.total] -= each.multiplier
            offset += each.multiplier * each.fold_constant
        for variable in np.flatnonzero((cost != self._cost) & (self._row_of >= 0)).tolist():
            floor = -np.inf if self._floored[variable] else cost[variable]
            self._highs.changeRowBounds(int(self._row_of[variable]), floor, cost[variable])
        self._cost = cost
        duals, rises, slacks = self._optimum(stopping)
        rows, columns = self._row_columns
        if (np.abs(duals[columns]) >= dual_cap).any():
            raise SeemsInfeasible
        row_duals = np.bincount(rows, duals[columns], self._model.row_count).astype(float)
        column_duals = np.where(self._floored, slacks, 0.0)
        column_duals[self._capped] += duals[: len(self._capped)]
        objective = offset + float(cost @ self._shift) - self._highs.getObjectiveValue()
        priced = [HingeDuals(used, -duals[own]) for own, used in self._hinge_columns.values()]
        return Solution(self._shift + rises, objective, row_duals, column_duals, priced)

    def _optimum(self, stopping: Stopping) -> tuple[Array, Array, Array]:
        """The dual's values, and for each variable its rise above its floor and its row's slack."""
        while True:
            outside = self._row_of < 0
            status = self._run(stopping, patient=not outside.any())
            if status != STATUS.kOptimal and outside.any():
                self._admit(np.flatnonzero(outside))
                continue
            require_optimal(self._highs, status, dual=True)
            found = self._highs.getSolution()
            duals = np.asarray(found.col_value)
            used = self._used(duals) if outside.any() else np.array(found.row_value)[self._row_of]
            rising = entering(used - self._cost, outside)
            if not rising.size:
                rises = np.where(outside, 0.0, -np.asarray(found.row_dual)[self._row_of])
                return duals, rises, self._cost - used
            self._admit(rising)

    def _run(self, stopping: Stopping, patient: bool) -> highspy.HighsModelStatus:
        if not self._column_count:  # HiGHS does not solve a model without columns.
            self._add(np.zeros((1, 1), np.intp), np.ones((1, 1)), np.zeros(1), 0.0, 0.0)
        pivots = _LEAST_PIVOTS + _PIVOTS_PER_LINE * (self._column_count + len(self._cost))
        entries = self._highs.getNumNz() + _PIVOT_OVERHEAD
        if stopping.work is not None:
            pivots = min(pivots, int(max(stopping.work.left, 0) / entries))
        self._highs.setOptionValue("simplex_iteration_limit", pivots)
        status = run_highs(self._highs, stopping)
        if stopping.work is not None:
            stopping.work.left -= entries * (self._highs.getInfo().simplex_iteration_count + 1)
            if stopping.work.left < 0:
                raise RouteFailed("too many weights are free for the simplex method")
        if status != STATUS.kOptimal and patient:
            # A kept basis can go bad, and a verdict of infeasibility should not rest on one.
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_scale_strategy", 2)
            status = run_highs(self._highs, stopping)
        return status

    def _used(self, duals: Array) -> Array:
        """The value of each variable's row, whether HiGHS has it or not."""
        used, first = np.zeros(len(self._cost)), 0
        for variables, values in self._columns:
            own, first = duals[first : first + len(values)], first + len(values)
            if variables.strides[0] == 0:  # Every line of the block has the same variables.
                used[variables[0]] += own @ values
            else:
                np.add.at(used, variables, own[:, None] * values)
        return used

    def _admit(self, variables: Indices) -> None:
        self._row_of[variables] = self._row_of.max() + 1 + np.arange(len(variables))
        cost = self._cost[variables]
        entries: tuple[object, ...] = NO_ENTRIES
        if self._columns:
            admitted = np.isin(np.arange(len(self._cost)), variables)
            starts, indices, values = compress([(v, x * admitted[v]) for v, x in self._columns])
            shape = self._column_count, len(admitted)
            rows = scipy.sparse.csr_array((values, indices, starts), shape)[:, variables].tocsc()
            entries = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        floors = np.where(self._floored[variables], -np.inf, cost)
        self._highs.addRows(len(variables), floors, cost, *entries)

    def _add_rows(self, chunk: Rows, dual_cap: float) -> None:
        """A floor's dual is positive, a cap's negative, and an equality's of either sign."""
        fixed = chunk.lower == chunk.upper
        floors, caps = chunk.lower > -np.inf, (chunk.upper < np.inf) & ~fixed
        sides = [
            (floors, chunk.lower, np.where(fixed, -dual_cap, 0.0), dual_cap),
            (caps, chunk.upper, np.full(len(fixed), -dual_cap), 0.0),
        ]
        for used, limits, least, most in sides:
            if (rows := used.nonzero()[0]).size:
                lines = chunk.columns[rows], chunk.values[rows]
                columns = self._add(*lines, limits[rows], least[rows], most)
                self._row_columns = np.hstack([self._row_columns, [chunk.first + rows, columns]])

    def _update_hinges(self, key: int, hinges: HingeSum) -> None:
        known, multiplier = self._hinge_columns.get(key, (np.zeros(0, np.intp), hinges.multiplier))
        least, count = -hinges.multiplier * hinges.slopes, len(known)
        if multiplier != hinges.multiplier:
            indices = known.astype(np.int32)
            self._highs.changeColsBounds(count, indices, least[:count], np.zeros(count))
        new = hinges.columns, hinges.dense_rows(count), -hinges.constants[count:], least[count:]
        self._hinge_columns[key] = np.append(known, self._add(*new, 0.0)), hinges.multiplier

    def _add(
        self, rows: Indices, values: Array, limits: Array, least: Array | float, most: float
    ) -> Indices:
        """Add the duals, from `least` to `most`, of some primal rows."""
        count = len(values)
        if count:
            shifted = (values * self._shift[rows]).sum(axis=1) if self._shift.any() else 0.0
            self._columns.append((np.broadcast_to(rows, values.shape), values))
            own = self._row_of[rows]
            inside = own >= 0
            if own.ndim == 1:
                own, kept = own[inside], values[:, inside]
            else:
                kept = values * inside
            starts, indices, entries = compress([(np.broadcast_to(own, kept.shape), kept)])
            bounds = np.zeros(count) + least, np.full(count, most)
            matrix = len(entries), starts[:-1], indices, entries
            status = self._highs.addCols(count, shifted - limits, *bounds, *matrix)
            if status == highspy.HighsStatus.kError:
                raise RouteFailed("HiGHS refused a number as too large")
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)
