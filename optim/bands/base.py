"""What every band does."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Indices
from ...measures.risk_block import RiskBlock
from ..formulation import Formulation
from ..masters.model import HingeDuals, HingeSum, Solution
from ..outcomes import Multipliers

#: A hinge that is on the wrong side by less than this many units is so by the solver's rounding.
ROUNDING = 1e-11
#: Below this price a block is slack, and its duals are too small to divide a subgradient out of.
LEAST_PRICE = 1e-9


class Band:
    """A model of a block that is never above it, and is exact where no hinge outside is misplaced.

    A band is placed about some weights, with room for about `width` hinges.
    """

    #: Whether it leaves anything out, so that it needs a good guess.
    screens = True

    def __init__(self, block: RiskBlock, form: Formulation) -> None:
        self.piece, self.form = block, form.seen_from(block.place)

    def place(self, weights: Array, width: int) -> None:
        """Choose the hinges afresh, and set the start of the band's own variables."""
        raise NotImplementedError

    def tighten(self, weights: Array, solution: Solution) -> int:
        """Take in hinges that the solution misplaces, and say how many."""
        raise NotImplementedError

    def loosen(self) -> bool:
        """Undo what may have left the model unbounded, and say whether there was any such thing."""
        return False

    def slope(self, solution: Solution) -> Array | None:
        """The block's subgradient by the solution's duals, if the block has a price."""
        raise NotImplementedError

    def scenario_weights(self, solution: Solution) -> Array | None:
        """The hinges' share of that subgradient, in the losses, where the band can tell it."""
        return None

    def multipliers(self, solution: Solution) -> Multipliers:
        """What the band of a similar problem may start from."""
        return Multipliers()

    def _per_price(self, slope: Array, price: float) -> Array | None:
        if not price > LEAST_PRICE:
            return None
        return self.piece.place.spread(slope / price * self.piece.unit / self.form.sizes)

    def _in_model_units(self, slopes: Array, constants: Array, more: int) -> tuple[Array, Array]:
        """Losses as rows of the model, with room for `more` columns after the weights."""
        matrix = np.zeros((len(slopes), self.form.count + more))
        np.multiply(slopes, self.form.sizes / self.piece.unit, out=matrix[:, : self.form.count])
        return matrix, constants / self.piece.unit


class HingeBand(Band):
    """A band that is one hinge sum of the model."""

    def __init__(self, block: RiskBlock, form: Formulation) -> None:
        super().__init__(block, form)
        none = np.zeros(0)
        self.sum = HingeSum(
            form.variable(block), self.form.weight_columns, none, none, none, none, 0.0
        )
        self._place_in_model = len(form.model.hinge_sums)
        form.model.hinge_sums.append(self.sum)

    def duals(self, solution: Solution) -> HingeDuals:
        return solution.hinge_duals[self._place_in_model]

    def slope(self, solution: Solution) -> Array | None:
        return self._per_price(self._hinges_slope(solution), self.duals(solution).multiplier)

    def _hinges_slope(self, solution: Solution) -> Array:
        multiplier, hinges = self.duals(solution)
        return np.asarray(multiplier * self.sum.fold + hinges @ self.sum.matrix)[: self.form.count]


def largest(values: Array, count: int) -> Indices:
    """The positions of the `count` largest values, in no order."""
    if count >= len(values):
        return np.arange(len(values))
    return np.argpartition(values, len(values) - count - 1)[len(values) - count :]
