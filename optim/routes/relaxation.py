"""A program as a small model that lies below it, and that can be tightened."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TypeAlias

import numpy as np

from ...core.arrays import Array
from ...measures.pieces import Piece
from ...measures.risk_block import RiskBlock
from ..bands.base import Band
from ..bands.scenarios import ScenarioBand
from ..formulation import Formulation
from ..masters.model import Master, Model, Solution
from ..outcomes import Candidate, Guess, Stopping, Unbounded
from ..program import Program
from .cuts import Cuts

#: Makes a block's band, or gives None if the block is to be cut instead.
BandMaker: TypeAlias = Callable[[RiskBlock, Formulation, Guess], Band | None]
MasterMaker: TypeAlias = Callable[[Model], Master]
# An interior-point solver can call a model solved this far out on a ray that has no end.
_FAR = 1e9


def narrow_band(block: RiskBlock, form: Formulation, guess: Guess) -> Band | None:
    if block.hinge is None:
        return None
    band = ScenarioBand(block, form)
    band.place(guess.weights, 0)
    return band


def through_cvxpy(model: Model, solver: str = "CLARABEL") -> Master:
    from ..masters.conic import Conic  # cvxpy takes a second to load.

    return Conic(model, solver)


class Relaxation:
    """Each block is handed to the master `whole`, or screened to a band, or else cut."""

    def __init__(
        self,
        program: Program,
        guess: Guess,
        master: MasterMaker,
        whole: Collection[Piece] = (),
        band: BandMaker = narrow_band,
    ) -> None:
        self.program, self.form = program, Formulation(program)
        self.model = self.form.model
        screened = [block for block in program.risk_blocks if block not in whole]
        self.bands = [made for block in screened if (made := band(block, self.form, guess))]
        self.cuts: list[Cuts] = []
        for piece in program.blocks:
            if piece in whole:
                self.form.add_cone(piece)
            elif all(piece is not each.piece for each in self.bands):
                self.cuts.append(Cuts(piece, self.form))
        self._master = master(self.model)

    def start_at(self, weights: Array) -> None:
        """Have a master that can use a start begin near these weights."""
        self.model.start[self.form.weight_columns] = weights / self.form.sizes
        for piece in (each for each in self.program.pieces if each.branches or not each.polyhedral):
            value = piece.value(weights) / piece.unit
            self.model.start[self.form.variable(piece)] = value if np.isfinite(value) else 0.0

    def solve(self, stopping: Stopping, master: Master | None = None) -> Solution:
        """The relaxation's optimum, by its own master unless another is given."""
        master = master or self._master
        try:
            solution = master.solve(stopping)
        except Unbounded:
            if not any([band.loosen() for band in self.bands]):  # noqa: C419
                raise
            solution = master.solve(stopping)
        columns, model = self.form.weight_columns, self.model
        endless = np.isinf(model.upper[columns] - model.lower[columns])
        if (np.abs(solution.values[columns][endless]) > _FAR).any():
            raise Unbounded
        return solution

    def weights(self, solution: Solution) -> Array:
        return self.form.weights(solution.values)

    def bound(self, solution: Solution) -> float:
        return solution.objective * self.form.scale

    def cut_at(self, weights: Array) -> dict[Piece, float]:
        """Take a tangent of every block that is cut, and give their values."""
        return {cuts.piece: cuts.add_at(weights) for cuts in self.cuts}

    def tighten(self, weights: Array, solution: Solution) -> int:
        """Tighten the bands after a solve, and count the changes."""
        return sum(band.tighten(weights, solution) for band in self.bands)

    def candidate(self, weights: Array, solution: Solution) -> Candidate:
        """These weights with the solution's bound and duals. Call it before tightening."""
        form = self.form
        slopes = {cuts.piece: cuts.slope(solution) for cuts in self.cuts}
        slopes |= {band.piece: band.slope(solution) for band in self.bands}
        slopes |= {p: p.place.spread(slope) for p, slope in solution.cone_slopes.items()}
        known = {piece: slope for piece, slope in slopes.items() if slope is not None}
        for piece, shares in form.branch_shares(solution).items():
            known[piece] = shares @ [branch.slope(weights, known) for branch in piece.branches]
        in_losses = {band.piece: band.scenario_weights(solution) for band in self.bands}
        return Candidate(
            weights,
            bound=self.bound(solution),
            row_prices=form.row_prices(solution),
            weight_prices=form.weight_prices(solution),
            trade_prices=form.trade_prices(solution),
            slopes=known,
            scenario_weights={piece: q for piece, q in in_losses.items() if q is not None},
            multipliers={band.piece.label: band.multipliers(solution) for band in self.bands},
            tangents={cuts.piece: cuts.binding(solution) for cuts in self.cuts},
        )
