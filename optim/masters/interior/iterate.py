"""A point of the method, and how far from optimal it is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from .standard_form import StandardForm


class Iterate(NamedTuple):
    """The variables, and the slack and dual of each row. It also serves for a step in them."""

    x: Array
    slack: Array
    dual: Array
    #: The marginal cost of each slack that is raised to a power. Near zero the true one falls only
    #: as a root, so the bound is proved with this estimate, which follows the steps.
    marginal: Array

    def moved(self, step: Iterate, primal: float, dual: float) -> Iterate:
        return Iterate(
            self.x + primal * step.x,
            self.slack + primal * step.slack,
            self.dual + dual * step.dual,
            self.marginal + dual * step.marginal,
        )


class Residuals:
    """What an iterate leaves of the conditions for an optimum, and the bound that it proves."""

    def __init__(self, form: StandardForm, point: Iterate) -> None:
        x, slack, dual, marginal = point
        #: For each power row, the slope of its left side in each slack.
        self.links = [power.slopes(slack) for power in form.powers]
        self.true_marginal = form.marginal_costs(dual, self.links)
        self.primal = form.constraints.times(x) + slack - form.limits
        for power in form.powers:
            self.primal[power.row] += power.value(slack)

        away = np.zeros(len(x))
        away[: len(form.centre)] = x[: len(form.centre)] - form.centre
        pull = form.quadratic_slope(away)
        self.reaction = form.constraints.transposed_times(dual - marginal)
        self.dual = form.cost + pull + self.reaction

        # A logarithm is optimal where the product of its slack and dual is its coefficient.
        products, logged = slack * dual, form.barrier > 0
        coefficients = form.barrier[logged]
        balance = products[logged] / coefficients
        self.complementarity = float(products[~logged].sum())
        self.off_balance = float(np.abs(balance - 1).max(initial=0))
        self.objective = form.offset + _dot(form.cost, x) + _dot(pull, away) / 2
        self.objective -= _dot(coefficients, np.log(slack[logged]))

        ratios = np.divide(
            marginal, self.true_marginal, out=np.ones(len(slack)), where=self.true_marginal > 0
        )
        conjugates = sum(dual[each.row] * each.fenchel_gap(slack, ratios) for each in form.powers)
        #: The breach of the rows at the duals' prices. Without a feasible point it grows for ever.
        self.priced_breach = _dot(dual, self.primal) - float(products.sum()) - conjugates
        # The Lagrangian, less what its remaining slope could take off: over each variable's own
        # size, and by moving the whole book into any one asset.
        self.bound = self.objective + self.priced_breach + _dot(coefficients, 1 + np.log(balance))
        slopes, sizes, weights = np.abs(self.dual), np.abs(x), slice(form.first_depth)
        self.bound -= _dot(slopes, sizes) + slopes[weights].max(initial=0) * sizes[weights].sum()


def _dot(left: Array, right: Array) -> float:
    """Without NumPy's BLAS, whose threads would hold up SciPy's."""
    return float((left * right).sum())
