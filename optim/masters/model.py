"""The model that a route builds, and the one interface of the masters that solve it."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array, Indices
from ...measures.pieces import Piece
from ...scenarios.matrix import SparseRows
from ..outcomes import Stopping

#: The rows of a band are sparse if its scenarios are.
HingeRows: TypeAlias = "Array | SparseRows"


class Rows(NamedTuple):
    """Consecutive rows `lower <= sum(values * x[columns]) <= upper`, a line of values for each."""

    first: int
    columns: Indices
    values: Array
    lower: Array
    upper: Array

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.values))


class Rises(NamedTuple):
    """Variables that are at least zero, and each at least the rest of one of the `rows`.

    To most masters these are variables and rows like any others. The interior-point method
    eliminates them in closed form.
    """

    variables: Indices
    rows: Rows


class Path(NamedTuple):
    """Depths that are at least zero, and each at least the one before plus that date's loss.

    The losses are `matrix @ x[columns]`, which the `rows` leave out: only the interior-point
    master takes a path.
    """

    depths: Indices
    rows: Rows
    columns: Indices
    matrix: Array


@dataclass(eq=False)
class HingeSum:
    """`x[total] >= fold @ y + fold_constant + slopes @ max(matrix @ y + constants, 0)`.

    `y` is `x[columns]`. The simplex master prices this into the objective at `multiplier`, and
    needs hinges to be only ever appended. The other masters keep it as a constraint.
    """

    total: int
    columns: Indices
    matrix: HingeRows
    constants: Array
    slopes: Array
    fold: Array
    fold_constant: float
    multiplier: float = 0.0

    def dense_rows(self, first: int = 0) -> Array:
        """The matrix from a row on, for a master that takes no sparse one."""
        rows = self.matrix[first:]
        return rows if isinstance(rows, np.ndarray) else rows.toarray()


class Cone(NamedTuple):
    """`piece(sizes * x[columns]) <= piece.unit * x[variable]`, handed to the master whole.

    For a trade, `x[columns] - x[earlier]` stands in the place of `x[columns]`.
    """

    piece: Piece
    variable: int
    columns: Indices
    sizes: Array
    earlier: Indices | None = None


class Quadratic(NamedTuple):
    """Half of `step @ hessian @ step`, for the step of the first variables away from `centre`."""

    hessian: Array
    centre: Array

    def value(self, values: Array) -> float:
        step = values[: len(self.centre)] - self.centre
        return float(step @ self.hessian @ step) / 2


class HingeDuals(NamedTuple):
    """The price of a hinge sum's total, and of each hinge: from zero to that times its slope."""

    multiplier: float
    hinges: Array


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimum. A dual is the change in `objective` per unit rise of the limit that binds."""

    values: Array
    #: No feasible point of the model is below this.
    objective: float
    row_duals: Array
    #: The reduced costs. A variable that is fixed has one too.
    column_duals: Array
    hinge_duals: list[HingeDuals] = field(default_factory=list)
    #: The subgradient of each cone's piece, where the master tells it.
    cone_slopes: dict[Piece, Array] = field(default_factory=dict)
    #: False after a search over integers by a solver that does not tell what bound it proved.
    proved: bool = True


class Model:
    """Minimise `cost @ x + offset + quadratic(x)` under bounds, rows, hinge sums and cones."""

    def __init__(self) -> None:
        self.cost, self.lower, self.upper = np.zeros(0), np.zeros(0), np.zeros(0)
        #: A value of each variable near the optimum, for a master that can use one.
        self.start = np.zeros(0)
        self.offset = 0.0
        self.quadratic: Quadratic | None = None
        #: The variables by name.
        self.layout: dict[Hashable, Indices] = {}
        self.integers: list[int] = []
        self.rows: list[Rows] = []
        self.row_count = 0
        self.rises: dict[Hashable, Rises] = {}
        self.hinge_sums: list[HingeSum] = []
        self.paths: list[Path] = []
        self.cones: list[Cone] = []

    def copy(self) -> Model:
        """A model that can be added to, or given other bounds, without changing this one."""
        twin = Model()
        for name, value in vars(self).items():
            setattr(twin, name, copy.copy(value))
        return twin

    def add_variables(
        self,
        name: Hashable,
        count: int,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        cost: float = 0.0,
    ) -> Indices:
        zeros = np.zeros(count)
        self.layout[name] = len(self.cost) + np.arange(count)
        self.cost = np.concatenate([self.cost, zeros + cost])
        self.lower = np.concatenate([self.lower, zeros + np.asarray(lower)])
        self.upper = np.concatenate([self.upper, zeros + np.asarray(upper)])
        self.start = np.concatenate([self.start, zeros])
        return self.layout[name]

    def add_rows(
        self,
        columns: ArrayLike,
        values: ArrayLike,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> Rows:
        """Add a row for each line of `values`. One line of `columns` may serve them all."""
        lines = np.atleast_2d(np.asarray(values, dtype=float))
        places = np.broadcast_to(np.asarray(columns, dtype=np.intp), lines.shape)
        zeros = np.zeros(len(lines))
        limits = zeros + np.asarray(lower), zeros + np.asarray(upper)
        self.rows.append(Rows(self.row_count, places, lines, *limits))
        self.row_count += len(lines)
        return self.rows[-1]

    def add_rises(self, name: Hashable, columns: Indices, values: Array, levels: Array) -> Rises:
        """Add a variable for each line: at least `max(sum(values * x[columns]) - level, 0)`."""
        count = len(levels)
        variables = self.add_variables(name, count, lower=0.0)
        columns = np.column_stack([np.broadcast_to(columns, values.shape), variables])
        rows = self.add_rows(columns, np.column_stack([values, -np.ones(count)]), upper=levels)
        self.rises[name] = Rises(variables, rows)
        return self.rises[name]

    def add_path(self, name: Hashable, columns: Indices, matrix: Array, constants: Array) -> Path:
        """Add the drawdowns of the losses `matrix @ x[columns] + constants`."""
        depths = self.add_variables(name, len(matrix), lower=0.0)
        values = np.tile([1.0, -1.0], (len(depths), 1))
        values[0, 0] = 0.0  # The first date has none before it.
        pairs = np.column_stack([np.roll(depths, 1), depths])
        self.paths.append(
            Path(depths, self.add_rows(pairs, values, upper=-constants), columns, matrix)
        )
        return self.paths[-1]

    def rises_above(self, columns: Indices, levels: Array, earlier: Indices | None = None) -> Rises:
        """How far each of these variables, less any `earlier` one, rises above its level.

        Terms that ask for the same rises share them.
        """
        lines, signs = columns[:, None], [1.0]
        if earlier is not None:
            lines, signs = np.column_stack([columns, earlier]), [1.0, -1.0]
        name = (lines.tobytes(), levels.tobytes())
        if name not in self.rises:
            self.add_rises(name, lines, np.tile(signs, (len(lines), 1)), levels)
        return self.rises[name]


class Master(Protocol):
    """A solver that has been given a model.

    The model may gain rows, variables and hinges between solves. The master reads those as it next
    solves, and keeps what it can of its earlier work.
    """

    def solve(self, stopping: Stopping) -> Solution:
        """The optimum and its duals. It raises `Infeasible`, `Unbounded` or `RouteFailed`."""
        ...
