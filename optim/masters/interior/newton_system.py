"""The linear equations of a step, reduced to the weights and a narrow border.

With `G` the constraints, `P` the Hessian and `W` the scaling, the equations are

    P @ step + G.T @ dual_step == dual_side
    G @ step - W ** 2 @ dual_step == primal_side

For an inequality `W ** 2` is its slack over its dual, which is here called its compliance. A rise
and its two rows eliminate in closed form: they act as one row, whose compliance is the sum of
theirs. That leaves `H.T @ D @ H + diagonal` in the weights, which is one `syrk`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....core.arrays import Array, Indices, Mask
from ...outcomes import Stopping
from ..sparse_form import Entries
from .bordered import Bordered
from .cones import Scaling, reflect
from .leading_block import REGULARISATION, LeadingBlock, Precision
from .standard_form import StandardForm

if TYPE_CHECKING:
    from scipy.sparse import coo_array

# Taken off the rows' diagonal, so that a row that repeats another leaves the system regular.
_DUAL_REGULARISATION = 1e-14
# Beyond this many rows of two weights, as in a plan's bounds on its trades, they go into the
# leading block. That makes it dense, but keeps the border narrow.
_MOST_PAIRS = 50


class Step(NamedTuple):
    """A solution of the equations, with `G @ step`."""

    x: Array
    dual: Array
    rows: Array


class NewtonSystem:
    """`factor` it once in each iteration, and `solve` it for each right side."""

    def __init__(self, form: StandardForm) -> None:
        self.form = form
        #: Single precision takes half the time, and will do while refinement makes up for it.
        self.precision: Precision = np.float32
        sparse, first_rise = form.constraints.sparse, form.first_rise
        entries = sparse.tocoo()
        count = len(form.limits)
        # A row that ties leading variables to each other, or to rises, goes into the border.
        tied = np.bincount(entries.row, entries.col < form.leading, count)
        is_coupling = tied > (2 if np.count_nonzero(tied == 2) > _MOST_PAIRS else 1)
        is_coupling[entries.row[entries.col >= first_rise]] = True
        is_coupling[form.equalities] = True
        is_coupling[[power.row for power in form.powers]] = True
        is_coupling[form.hinge_rows] = is_coupling[form.floor_rows] = False
        on_path = np.zeros(count, dtype=bool)
        for rows in form.paths:
            on_path[rows] = True
        self._coupling = np.flatnonzero(is_coupling & ~on_path)
        self._coupling_matrix = sparse[self._coupling].toarray()
        is_simple = ~(is_coupling | on_path)
        self._pairs = _pairs(entries, is_simple[entries.row] & (entries.col < first_rise))
        self._leading = LeadingBlock(form)

    def factor(
        self, compliance: Array, scalings: list[Scaling], links: list[Array], stopping: Stopping
    ) -> None:
        """`links` holds, for each power row, the slope of its left side in each slack."""
        form = self.form
        self._compliance, self._links = compliance, links
        self._cones = list(zip(form.cones, scalings, strict=True))
        self._over, self._under = compliance[form.hinge_rows], compliance[form.floor_rows]
        self._stiffness = stiffness = self._row_stiffness()
        border, border_compliance = self._border()
        lead, count = form.leading, form.first_rise
        rows, left, right, products = self._pairs
        values = products * stiffness[rows]

        # The columns of the variables that are not leading, and then those of the border's rows.
        columns = np.zeros((count, count - lead + len(border)), order="F")
        trailing = right >= lead
        np.add.at(columns, (left[trailing], right[trailing] - lead), values[trailing])
        columns[:, count - lead :] = border.T
        lower_right = np.hstack([border[:, lead:], -border_compliance])
        corner = np.vstack([columns[lead:], lower_right])
        shifts = [REGULARISATION, -_DUAL_REGULARISATION]
        corner += np.diag(np.repeat(shifts, [count - lead, len(border)]))

        inside = (left < lead) & (right < lead)
        entries = Entries(left[inside], right[inside], values[inside])
        root = self._leading.root(entries, stiffness, self.precision, stopping)
        self._bordered = Bordered(root, columns[:lead], corner)

    def _row_stiffness(self) -> Array:
        """The weight with which each row's square enters the reduced matrix."""
        form = self.form
        stiffness = np.zeros(len(form.limits))
        stiffness[form.inequalities] = 1 / self._compliance[form.inequalities]
        stiffness[self._coupling] = stiffness[form.floor_rows] = 0.0
        stiffness[form.hinge_rows] = 1 / (self._over + self._under)
        for rows, scaling in self._cones:
            stiffness[rows] = -reflect(np.full(rows.stop - rows.start, scaling.factor**-2))
        return stiffness

    def _border(self) -> tuple[Array, Array]:
        """The coupling rows with the rises eliminated, each cone's axis, and any factors."""
        form, count = self.form, self.form.first_rise
        coupling = self._coupling_matrix.copy()
        for power, link in zip(form.powers, self._links, strict=True):
            coupling[self._coupling == power.row] -= link @ form.constraints.sparse
        self._on_rises = on_rises = coupling[:, count:]
        share = self._under / (self._over + self._under)
        rows = [coupling[:, :count]]
        tied = np.flatnonzero(on_rises.any(axis=1))
        for row in tied:
            rows[0][row] += self._along(form.hinge_rows, on_rises[row] * share)
        own = [self._compliance[self._coupling]]
        for cone, scaling in self._cones:
            rows.append(self._along(cone, scaling.axis)[None])
            own.append(np.array([scaling.factor**2 / 2]))
        for block in self._leading.factors:
            rows.append(np.zeros((len(block.dense), count)))
            rows[-1][:, block.columns] = block.dense
            own.append(1 / self._stiffness[block.rows])
        compliance = np.diag(np.concatenate(own))
        weighted = on_rises[tied] * (self._over * share)
        compliance[np.ix_(tied, tied)] += np.einsum("ik,jk->ij", weighted, on_rises[tied])
        return np.vstack(rows), compliance

    def _along(self, rows: Indices | slice, multiples: Array) -> Array:
        """A combination of some rows, without the rises."""
        vector = np.zeros(len(self.form.limits))
        vector[rows] = multiples
        return self.form.constraints.transposed_times(vector)[: self.form.first_rise]

    def solve(self, dual_side: Array, primal_side: Array) -> Step:
        form, count = self.form, self.form.first_rise
        hinge, floor, over, under = form.hinge_rows, form.floor_rows, self._over, self._under
        rise_side, total = dual_side[count:], over + under

        # What each eliminated row would ask of the step, if the border's duals stood still.
        side = primal_side.copy()
        side[hinge] += under * rise_side - primal_side[floor]
        rise = (
            over * (under * rise_side - primal_side[floor]) - under * primal_side[hinge]
        ) / total
        right = [
            dual_side[:count] + self._along(slice(None), self._stiffness * side),
            primal_side[self._coupling] - self._on_rises @ rise,
            [scaling.axis @ primal_side[rows] for rows, scaling in self._cones],
            *(np.zeros(len(block.dense)) for block in self._leading.factors),
        ]
        x, border = np.split(self._bordered.solve(np.concatenate(right)), [count])

        # Substitute back.
        tied = len(self._coupling)
        push = border[:tied] @ self._on_rises
        rows = form.constraints.times(np.append(x, np.zeros(len(hinge))))
        dual = self._stiffness * (rows - side)
        dual[hinge] += under * push / total
        gained = primal_side[hinge] - primal_side[floor] - rows[hinge]
        dual[floor] = (over * (push - rise_side) + gained) / total
        dual[self._coupling] = border[:tied]
        for (cone, scaling), price in zip(self._cones, border[tied:], strict=False):
            dual[cone] += price * scaling.axis
        rise += under * (rows[hinge] - over * push) / total
        rows[hinge] -= rise
        rows[floor] = -rise
        step = np.append(x, rise)
        rows[self._coupling] = self._coupling_matrix @ step
        for power, link in zip(form.powers, self._links, strict=True):
            rows[power.row] -= link @ rows
        return Step(step, dual, rows)

    def leftover(self, step: Step, dual_side: Array, primal_side: Array) -> tuple[Array, Array]:
        """What a step leaves of the two sides. Only the border's rows can leave any."""
        form, tied = self.form, self._coupling
        net = step.dual - form.marginal_costs(step.dual, self._links)
        dual_left = (
            dual_side - form.quadratic_slope(step.x) - form.constraints.transposed_times(net)
        )
        primal_left = np.zeros(len(primal_side))
        met = step.rows[tied] - self._compliance[tied] * step.dual[tied]
        primal_left[tied] = primal_side[tied] - met
        return dual_left, primal_left


def _pairs(
    entries: coo_array[np.float64, tuple[int, int]], chosen: Mask
) -> tuple[Indices, Indices, Indices, Array]:
    """For each two chosen entries of one row: that row, their columns, and their product."""
    rows, columns = entries.row[chosen].astype(np.intp), entries.col[chosen].astype(np.intp)
    values = entries.data[chosen]
    left = [np.arange(len(rows))]
    right = [np.arange(len(rows))]
    for distance in range(1, np.bincount(rows).max(initial=0)):
        first = np.flatnonzero(rows[distance:] == rows[:-distance])
        left += [first, first + distance]
        right += [first + distance, first]
    one, other = np.concatenate(left), np.concatenate(right)
    return rows[one], columns[one], columns[other], values[one] * values[other]
