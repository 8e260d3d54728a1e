"""From a problem for each period to one program."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.errors import naming
from ...core.labels import show_label
from ...measures.places import Place
from ...problems.bounds import TradeBounds
from ...problems.goals import Goal
from ...problems.problem import Problem
from ..binder import Binder
from ..program import Program, Row
from ..verify import first_fault
from .placed import Placer


class Period(NamedTuple):
    """One problem of a plan.

    Attributes:
        problem: After the first period its holdings are zero, since its trading terms are given
            the trade itself.
        discount: What its objective is multiplied by.
        final: The name of the rule that fixes its weights, if the plan has one here.
    """

    label: Hashable
    problem: Problem
    discount: float
    final: str | None = None

    @property
    def title(self) -> str:
        return f"period {show_label(self.label)}"

    @property
    def goal(self) -> Goal:
        assert self.problem.goal is not None
        return self.problem.goal

    def named(self, name: object) -> str:
        """What one of its rules or assets is called in the whole plan."""
        return f"{name} in {self.title}"


def stacked(periods: Sequence[Period], size: float | None, least_size: float) -> Program:
    """The plan's program. A trade is a difference of weights, so all periods share their units."""
    binders = []
    for period in periods:
        with naming(period.title):
            binders.append(Binder(period.problem))
    spread = np.max([binder.program.spread for binder in binders], axis=0)
    size = max(size or max(binder.program.size for binder in binders), least_size)
    width, parts = len(spread), []
    for step, period in enumerate(periods):
        own = slice(step * width, (step + 1) * width)
        earlier = slice(own.start - width, own.start) if step else None
        trade = Place(own, earlier, len(periods) * width, period.named(""))
        parts.append(_placed(period, Binder(period.problem, size, spread), trade))
    assets = [period.named(asset) for period in periods for asset in period.problem.assets]
    return parts[0].replace(
        assets=pd.Index(assets),
        objective=sum((part.objective for part in parts[1:]), parts[0].objective),
        rows=tuple(row for part in parts for row in part.rows),
        boxes={name: box for part in parts for name, box in part.boxes.items()},
        spread=np.tile(spread, len(periods)),
        periods=len(periods),
    )


def _placed(period: Period, binder: Binder, trade: Place) -> Program:
    """The period's objective, rows and boxes, in the weights of all the periods."""
    holdings, program = binder.context.holdings, binder.program
    assert holdings is not None
    if period.final is not None:
        program = _without_settled(program, period.final, holdings)
    placer = Placer(trade._replace(earlier=None), trade, holdings)
    objective = period.discount * period.goal.sign * binder.bind(period.goal.term)
    return program.replace(
        objective=placer.expression(objective),
        rows=tuple(_placed_row(row, period, placer) for row in program.rows),
        boxes={
            period.named(name): box._replace(place=placer.place_from(box.origin))
            for name, box in program.boxes.items()
        },
    )


def _placed_row(row: Row, period: Period, placer: Placer) -> Row:
    expression = placer.expression(row.expression)
    if isinstance(period.problem.constraints[row.name], TradeBounds):  # One asset's soft bound.
        linear = placer.trade.spread(row.expression.linear)
        expression = dataclasses.replace(expression, linear=linear)
    penalty = None if row.penalty is None else period.discount * row.penalty
    name = period.named(row.name)
    return dataclasses.replace(row, name=name, expression=expression, penalty=penalty)


def _without_settled(program: Program, final: str, holdings: Array) -> Program:
    """Leave out the limits that fixed weights keep, whatever came before: they have no price."""
    weights = program.boxes[final].lower
    kept = {final, *(name for name, box in program.boxes.items() if box.origin is holdings)}
    for row in program.rows:
        if row.penalty or any(piece.anchor is holdings for piece in row.expression.all_pieces):
            kept.add(row.name)
    broken = [
        name for name in program.hard_names() if first_fault(program.keeping([name]), weights)
    ]
    return program.keeping({*kept, *broken})
