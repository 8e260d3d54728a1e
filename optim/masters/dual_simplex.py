"""HiGHS on the dual of the reduced linear program, with a basis that is kept."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy

from ...core.arrays import Array, Indices
from ..outcomes import Effort, Infeasible, RouteFailed
from .highs import NO_ENTRIES, STATUS, new_highs, require_optimal, run_highs
from .model import LinearModel, Rows, Solution, compress, to_wake

# The model is dense and of order one already, so HiGHS's presolve and scaling only cost time.
_DUAL_SIMPLEX = {"presolve": "off", "solver": "simplex", "simplex_strategy": 1}
_DUAL_SIMPLEX |= {"simplex_scale_strategy": 0, "simplex_price_strategy": 1}


class Hinges(NamedTuple):
    """An addition to the objective: `multiplier * (the hinges' sum - x[excess])`.

    With `y = x[columns]`, the sum is `caps @ max(matrix @ y + constants, 0)`, plus the linear
    `fold @ y + fold_constant`. From one solve to the next, rows are only ever appended.
    """

    multiplier: float
    columns: Indices
    excess: int
    matrix: Array
    constants: Array
    caps: Array
    fold: Array
    fold_constant: float


class DualSimplex:
    """Solves the dual, which has a row per variable and a bounded column per hinge.

    That basis is only as large as the portfolio, and it is kept as rows and hinges are added.
    `resting` variables are expected to stay at their floor: each gets its row only if the duals
    show that it would rise.
    """

    def __init__(self, model: LinearModel, resting: Indices | None = None) -> None:
        self._model = model
        self._highs = new_highs(**_DUAL_SIMPLEX)
        # Measuring each variable from its floor makes the floor's dual the slack of a row.
        self._floored = np.isfinite(model.lower)
        self._shift = np.where(self._floored, model.lower, 0.0)
        self._cost = model.cost.copy()
        self._columns: list[tuple[Indices, Array]] = []
        self._column_count = self._chunks_seen = 0
        self._row_of = np.full(len(model.cost), -1)
        self._wake(np.setdiff1d(np.arange(len(model.cost)), [] if resting is None else resting))
        self._row_columns = np.zeros((2, 0), dtype=np.intp)  # Model rows, and their columns here.
        self._hinge_columns: dict[int, tuple[Indices, float]] = {}
        self._capped = np.flatnonzero(np.isfinite(model.upper))
        ones = np.ones((len(self._capped), 1))
        self._add(self._capped[:, None], ones, model.upper[self._capped], -np.inf, 0.0)

    def solve(self, hinges: Sequence[Hinges], effort: Effort) -> Solution:
        for chunk in self._model.chunks[self._chunks_seen :]:
            self._add_rows(chunk, effort.dearest)
        self._chunks_seen = len(self._model.chunks)
        cost, offset = self._model.cost.copy(), self._model.offset
        for key, each in enumerate(hinges):
            self._update_hinges(key, each)
            cost[each.columns] += each.multiplier * each.fold
            cost[each.excess] -= each.multiplier
            offset += each.multiplier * each.fold_constant
        for variable in np.flatnonzero((cost != self._cost) & (self._row_of >= 0)).tolist():
            floor = -np.inf if self._floored[variable] else cost[variable]
            self._highs.changeRowBounds(int(self._row_of[variable]), floor, cost[variable])
        self._cost = cost
        duals, rises, slacks = self._optimum(effort)
        rows, columns = self._row_columns
        if (np.abs(duals[columns]) >= effort.dearest).any():
            raise Infeasible
        row_duals = np.bincount(rows, duals[columns], self._model.row_count).astype(float)
        column_duals = np.where(self._floored, slacks, 0.0)
        column_duals[self._capped] += duals[: len(self._capped)]
        objective = offset + float(cost @ self._shift) - self._highs.getObjectiveValue()
        bands = [(h.multiplier, -duals[self._hinge_columns[k][0]]) for k, h in enumerate(hinges)]
        return Solution(self._shift + rises, objective, row_duals, column_duals, bands)

    def _optimum(self, effort: Effort) -> tuple[Array, Array, Array]:
        """The dual's values, and for each variable its rise above its floor and its row's slack."""
        while True:
            resting = self._row_of < 0
            status = self._run(effort, patient=not resting.any())
            if status != STATUS.kOptimal and resting.any():
                self._wake(np.flatnonzero(resting))
                continue
            require_optimal(self._highs, status, dual=True)
            found = self._highs.getSolution()
            duals = np.asarray(found.col_value)
            used = self._used(duals) if resting.any() else np.array(found.row_value)[self._row_of]
            rising = to_wake(used - self._cost, resting)
            if not rising.size:
                rises = np.where(resting, 0.0, -np.asarray(found.row_dual)[self._row_of])
                return duals, rises, self._cost - used
            self._wake(rising)

    def _run(self, effort: Effort, patient: bool) -> Any:
        if not self._column_count:  # HiGHS does not solve a model without columns.
            self._add(np.zeros((1, 1), np.intp), np.ones((1, 1)), np.zeros(1), 0.0, 0.0)
        pivots = 1000 + 10 * (self._column_count + len(self._cost))
        self._highs.setOptionValue("simplex_iteration_limit", pivots)
        status = run_highs(self._highs, effort)
        if status != STATUS.kOptimal and patient:
            # A kept basis can go bad, and a verdict of infeasibility should not rest on one.
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_scale_strategy", 2)
            status = run_highs(self._highs, effort)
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

    def _wake(self, variables: Indices) -> None:
        self._row_of[variables] = self._row_of.max() + 1 + np.arange(len(variables))
        cost = self._cost[variables]
        entries: tuple[Any, ...] = NO_ENTRIES
        if self._columns:
            woken = np.isin(np.arange(len(self._cost)), variables)
            starts, indices, values = compress([(v, x * woken[v]) for v, x in self._columns])
            shape = self._column_count, len(woken)
            rows = scipy.sparse.csr_array((values, indices, starts), shape)[:, variables].tocsc()
            entries = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        floors = np.where(self._floored[variables], -np.inf, cost)
        self._highs.addRows(len(variables), floors, cost, *entries)

    def _add_rows(self, chunk: Rows, dearest: float) -> None:
        """A floor's dual is positive, a cap's negative, and an equality's of either sign."""
        fixed = chunk.lower == chunk.upper
        floors, caps = chunk.lower > -np.inf, (chunk.upper < np.inf) & ~fixed
        for used, limits, most in ((floors, chunk.lower, dearest), (caps, chunk.upper, 0.0)):
            if (rows := used.nonzero()[0]).size:
                least = np.where(fixed[rows], -dearest, 0.0) if most else -dearest
                columns = self._add(
                    chunk.columns[rows], chunk.values[rows], limits[rows], least, most
                )
                self._row_columns = np.hstack([self._row_columns, [chunk.first + rows, columns]])

    def _update_hinges(self, key: int, hinges: Hinges) -> None:
        known, multiplier = self._hinge_columns.get(key, (np.zeros(0, np.intp), hinges.multiplier))
        least, count = -hinges.multiplier * hinges.caps, len(known)
        if multiplier != hinges.multiplier:
            indices = known.astype(np.int32)
            self._highs.changeColsBounds(count, indices, least[:count], np.zeros(count))
        new = hinges.columns, hinges.matrix[count:], -hinges.constants[count:], least[count:]
        self._hinge_columns[key] = np.append(known, self._add(*new, 0.0)), hinges.multiplier

    def _add(self, rows: Any, values: Array, limits: Array, least: Any, most: float) -> Indices:
        """Add the duals, from `least` to `most`, of some primal rows."""
        count = len(values)
        if count:
            shifted = (values * self._shift[rows]).sum(axis=1) if self._shift.any() else 0.0
            self._columns.append((np.broadcast_to(rows, values.shape), values))
            own = self._row_of[rows]
            awake = own >= 0
            own, kept = (own[awake], values[:, awake]) if own.ndim == 1 else (own, values * awake)
            starts, indices, entries = compress([(np.broadcast_to(own, kept.shape), kept)])
            bounds = np.zeros(count) + least, np.full(count, most)
            matrix = len(entries), starts[:-1], indices, entries
            status = self._highs.addCols(count, shifted - limits, *bounds, *matrix)
            if status == highspy.HighsStatus.kError:
                raise RouteFailed("HiGHS refused a number as too large")
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)
