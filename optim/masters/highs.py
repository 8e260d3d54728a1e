"""HiGHS on the dual of the reduced linear program, and on integer programs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from ...scenarios.matrix import Array, Indices
from ..outcomes import Effort, Infeasible, OutOfTime, RouteFailed, Unbounded
from .model import LinearModel, Rows, Solution, compress

_STATUS = highspy.HighsModelStatus
_NO_ENTRIES = (0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))

#: The defaults, 1e-7 and 1e-6, are too loose for the check of an answer.
HIGHS_TOLERANCES = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "mip_abs_gap": 1e-10,
}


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
    """

    def __init__(self, model: LinearModel) -> None:
        self._model = model
        self._highs = _new_highs(presolve="off", solver="simplex", simplex_strategy=1)
        # Measuring each variable from its floor makes the floor's dual the slack of a row.
        self._floored = np.isfinite(model.lower)
        self._shift = np.where(self._floored, model.lower, 0.0)
        self._cost = model.cost.copy()
        floors = np.where(self._floored, -np.inf, self._cost)
        self._highs.addRows(len(floors), floors, self._cost, *_NO_ENTRIES)
        self._column_count = self._chunks_seen = 0
        self._row_columns: list[tuple[Indices, Indices]] = []
        self._hinge_columns: dict[int, tuple[Indices, float]] = {}
        self._capped = np.flatnonzero(np.isfinite(model.upper))
        ones = np.ones((len(self._capped), 1))
        self._add(self._capped[:, None], ones, model.upper[self._capped], -np.inf, 0.0)

    def solve(self, hinges: Sequence[Hinges], effort: Effort) -> Solution:
        for chunk in self._model.chunks[self._chunks_seen :]:
            self._add_rows(chunk)
        self._chunks_seen = len(self._model.chunks)
        cost, offset = self._model.cost.copy(), self._model.offset
        for key, each in enumerate(hinges):
            self._update_hinges(key, each)
            cost[each.columns] += each.multiplier * each.fold
            cost[each.excess] -= each.multiplier
            offset += each.multiplier * each.fold_constant
        for row in np.flatnonzero(cost != self._cost).tolist():
            self._highs.changeRowBounds(
                row, -np.inf if self._floored[row] else cost[row], cost[row]
            )
        self._cost = cost
        self._run(effort)
        found = self._highs.getSolution()
        duals = np.asarray(found.col_value)
        row_duals = np.zeros(self._model.row_count)
        for rows, columns in self._row_columns:
            row_duals[rows] += duals[columns]
        column_duals = np.where(self._floored, cost - np.asarray(found.row_value), 0.0)
        column_duals[self._capped] += duals[: len(self._capped)]
        objective = offset + float(cost @ self._shift) - self._highs.getObjectiveValue()
        bands = [(h.multiplier, -duals[self._hinge_columns[k][0]]) for k, h in enumerate(hinges)]
        values = self._shift - np.asarray(found.row_dual)
        return Solution(values, objective, row_duals, column_duals, bands)

    def _run(self, effort: Effort) -> None:
        if not self._column_count:  # HiGHS does not solve a model without columns.
            self._add(np.zeros((1, 1), np.intp), np.ones((1, 1)), np.zeros(1), 0.0, 0.0)
        status = _run(self._highs, effort)
        if status != _STATUS.kOptimal:
            # A kept basis can go bad, and a verdict of infeasibility should not rest on one.
            self._highs.clearSolver()
            status = _run(self._highs, effort)
        if status == _STATUS.kUnbounded:
            raise Infeasible
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            raise Unbounded
        if status != _STATUS.kOptimal:
            raise RouteFailed(f"HiGHS ended with '{self._highs.modelStatusToString(status)}'")

    def _add_rows(self, chunk: Rows) -> None:
        fixed = chunk.lower == chunk.upper
        for used, limits, least, most in (
            (np.isfinite(chunk.lower), chunk.lower, np.where(fixed, -np.inf, 0.0), np.inf),
            (np.isfinite(chunk.upper) & ~fixed, chunk.upper, np.full(len(fixed), -np.inf), 0.0),
        ):
            rows = np.flatnonzero(used)
            if rows.size:
                parts = chunk.columns[rows], chunk.values[rows], limits[rows], least[rows]
                self._row_columns.append((chunk.first + rows, self._add(*parts, most)))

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
            starts, indices, entries = compress([(rows, values)])
            bounds = np.zeros(count) + least, np.full(count, most)
            matrix = len(entries), starts[:-1], indices, entries
            status = self._highs.addCols(count, shifted - limits, *bounds, *matrix)
            if status == highspy.HighsStatus.kError:
                raise RouteFailed("HiGHS refused a number as too large")
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)


def solve_integer(model: LinearModel, effort: Effort) -> Solution:
    """The model's optimum under its integer variables. The objective is HiGHS's lower bound.

    If the time runs out, `Interrupted` carries the best point so far.
    """
    highs = _new_highs(mip_rel_gap=effort.tolerance / 10)
    matrix, lower, upper = model.matrix()
    highs.addCols(len(model.cost), model.cost, model.lower, model.upper, *_NO_ENTRIES)
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.changeObjectiveOffset(model.offset)
    whole = np.array(model.integers, dtype=np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
    try:
        status = _run(highs, effort)
    except OutOfTime:
        found = highs.getSolution()
        raise Interrupted(np.asarray(found.col_value) if found.value_valid else None) from None
    if status == _STATUS.kInfeasible:
        raise Infeasible
    if status in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible):
        raise Unbounded
    if status != _STATUS.kOptimal:
        raise RouteFailed(f"HiGHS ended with '{highs.modelStatusToString(status)}'")
    values = np.asarray(highs.getSolution().col_value)
    return Solution(values, highs.getInfo().mip_dual_bound, np.zeros(0), np.zeros(0))


class Interrupted(OutOfTime):
    """The time ran out in an integer solve, perhaps with a point to show."""

    def __init__(self, values: Array | None) -> None:
        self.values = values


def _new_highs(**options: object) -> Any:
    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, **HIGHS_TOLERANCES, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def _run(highs: Any, effort: Effort) -> Any:
    # HiGHS counts its limit over all the runs of one model.
    highs.setOptionValue("time_limit", highs.getRunTime() + effort.seconds_left())
    highs.run()
    status = highs.getModelStatus()
    if status == _STATUS.kTimeLimit:
        raise OutOfTime
    return status
