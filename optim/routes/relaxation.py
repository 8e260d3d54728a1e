"""A program as a small model that lies below it, and that can be tightened."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...measures.capabilities import Hinge
from ...measures.pieces import Piece
from ...measures.risk_block import RiskBlock
from ...core.arrays import Array
from ..masters.dual_simplex import DualSimplex
from ..masters.formulation import Formulation
from ..masters.model import LinearModel, Solution
from ..masters.quadratic import Bend, solve_quadratic
from ..outcomes import Candidate, Effort, Guess, Multipliers, Unbounded
from ..program import Program
from .bands import Band
from .cuts import Cuts
from .guesses import far_from_entering

if TYPE_CHECKING:
    from ..masters.conic import Cone

#: Says whether the solver is to be handed a block whole.
Whole: TypeAlias = Callable[[Piece], bool]
_FAR = 1e9  # Times a weight's usual size.


def hinge_of(piece: Piece) -> Hinge | None:
    if not isinstance(piece, RiskBlock):
        return None
    return piece.measure.hinge(piece.scenarios.probabilities)


class Relaxation:
    """Each block is handed over whole, screened to a band if it is a sum of hinges, or cut."""

    def __init__(
        self,
        program: Program,
        guess: Guess,
        whole: Whole = lambda _: False,
        solver: str | None = None,
    ) -> None:
        self.program, self.form, self.solver = program, Formulation(program), solver
        self.whole = [piece for piece in program.blocks if whole(piece)]
        self.bands: list[Band] = []
        self.cuts: list[Cuts] = []
        for piece in program.blocks:
            if piece in self.whole:
                continue
            if isinstance(piece, RiskBlock) and (hinge := hinge_of(piece)):
                self.bands.append(Band(piece, hinge, self.form, guess))
            else:
                self.cuts.append(Cuts(piece, self.form))
        self._dual: DualSimplex | None = None
        self._solved_dual = False
        self._resting = far_from_entering(program, guess) if not self.cuts else None

    @property
    def cones(self) -> list[Cone]:
        from ..masters.conic import Cone

        form = self.form
        return [Cone(piece, form.variables[piece], form.count, form.sizes) for piece in self.whole]

    def solve(self, effort: Effort, bend: Bend | None = None) -> Solution:
        """The relaxation's optimum by the quickest master that takes it."""
        self._solved_dual = not (self.whole or self.solver or bend)
        if self._solved_dual:
            self._dual = self._dual or DualSimplex(self.form.model, self._resting)
            try:
                return self._dual.solve([band.hinges() for band in self.bands], effort)
            except Unbounded:
                if not sum(band.forget_multiplier() for band in self.bands):
                    raise
            return self._dual.solve([band.hinges() for band in self.bands], effort)
        model = self.form.model.copy()
        rows = [band.add_to(model) for band in self.bands]
        if bend and not (self.whole or self.solver):
            solution = solve_quadratic(model, bend, effort)
        else:
            solution = self.solve_through_cvxpy(model, effort, bend)
        # An interior-point solver can call a model solved far out on a ray that has no end.
        far = (np.abs(solution.values) > _FAR) & np.isinf(model.upper - model.lower)
        if far[: self.form.count].any():
            raise Unbounded
        duals = solution.row_duals
        bands = [(float(duals[each.span.stop]), duals[each.span]) for each in rows]
        own = duals[: self.form.model.row_count]
        return dataclasses.replace(solution, row_duals=own, band_duals=bands)

    def solve_through_cvxpy(
        self, model: LinearModel, effort: Effort, bend: Bend | None = None
    ) -> Solution:
        from ..masters.conic import solve_conic

        return solve_conic(model, self.cones, bend, self.solver or "CLARABEL", effort)

    def refine_bands(self, weights: Array, solution: Solution) -> bool:
        """Tighten the bands after a solve, and say whether anything changed."""
        if not self._solved_dual:
            return sum(band.widen(weights, solution) for band in self.bands) > 0
        for band, (_, duals) in zip(self.bands, solution.band_duals, strict=True):
            band.refine_dual(weights, solution, duals)
        return bool(self.bands)

    def candidate(self, weights: Array, solution: Solution) -> Candidate:
        """These weights with the solution's bound and duals. Call it before refining further."""
        form = self.form
        slopes: dict[Piece, Array | None] = {c.piece: c.slope(solution) for c in self.cuts}
        slopes.update(zip(self.whole, solution.cone_slopes, strict=True))
        multipliers: dict[str, Multipliers] = {}
        scenario_weights: dict[Piece, Array] = {}
        for band, (used, duals) in zip(self.bands, solution.band_duals, strict=True):
            slopes[band.piece] = band.slope(solution, used, duals)
            multipliers[band.piece.label] = band.multipliers(solution, used)
            if used > 0:
                scenario_weights[band.piece] = band.scenario_weights(used, duals)
        priced = {piece: slope for piece, slope in slopes.items() if slope is not None}
        prices = form.row_prices(solution), form.weight_prices(solution)
        bound = solution.objective * form.scale
        tangents = {cuts.piece: cuts.binding(solution) for cuts in self.cuts}
        return Candidate(weights, bound, *prices, priced, scenario_weights, multipliers, tangents)
