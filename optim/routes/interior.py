"""Screening for the interior-point master: loosely on a wide band, then tightly on a narrow one."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ...measures.pieces import Piece
from ...measures.risk_block import RiskBlock
from ..bands.base import Band
from ..bands.paths import HingedPath, NormedPath
from ..bands.ranks import RankBand
from ..bands.scenarios import ScenarioBand
from ..formulation import Formulation
from ..masters.interior import InteriorPoint, Settings
from ..masters.model import Solution
from ..masters.working_set import entering, restricted
from ..outcomes import Candidate, Guess, Infeasible, Multipliers, NoAnswer, RouteFailed, Stopping
from ..program import Program
from ..verify import is_finished
from .guesses import far_from_entering, opening_guess
from .relaxation import Relaxation


class Stage(NamedTuple):
    """With `n` free weights up to `n` hinges tie at their kinks. A band is a multiple of those."""

    width: int
    settings: Settings


# A narrow band is exact only about a good guess, so each stage makes the guess for the next.
_ROUGH = Stage(8, Settings(accuracy=0.3, opening_gap=2.0))
_LOOSE = Stage(10, Settings(accuracy=0.03, opening_gap=0.5))
_TIGHT = Stage(4, Settings(opening_gap=0.03))
# A model that leaves nothing out is solved in one stage.
_WHOLE = Stage(0, Settings(opening_gap=0.5))
# The last stage's accuracy is at most this share of the tolerance.
_ACCURACY_SHARE = 0.01
# A guess comes from one scenario in this many, if that leaves these for each weight, and in all.
_SUBSAMPLE, _SCENARIOS_PER_WEIGHT, _FEWEST_SCENARIOS = 4, 4, 1000
# A stage that is not the last is over when a round changes less than this per weight.
_SETTLED = 0.2
# The working set may double in a round, since every round is a whole solve.
_GROWTH = 1.0
_MOST_ROUNDS = 40
# A band of ranks is exact only near the ranking that it was placed at, so it may be placed again.
_MOST_PLACINGS = 4


def screen_with_interior_point(
    program: Program, stopping: Stopping, guess: Guess | None
) -> Candidate:
    """The optimum. Its bound is that of the last relaxation, once no asset would enter it."""
    search = _Search(program, guess or rough_guess(program, stopping))
    if not (search.outside.any() or any(band.screens for band in search.relaxation.bands)):
        return search.finish(_WHOLE, stopping)
    search.approach(_LOOSE, stopping)
    return search.finish(_TIGHT, stopping)


def finish_with_interior_point(program: Program, stopping: Stopping, near: Guess) -> Candidate:
    """The optimum, from weights that are all but optimal."""
    return _Search(program, near).finish(_TIGHT, stopping)


def rough_guess(program: Program, stopping: Stopping) -> Guess:
    """A rough optimum of an easier program, which starts from that of an easier one still."""
    opening = opening_guess(program)
    easier = _easier_blocks(program, int(np.sum(~far_from_entering(program, opening))))
    if easier:
        program = program.substituted(easier)
        stopping = dataclasses.replace(stopping, suspicious=True)
        # What the easier program cannot do says nothing of this one.
        with contextlib.suppress(NoAnswer):
            return _Search(program, rough_guess(program, stopping)).approach(_ROUGH, stopping)
    return opening


def _easier_blocks(program: Program, weight_count: int) -> dict[Piece, Piece]:
    """A sum of hinges on a subsample, a drawdown's measure of single periods, and the sum of
    hinges above a smooth measure.
    """
    enough = _SUBSAMPLE * max(_SCENARIOS_PER_WEIGHT * weight_count, _FEWEST_SCENARIOS)
    easier: dict[Piece, Piece] = {}
    for block in program.risk_blocks:
        if block.hinge is not None and len(block.scenarios) >= enough:
            easier[block] = block.subsample(_SUBSAMPLE)
        elif block.drawdown_hinge and (of_periods := block.measure._of_drawdowns):
            easier[block] = dataclasses.replace(block, measure=of_periods)
        elif envelope := block.measure.envelope():
            easier[block] = dataclasses.replace(block, measure=envelope.measure)
    return easier


def _unplaced_band(block: RiskBlock, form: Formulation, guess: Guess) -> Band | None:
    if block.hinge is not None:
        return ScenarioBand(block, form)
    if block.drawdown_hinge is not None:
        return HingedPath(block, form)
    if block.measure._is_drawdown_norm:
        return NormedPath(block, form)
    return RankBand(block, form) if block.is_spectral else None


class _Search:
    """Rounds that widen the bands and the working set of assets together."""

    def __init__(self, program: Program, guess: Guess) -> None:
        self._program, self._guess = program, guess
        whole = [piece for piece in program.blocks if piece.structured]
        self.relaxation = Relaxation(program, guess, InteriorPoint, whole, _unplaced_band)
        self.outside = far_from_entering(program, guess)
        self._solution: Solution | None = None

    def approach(self, stage: Stage, stopping: Stopping) -> Guess:
        """Come close to the optimum."""
        self._place(stage)
        for _ in range(_MOST_ROUNDS):
            found, solution = self._solve(stage, stopping)
            few = _SETTLED * np.count_nonzero(~self.outside)
            if self._admit_assets(solution) > few:
                self._place(stage)
            elif self.relaxation.tighten(found.weights, solution) <= few:
                break
        self.outside = far_from_entering(self._program, self._guess)
        return self._guess

    def finish(self, stage: Stage, stopping: Stopping) -> Candidate:
        program, placings = self._program, 1
        accuracy = min(stage.settings.accuracy, _ACCURACY_SHARE * stopping.tolerance)
        stage = stage._replace(settings=dataclasses.replace(stage.settings, accuracy=accuracy))
        self._place(stage)
        for _ in range(_MOST_ROUNDS):
            found, solution = self._solve(stage, stopping)
            entered = self._admit_assets(solution)
            if is_finished(program, found.weights, -math.inf if entered else found.bound, stopping):
                return found
            if not (self.relaxation.tighten(found.weights, solution) or entered):
                if placings == _MOST_PLACINGS or not self.relaxation.bands:
                    return found  # What is left is the solver's own error: the check decides.
                placings += 1
                self._place(stage)
        raise RouteFailed(f"the bound and the answer were still apart after {_MOST_ROUNDS} rounds")

    def _place(self, stage: Stage) -> None:
        for band in self.relaxation.bands:
            inside = int(np.count_nonzero(~self.outside[band.piece.place.own]))
            ties = self._guess.multipliers.get(band.piece.label, Multipliers()).ties
            band.place(self._guess.weights, int(stage.width * min(inside, ties or inside)))

    def _solve(self, stage: Stage, stopping: Stopping) -> tuple[Candidate, Solution]:
        relaxation = self.relaxation
        relaxation.start_at(self._guess.weights)
        model = restricted(relaxation.model, self.outside)
        try:
            solution = relaxation.solve(
                stopping, InteriorPoint(model, stage.settings, self._solution)
            )
        except (Infeasible, RouteFailed) as error:
            if not (self.outside.any() or (self._solution and isinstance(error, RouteFailed))):
                raise
            # The limits may need assets that were left out, and the last prices may mislead.
            self.outside[:], self._solution = False, None
            self._place(stage)
            return self._solve(stage, stopping)
        found = relaxation.candidate(relaxation.weights(solution), solution)
        self._guess, self._solution = found.guess, solution
        return found, solution

    def _admit_assets(self, solution: Solution) -> int:
        lower, upper = self._program.bounds
        gains = -solution.column_duals[self.relaxation.form.weight_columns] * (lower < upper)
        rising = entering(gains, self.outside, _GROWTH)
        self.outside[rising] = False
        return len(rising)
