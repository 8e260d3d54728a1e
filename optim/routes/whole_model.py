"""A program's tallies as the whole variables and rows of a mixed-integer model."""

from __future__ import annotations

import contextlib
import dataclasses

import numpy as np

from ...core.arrays import Array, Indices
from ...core.errors import InputError
from ...core.labels import list_labels
from ...measures.pieces import Linear, Piece
from ...problems.tally import Tally
from ..formulation import Formulation
from ..masters.model import Model
from ..masters.simplex import DualSimplex
from ..outcomes import Stopping, Unbounded
from .selections import Selection, Selections


class _Total(Piece):
    """A tally's value, as a variable that `WholeModel` ties to its states."""

    polyhedral = True

    def __init__(self, unit: float) -> None:
        self.unit = unit


class WholeModel:
    """Each item has a yes or no for each state, and a part of its amount that is zero if no.

    That is the convex hull of the item's states, so no model of one item has a tighter relaxation.
    """

    def __init__(self, space: Selections, stopping: Stopping) -> None:
        self._space, self._reach = space, _reach_of(space, stopping)
        program = space.program
        self._totals = {tally: _Total(tally.unit) for tally in space.fees}
        self._totals |= {tally: _Total(tally.unit * program.size) for tally in space.signs.values()}
        fees: dict[Piece, Piece] = {tally: self._totals[tally] for tally in space.fees}
        exact = fees | {piece: self._totals[tally] for piece, tally in space.signs.items()}
        rows = [
            dataclasses.replace(row, expression=row.expression.substituted(exact))
            if row.floored
            else row
            for row in program.rows
        ]
        #: The program for a relaxation to hold, to which `added_to` adds the rest.
        self.program = program.replace(rows=tuple(rows), integers={}).substituted(fees)

    def added_to(self, form: Formulation) -> Model:
        model = form.model.copy()
        for tally in self._space.tallies:
            if tally.is_whole:
                _add_whole_numbers(model, form, tally)
                continue
            columns, values, _ = self._add_states(model, form, tally)
            if (total := self._totals.get(tally)) is not None:
                columns = np.append(columns, form.variable(total))
                model.add_rows(columns, np.append(values / total.unit, -1.0), 0.0, 0.0)
            elif (cap := self._space.caps[tally]) < np.inf:
                scale = np.abs(values).max()
                model.add_rows(columns, values / scale, upper=cap / scale)
        return model

    def _add_states(self, model: Model, form: Formulation, tally: Tally) -> Linear:
        """Add the states of a tally's items, and give its load."""
        shape, sizes = tally.lower.shape, tally.by_item(form.sizes)
        least, most = (tally.amounts(ends) for ends in self._reach)
        lower, upper = np.maximum(tally.lower, least), np.minimum(tally.upper, most)
        is_possible = (lower <= upper + tally.tolerance).ravel()
        picks = model.add_variables((tally, "states"), lower.size, 0.0, 1.0 * is_possible)
        parts = model.add_variables((tally, "parts"), lower.size)
        model.integers += picks.tolist()
        pairs, ones = np.column_stack([parts, picks]), np.ones(lower.size)
        floors, caps = (np.minimum(lower, upper) / sizes).ravel(), (upper / sizes).ravel()
        model.add_rows(pairs, np.column_stack([ones, -floors]), lower=0.0)
        model.add_rows(pairs, np.column_stack([ones, -caps]), upper=0.0)
        model.add_rows(picks.reshape(shape).T, np.ones(shape).T, 1.0, 1.0)
        members, shifts = _members(tally), self._space.shifts[tally] / sizes
        shares = np.where(members >= 0, form.sizes[members], 0.0) / sizes[:, None]
        columns = np.hstack([form.weight_columns[members], parts.reshape(shape).T])
        model.add_rows(columns, np.hstack([shares, -np.ones(shape).T]), shifts, shifts)
        return Linear(np.append(picks, parts), np.append(tally.charges, tally.slopes * sizes))

    def selection(self, model: Model, values: Array, weights: Array) -> Selection:
        """The selection that a solution of the model has made."""
        states = [
            np.zeros(tally.count, dtype=np.intp)
            if tally.is_whole
            else values[model.layout[tally, "states"]].reshape(tally.lower.shape).argmax(axis=0)
            for tally in self._space.tallies
        ]
        return self._space.of_states(weights, states)


def _members(tally: Tally) -> Indices:
    """A line of assets for each item, filled out with -1."""
    assets = np.flatnonzero(tally.items >= 0)
    assets = assets[np.argsort(tally.items[assets], kind="stable")]
    items = tally.items[assets]
    ranks = np.arange(len(assets)) - np.searchsorted(items, items)
    members = np.full((tally.count, ranks.max() + 1), -1)
    members[items, ranks] = assets
    return members


def _add_whole_numbers(model: Model, form: Formulation, tally: Tally) -> None:
    assets = np.flatnonzero(tally.items >= 0)
    numbers = model.add_variables((tally, "numbers"), len(assets))
    model.integers += numbers.tolist()
    values = np.column_stack([form.sizes[assets], -np.ones(len(assets))])
    model.add_rows(np.column_stack([form.weight_columns[assets], numbers]), values, 0.0, 0.0)


def _reach_of(space: Selections, stopping: Stopping) -> tuple[Array, Array]:
    """Each weight's stated bounds or, where a state has no end, those that linear limits imply."""
    program = space.convex(space.open)
    bounds = np.array(program.bounds)
    needy = [each for each in space.tallies if np.isinf([each.lower, each.upper]).any()]
    counted = np.any([tally.items >= 0 for tally in needy], axis=0)
    form = Formulation(program.linear_part().without_objective())
    simplex = DualSimplex(form.model)
    for side, asset in np.argwhere(np.isinf(bounds) & counted):
        form.model.cost = np.eye(1, len(form.model.cost), asset)[0] * (-1 if side else 1)
        with contextlib.suppress(Unbounded):
            bounds[side, asset] = simplex.solve(stopping).values[asset] * program.sizes[asset]
    endless = np.flatnonzero(np.isinf(bounds).any(axis=0) & counted)
    if endless.size:
        raise InputError(
            f"{needy[0].label} needs a finite floor and cap on every weight, and nothing limits "
            f"{list_labels(program.assets[endless])}. Add Bounds(lower, upper) or a cap on Gross()."
        )
    return bounds[0], bounds[1]
