"""Screening scenarios that are out of memory, in few passes over their store.

The rows near a block's kink are fetched. Those above it are merged into one scenario, their mean,
and so are those below. Merging never raises a convex measure, so the condensed program is a
relaxation, and is exact where no merged row has crossed the kink. Any route can solve it, in
memory. A sample takes one pass, the losses at its optimum another, and each round two more.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy

from ...core.arrays import Array, Indices
from ...measures.pieces import Piece
from ...measures.risk_block import RiskBlock
from ...scenarios.matrix import resample_rows
from ...scenarios.scenario_set import mean_returns, unchecked
from ..bands.base import ROUNDING, largest
from ..bands.scenarios import movable_count
from ..outcomes import Candidate, Guess, Method, NoAnswer, RouteFailed, Stopping
from ..program import Program
from ..verify import is_finished
from .guesses import even_guess

# The sample is one scenario in this many. A larger one costs memory, and narrows the band.
_SAMPLE_ONE_IN = 32
# In a small set it is up to one in this many, to have these rows, and these for each asset.
_SMALL_SAMPLE_ONE_IN, _SAMPLE_ROWS, _SAMPLE_ROWS_PER_ASSET = 8, 4000, 20
# The most cells in a sample or in one round's new rows, and in a whole band, at 8 bytes each.
_CELLS_AT_A_TIME, _MOST_CELLS = 20_000_000, 80_000_000
# The band reaches this many standard errors of a scenario's rank to each side of the kink. What it
# misses the second round takes in, so a wider one seldom saves a pass.
_STANDARD_ERRORS = 2.0
# A round's answer is far closer than the sample's, so the band about it is this much narrower.
_NARROWING = 2
# Where the tail is a few scenarios, the band has this many sampled ones' worth per free weight.
_ROWS_PER_WEIGHT = 4
# The first band is solved on one row in each of these many, in turn, for a guess that is close.
_THINNINGS = (16, 4)
# In a guess, a limit on risk that cannot hold is broken at this price, in the terms' own units.
_BREACH_PRICE = 100.0
_MOST_ROUNDS = 20


def stored_blocks(program: Program) -> list[RiskBlock]:
    """The blocks to condense: none, unless all that a route would pass over again and again can."""
    stored = [b for b in program.risk_blocks if b.matrix.is_remote and not b.compact]
    able = all(b.hinge is not None and not b.properties.path_dependent for b in stored)
    return stored if able else []


def condense(program: Program, stopping: Stopping, guess: Guess | None, solve: Method) -> Candidate:
    """The optimum. `solve` answers a program whose scenarios are in memory."""
    sets = [_Condensed(block) for block in stored_blocks(program)]
    guess = _rough(program, {each.block: each.sample() for each in sets}, stopping, guess, solve)
    for each in sets:
        each.place(guess.weights, movable_count(guess.weights, *program.bounds))
    for step in _THINNINGS:
        guess = _rough(program, {x.block: x.stand_in(step) for x in sets}, stopping, guess, solve)
    for done in range(_MOST_ROUNDS):
        stand_ins: dict[Piece, Piece] = {each.block: each.stand_in() for each in sets}
        found = solve(program.substituted(stand_ins), stopping, guess).for_originals(stand_ins)
        crossed = [each.crossed(found.weights) for each in sets]
        if not any(map(len, crossed)):
            return found
        if done and is_finished(program, found.weights, found.bound, stopping):
            return found
        stopping.seconds_left()
        for each, rows in zip(sets, crossed, strict=True):
            each.widen(found.weights, rows)
        guess = found.guess
    raise RouteFailed(f"the bound and the answer were still apart after {_MOST_ROUNDS} rounds")


def _rough(
    program: Program,
    stand_ins: Mapping[Piece, Piece],
    stopping: Stopping,
    guess: Guess | None,
    solve: Method,
) -> Guess:
    """The optimum on some of the scenarios. A failure there says nothing of them all."""
    program = program.substituted(stand_ins)
    for attempt in (program, _softened(program)):
        with contextlib.suppress(NoAnswer):
            return solve(attempt, Stopping(deadline=stopping.deadline), guess).guess
    return guess or even_guess(program)


def _softened(program: Program) -> Program:
    price = _BREACH_PRICE * (program.objective.unit or 1.0)
    rows = [
        dataclasses.replace(row, penalty=row.penalty or price / row.expression.unit)
        if row.curved
        else row
        for row in program.rows
    ]
    return program.replace(rows=tuple(rows))


class _Condensed:
    """A block's band of rows, and the sum of the rows above it."""

    def __init__(self, block: RiskBlock) -> None:
        assert block.hinge is not None
        self.block, self._locate = block, block.hinge.locate
        self._probabilities = block.scenarios.probabilities
        count, width = len(block.scenarios), len(block.origin)
        self._rows_at_a_time = _CELLS_AT_A_TIME // width
        enough = min(_SAMPLE_ROWS + _SAMPLE_ROWS_PER_ASSET * width, count // _SMALL_SAMPLE_ONE_IN)
        self._sampled = min(max(count // _SAMPLE_ONE_IN, enough, 1), self._rows_at_a_time)
        #: 1 above the band, 0 in it, and -1 below it.
        self._side = np.full(count, -1, dtype=np.int8)
        self._members = np.zeros(0, np.intp)
        #: The mean row above the band, the mean row below it, and then the members' own.
        self._rows = np.zeros((2, width))

    def sample(self) -> RiskBlock:
        rows, weights = resample_rows(self._probabilities, self._sampled)
        offset = self.block.offset
        return self._on(
            self.block.matrix.rows(rows), weights, None if offset is None else offset[rows]
        )

    def place(self, weights: Array, free: int) -> None:
        """Fetch the band about the sample's optimum, which has `free` weights that can move."""
        losses, count = self.block.losses(weights), len(self._side)
        is_above = losses > self._locate(losses)
        self._side[is_above] = 1
        above = int(np.count_nonzero(is_above))
        error = math.sqrt(min(above, count - above) * free * count / self._sampled)
        half = max(_STANDARD_ERRORS * error, _ROWS_PER_WEIGHT * free * count / self._sampled)
        self._half = int(min(half, self._rows_at_a_time // 2))
        self._admit(self._about_kink(losses, self._half))

    def crossed(self, weights: Array) -> Indices:
        """The merged rows that lie on the other side of the kink at these weights: the furthest."""
        losses = self.block.losses(weights)
        beyond = self._locate(losses) - losses
        beyond *= self._side
        wrong = np.flatnonzero(beyond > ROUNDING * self.block.unit)
        return wrong[largest(beyond[wrong], max(len(self._members), self._half))]

    def widen(self, weights: Array, crossed: Indices) -> None:
        """Take in those rows, and the ones that are near the kink at these weights."""
        near = self._about_kink(self.block.losses(weights), self._half // _NARROWING)
        self._admit(np.union1d(crossed, near))

    def stand_in(self, step: int = 1) -> RiskBlock:
        """The block on one in `step` of the band's rows, and on the two merged ones."""
        weights = self._totals(self._probabilities)
        band = weights[2:]
        chosen = np.append(np.flatnonzero(weights[:2]), np.arange(2, len(weights), step))
        offset = self.block.offset
        if offset is not None:
            offset = self._totals(self._probabilities * offset)[chosen] / weights[chosen]
        band *= band.sum() / band[::step].sum()
        values = self._rows if len(chosen) == len(weights) else self._rows[chosen]
        return self._on(values, weights[chosen], offset)

    def _totals(self, by_scenario: Array) -> Array:
        """The sum over the scenarios that each of `_rows` stands for."""
        merged = [by_scenario.sum(where=self._side == side) for side in (1, -1)]
        return np.append(merged, by_scenario[self._members])

    def _about_kink(self, losses: Array, half: int) -> Indices:
        count = len(losses)
        rank = int(np.count_nonzero(losses <= self._locate(losses)))
        first, last = max(rank - half, 0), min(rank + half, count)
        return np.sort(np.argpartition(losses, [first, last - 1])[first:last])

    def _admit(self, rows: Indices) -> None:
        rows = rows[self._side[rows] != 0]
        if self._rows.size + len(rows) * len(self.block.origin) > _MOST_CELLS:
            raise RouteFailed("the band grew too large to hold")
        self._side[rows] = 0
        above = np.flatnonzero(self._side > 0)
        shares = self._probabilities[above], above, np.array([0, len(above)])
        weights = scipy.sparse.csr_array(shares, (1, len(self._side)))
        fetched, (sum_above,) = self.block.matrix.rows_and_sums(rows, weights)
        self._members, self._rows = np.append(self._members, rows), np.vstack([self._rows, fetched])
        masses = self._totals(self._probabilities)
        sum_below = mean_returns(self.block.scenarios) - sum_above - masses[2:] @ self._rows[2:]
        self._rows[:2] = [sum_above / (masses[0] or 1.0), sum_below / (masses[1] or 1.0)]

    def _on(self, values: Array, weights: Array, offset: Array | None) -> RiskBlock:
        own, index = self.block.scenarios, pd.RangeIndex(len(values))
        scenarios = unchecked(values, index, own.assets, weights / weights.sum(), own.kind)
        return dataclasses.replace(self.block, scenarios=scenarios, offset=offset)
