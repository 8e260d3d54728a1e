"""The portfolio part of a program as a model. All scaling is done, and undone, here."""

from __future__ import annotations

import copy

import numpy as np

from ..core.arrays import Array, Indices
from ..measures.pieces import Expression, Linear, Piece
from ..measures.places import WHOLE, Place
from ..problems.bounds import Box
from .masters.model import Cone, Model, Rows, Solution
from .outcomes import Infeasible
from .program import Program

# Bounds that cross by less than this share of a weight's size do so by rounding.
_CROSSING = 1e-12
# Below this total price the branches are slack, and their duals say nothing.
_LEAST_PRICE = 1e-9


class Formulation:
    """The `Layout` that each piece adds its own variables and rows to.

    The first variables are the weights over `sizes`. A block has one variable, which is its value
    over its unit; a route has to tie that to the weights.
    """

    def __init__(self, program: Program) -> None:
        self.program, self.count = program, len(program.assets)
        self.size, self.sizes = program.size, program.sizes
        lower, upper = program.bounds
        if (lower > upper + _CROSSING * self.sizes).any():
            raise Infeasible
        self.model = Model()
        bounds = np.minimum(lower, upper) / self.sizes, upper / self.sizes
        self.weight_columns = self.model.add_variables("weights", self.count, *bounds)
        #: Where a trade is seen, the columns of the weights that it is measured from.
        self._earlier: Indices | None = None
        self._pieces: dict[Piece, Linear] = {}
        self._branch_rows: dict[Piece, Rows] = {}
        for piece in program.pieces:  # A piece comes after those that it is made of.
            view = self.seen_from(piece.place)
            columns, values, constant = piece.formulate(view)
            self._pieces[piece] = Linear(*view._with_earlier(columns, values), constant)
        cost, offset = self._linear(program.objective)
        self._rows = [self._linear(row.expression) for row in program.rows]
        self._row_scales = np.array([np.abs(values).max() or 1.0 for values, _ in self._rows])
        penalties = np.array([row.penalty or 0 for row in program.rows]) * self._row_scales
        #: The objective of the program per unit of the model's.
        self.scale = float(np.abs(cost).max() or penalties.max(initial=0) or 1.0)
        self.model.cost, self.model.offset = cost / self.scale, offset / self.scale
        self._first_row = self.model.row_count
        self._add_limits(penalties / self.scale)
        self._trade_rows = {name: self._bound_trade(b) for name, b in program.trade_boxes.items()}

    def seen_from(self, place: Place) -> Formulation:
        """The same model, for a piece to which the weights are only those at `place`."""
        if place is WHOLE:
            return self
        view = copy.copy(self)
        view.weight_columns, view.sizes = self.weight_columns[place.own], self.sizes[place.own]
        view.count = len(view.sizes)
        view._earlier = None if place.earlier is None else self.weight_columns[place.earlier]
        return view

    def variable(self, piece: Piece) -> int:
        if piece not in self.model.layout:
            self.model.add_variables(piece, 1)
        return int(self.model.layout[piece][0])

    def rises(self, centre: Array) -> Indices:
        return self.model.rises_above(
            self.weight_columns, centre / self.sizes, self._earlier
        ).variables

    def above_branches(self, piece: Piece) -> int:
        level = self.variable(piece)
        branches = [self._linear(branch) for branch in piece.branches]
        values = np.array([values for values, _ in branches]) / piece.unit
        values[:, level] = -1.0
        caps = -np.array([constant for _, constant in branches]) / piece.unit
        self._branch_rows[piece] = self.model.add_rows(np.arange(level + 1), values, upper=caps)
        return level

    def branch_shares(self, solution: Solution) -> dict[Piece, Array]:
        """For each piece whose branches have a price, each one's share of it."""
        prices = {p: np.abs(solution.row_duals[rows.span]) for p, rows in self._branch_rows.items()}
        return {p: each / each.sum() for p, each in prices.items() if each.sum() > _LEAST_PRICE}

    def add_caps(self, columns: Indices, values: Array, caps: Array) -> None:
        self.model.add_rows(*self._with_earlier(columns, values), upper=caps)

    def add_cone(self, piece: Piece) -> None:
        """Have the master take a block whole."""
        view = self.seen_from(piece.place)
        cone = Cone(piece, self.variable(piece), view.weight_columns, view.sizes, view._earlier)
        self.model.cones.append(cone)

    def weights(self, values: Array) -> Array:
        return np.asarray(np.clip(values[self.weight_columns] * self.sizes, *self.program.bounds))

    def row_prices(self, solution: Solution) -> Array:
        duals = solution.row_duals[self._first_row :][: len(self._rows)]
        return np.asarray(duals * self.scale / self._row_scales)

    def weight_prices(self, solution: Solution) -> Array:
        return solution.column_duals[self.weight_columns] * self.scale / self.sizes

    def trade_prices(self, solution: Solution) -> dict[str, Array]:
        """By box, the price of each asset's bound on its trade."""
        prices = {}
        for name, (assets, rows) in self._trade_rows.items():
            sizes = self.sizes[self.program.boxes[name].place.own]
            prices[name] = np.zeros(len(sizes))
            prices[name][assets] = solution.row_duals[rows.span] * self.scale / sizes[assets]
        return prices

    def is_limited(self, piece: Piece) -> bool:
        """Whether a block is in any row, so that its multiplier is not known beforehand."""
        branches = (branch for outer in self._branch_rows for branch in outer.branches)
        if any(piece in branch.all_pieces for branch in branches):
            return True
        return any(values[self.variable(piece)] for values, _ in self._rows)

    def _with_earlier(self, columns: Indices, values: Array) -> tuple[Indices, Array]:
        """Lines that were written in a trade, in the weights on both sides of it."""
        if self._earlier is None:
            return columns, values
        is_weight = np.isin(columns, self.weight_columns)
        used = np.atleast_2d(is_weight).any(axis=0)
        earlier = columns - (self.weight_columns[0] - self._earlier[0]) * is_weight
        return (
            np.concatenate([columns, earlier[..., used]], axis=-1),
            np.concatenate([values, np.where(is_weight, -values, 0.0)[..., used]], axis=-1),
        )

    def _bound_trade(self, box: Box) -> tuple[Indices, Rows]:
        """Add a row for each asset that the box limits, and give those assets."""
        view = self.seen_from(box.place)
        assets = np.flatnonzero(np.isfinite(box.lower) | np.isfinite(box.upper))
        lines = view._with_earlier(view.weight_columns[assets, None], np.ones((len(assets), 1)))
        lower, upper = ((side + box.origin) / view.sizes for side in (box.lower, box.upper))
        return assets, self.model.add_rows(*lines, lower[assets], upper[assets])

    def _linear(self, expression: Expression) -> tuple[Array, float]:
        values, constant = np.zeros(len(self.model.cost)), expression.constant
        values[self.weight_columns] = expression.linear * self.sizes
        for multiple, piece in expression.pieces:
            own = self._pieces[piece]
            values[own.columns] += multiple * own.values
            constant += multiple * own.constant
        return values, constant

    def _add_limits(self, penalties: Array) -> None:
        """Add the program's rows. A soft one gets a variable for the breach of each side."""
        if not self._rows:
            return
        rows, scales = self.program.rows, self._row_scales
        values = np.array([values for values, _ in self._rows]) / scales[:, None]
        constants = np.array([constant for _, constant in self._rows])
        lower = (np.array([row.lower for row in rows]) - constants) / scales
        upper = (np.array([row.upper for row in rows]) - constants) / scales
        columns = np.tile(np.arange(values.shape[1]), (len(rows), 1))
        if penalties.any():
            breaches = np.zeros((len(rows), 2), dtype=np.intp)
            for index in np.flatnonzero(penalties):
                cost = penalties[index]
                breaches[index] = self.model.add_variables(rows[index], 2, lower=0.0, cost=cost)
            columns = np.hstack([columns, breaches])
            values = np.hstack([values, np.outer(penalties > 0, [1.0, -1.0])])
        self.model.add_rows(columns, values, lower, upper)
