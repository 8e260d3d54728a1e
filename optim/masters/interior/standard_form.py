"""A model as `constraints @ x + slack == limits`, with the slacks in cones."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ....core.arrays import Array, Indices
from ....measures.structures import Logarithms, Norm, Powers
from ...outcomes import Stopping
from ..model import Cone, Model, Rises, Rows, Solution
from ..sparse_form import HingesAsRows, OneSided
from .constraints import Block, Constraints
from .powers import PowerRow

# A square is capped by a rotated cone, whose two heads are best of the square's own size. This is
# the least size assumed, for a start at which the square is zero.
_LEAST_SQUARE = 1e-4


class _Draft(HingesAsRows):
    """The model with every hinge sum and cone written as rows, less their dense parts."""

    def __init__(self, original: Model, stopping: Stopping) -> None:
        super().__init__(original, without_losses=True)
        self.blocks = [Block(path.rows.span, path.columns, path.matrix) for path in original.paths]
        for each, (_, rows) in zip(original.hinge_sums, self.sums, strict=True):
            self.blocks.append(Block(rows.span, each.columns, each.matrix))
        self.cones: list[slice] = []
        self.powers: list[tuple[Rows, Rises, Array, float]] = []
        self.logarithms: list[tuple[Rows, Array]] = []
        for cone in original.cones:
            match cone.piece.structure(stopping.seconds_left):
                case Norm() as norm:
                    self._add_norm(cone, norm)
                case Powers() as powers:
                    self._add_powers(cone, powers)
                case Logarithms() as logarithms:
                    self._add_logarithms(cone, logarithms)

    def _add_norm(self, cone: Cone, norm: Norm) -> None:
        """The slacks of these rows are the cone's vector."""
        model, first = self.model, self.model.row_count
        if norm.squared:
            # length ** 2 <= t  is  length ** 2 + ((t - k) ** 2 - (t + k) ** 2) / (4 * k) <= 0.
            root = math.sqrt(max(model.start[cone.variable], _LEAST_SQUARE))
            model.add_rows(cone.variable, np.full((2, 1), -0.5 / root), upper=[root / 2, -root / 2])
        else:
            model.add_rows(cone.variable, -1.0, upper=0.0)
        if norm.diagonal is not None:
            values = (norm.diagonal * cone.sizes)[:, None]
            model.add_rows(cone.columns[:, None], values, upper=norm.diagonal * norm.centre)
        dense = model.add_rows([], np.zeros((len(norm.constants), 0)), upper=-norm.constants)
        matrix = np.multiply(norm.matrix, cone.sizes, order="C")
        self.blocks.append(Block(dense.span, cone.columns, matrix))
        self.cones.append(slice(first, model.row_count))

    def _add_powers(self, cone: Cone, powers: Powers) -> None:
        """A rise has two slacks: what is bought, and what is sold. Each is raised to the power."""
        rises = self.model.rises_above(cone.columns, powers.centre / cone.sizes, cone.earlier)
        total = self.model.add_rows(cone.variable, -1.0, upper=0.0)
        coefficients = powers.coefficients * cone.sizes**powers.exponent
        self.powers.append((total, rises, coefficients, powers.exponent))

    def _add_logarithms(self, cone: Cone, logarithms: Logarithms) -> None:
        """They go straight into the objective, so their variable is fixed at zero."""
        model, assets = self.model, logarithms.assets
        values = -cone.sizes[assets] * logarithms.loadings
        rows = model.add_rows(cone.columns[assets], values, upper=0.0)
        self.logarithms.append((rows, model.cost[cone.variable] * logarithms.coefficients))
        model.lower[cone.variable] = model.upper[cone.variable] = 0.0


class StandardForm:
    """Minimise `cost @ x + offset + quadratic(x) - barrier @ log(slack)`.

    The rows are the `equalities`, then the `inequalities`, then the second-order `cones`. Fixed
    variables are substituted. The first `leading` variables are the weights and whatever else is
    in a dense block, and from `first_depth` on the paths' depths. The rises come last.
    """

    def __init__(self, original: Model, stopping: Stopping) -> None:
        self._draft = _Draft(original, stopping)
        model = self._draft.model
        self._one_sided = OneSided(model, without_fixed=True)
        self._order_rows()
        self._order_columns()
        self._whole = Constraints(
            self._one_sided.matrix()[self._order],
            [block._replace(rows=self._span(block.rows)) for block in self._draft.blocks],
        )
        self.constraints = self._whole.with_columns(self._free)
        self.limits = self._one_sided.limits[self._order] - self._whole.times(self._fixed_values)
        self.start = model.start[self._free]
        self.lower, self.upper = model.lower[self._free], model.upper[self._free]
        self._set_objective()
        self._find_structures()

    def _order_rows(self) -> None:
        form, model = self._one_sided, self._draft.model
        in_cone = np.zeros(model.row_count + len(model.cost), dtype=bool)
        for span in self._draft.cones:
            in_cone[span] = True
        self._order = np.argsort(in_cone[form.source], kind="stable")
        # By the draft's rows and then its variables. It is read only where there is one side.
        self._place = np.zeros(len(in_cone), dtype=np.intp)
        self._place[form.source[self._order]] = np.arange(len(self._order))
        self.equalities = slice(0, form.equalities)
        self.inequalities = slice(form.equalities, len(self._order) - int(in_cone.sum()))
        self.cones = [self._span(span) for span in self._draft.cones]

    def _span(self, rows: slice) -> slice:
        first = int(self._place[rows.start])
        return slice(first, first + rows.stop - rows.start)

    def _order_columns(self) -> None:
        model = self._draft.model
        is_free = model.lower < model.upper
        is_leading, is_depth, is_rise = np.zeros((3, len(is_free)), dtype=bool)
        is_leading[model.layout["weights"]] = True
        for block in self._draft.blocks:
            is_leading[block.columns] = True
        for rises in model.rises.values():
            is_rise[rises.variables] = True
        for path in model.paths:
            is_depth[path.depths] = True
        is_other = ~(is_leading | is_depth | is_rise)
        kinds = [is_leading & is_free & ~is_depth, is_depth, is_other & is_free, is_rise]
        self._free = np.concatenate([np.flatnonzero(kind) for kind in kinds])
        self._fixed_values = np.where(is_free, 0.0, model.lower)
        self.first_depth = int(kinds[0].sum())
        self.leading = self.first_depth + int(is_depth.sum())
        self.first_rise = len(self._free) - int(is_rise.sum())

    def _set_objective(self) -> None:
        """The quadratic term is kept about its centre, where its rounding error is least."""
        model, fixed = self._draft.model, self._fixed_values
        self.cost = model.cost[self._free]
        self.offset = model.offset + float(model.cost @ fixed)
        self.hessian, self.centre = np.zeros((0, 0)), np.zeros(0)
        if model.quadratic is not None:
            hessian, centre = model.quadratic
            moving = self._free[: np.count_nonzero(self._free < len(centre))]
            held = fixed[: len(centre)] - centre
            held[moving] = 0.0
            pull = hessian @ held
            self.cost[: len(moving)] += pull[moving]
            self.offset += float(pull @ held / 2 - pull[moving] @ centre[moving])
            self.hessian, self.centre = hessian[np.ix_(moving, moving)], centre[moving]

    def _find_structures(self) -> None:
        draft, none = self._draft, np.zeros(0, np.intp)
        pairs = [self._pair(rises) for rises in draft.model.rises.values()]
        #: For each rise, the row that holds it above its hinge, and the row that is its floor.
        self.hinge_rows = np.concatenate([none, *(hinge for hinge, _ in pairs)])
        self.floor_rows = np.concatenate([none, *(floor for _, floor in pairs)])
        self.powers = [
            PowerRow(
                self._place[total.first], np.append(*self._pair(rises)), np.tile(each, 2), power
            )
            for total, rises, each, power in draft.powers
        ]
        #: The rows of each path.
        self.paths = [self._span(path.rows.span) for path in draft.model.paths]
        self.barrier = np.zeros(len(self.limits))
        for rows, coefficients in draft.logarithms:
            self.barrier[self._span(rows.span)] = coefficients

    def _pair(self, rises: Rises) -> tuple[Indices, Indices]:
        floors = self._draft.model.row_count + rises.variables
        return self._place[rises.rows.span], self._place[floors]

    def quadratic_slope(self, step: Array) -> Array:
        """The Hessian times a step of all the variables."""
        slope, count = np.zeros(len(step)), len(self.centre)
        slope[:count] = np.einsum("ij,j->i", self.hessian, step[:count])  # Not through BLAS.
        return slope

    def prices(self, earlier: Solution) -> tuple[Array, Array]:
        """What a solution of a similar model had for each row's dual, and each variable's."""
        model = self._draft.model
        rows, columns = np.zeros(model.row_count), np.zeros(len(model.cost))
        rows[: len(earlier.row_duals)] = earlier.row_duals
        columns[: len(earlier.column_duals)] = earlier.column_duals
        for (total, _), (multiplier, _) in zip(self._draft.sums, earlier.hinge_duals, strict=True):
            rows[total.first] = -multiplier
        form = self._one_sided
        duals = (-form.signs * np.append(rows, columns)[form.source])[self._order]
        duals[self.inequalities] = np.maximum(duals[self.inequalities], 0)
        return duals, columns[self._free]

    def marginal_costs(self, duals: Array, links: list[Array]) -> Array:
        """What the power rows charge for each slack, at these duals. `links` are their slopes."""
        costs = np.zeros(len(duals))
        for power, link in zip(self.powers, links, strict=True):
            costs += duals[power.row] * link
        return costs

    def solution(
        self, x: Array, slack: Array, duals: Array, marginal: Array, bound: float
    ) -> Solution:
        """The model's solution. A limit that is slack gets a price of exactly zero."""
        model = self._draft.model
        values = self._fixed_values.copy()
        values[self._free] = x
        reduced_costs = model.cost + self._whole.transposed_times(duals - marginal)
        if model.quadratic is not None:
            hessian, centre = model.quadratic
            reduced_costs[: len(centre)] += hessian @ (values[: len(centre)] - centre)
        is_slack = np.zeros(len(slack), dtype=bool)
        is_slack[self.inequalities] = (slack > duals)[self.inequalities]
        is_slack[self.hinge_rows] = False  # Their duals have to add up to a subgradient.
        multipliers = np.empty(len(duals))
        multipliers[self._order] = np.where(is_slack, 0.0, duals)
        found = self._one_sided.solution(values, bound, multipliers)
        column_duals = np.where(model.lower < model.upper, found.column_duals, reduced_costs)
        return self._draft.restore(dataclasses.replace(found, column_duals=column_duals))
