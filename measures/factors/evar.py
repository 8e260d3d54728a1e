"""EVaR of a sum of independent factors, from one cumulant function for each."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, NoReturn

import numpy as np
import scipy

from ...core.arrays import Array, Labels
from ...core.errors import InputError
from ...core.labels import ByAsset, align, list_labels
from ...core.levels import check_confidence
from ...scenarios.risk_models.base import RiskModel
from ...scenarios.scenario_set import ScenariosLike
from ..catalog.evar import tilt
from ..pieces import Clock, ConicForm, Context, Expression, Piece, no_clock
from ..terms import Term
from .discrete import DiscreteFactors

if TYPE_CHECKING:
    import cvxpy as cp

# Past this logarithm of the rate, the tilted law is the worst case to machine precision.
_STEEPEST = 60.0
# The Hessian is dense and the cones are sparse, so with more assets the cones are far quicker.
_MOST_FOR_NEWTON = 200


@dataclass(frozen=True, repr=False)
class FactorEVaR(Term):
    """The EVaR of a portfolio of independent factors, as an objective, a limit or a figure.

    It is the least `t * (sum_j log E exp(w_j * loss_j / t) - log(1 - confidence))` over `t > 0`.
    That equals `EVaR` on all the joint scenarios, at a cost of only assets times outcomes.

    >>> loans = DiscreteFactors(losses=[[0, 1]] * 1000, probabilities=[0.99, 0.01])
    >>> round(FactorEVaR(loans, 0.99).value([0.001] * 1000), 5)
    0.02095
    """

    factors: DiscreteFactors
    confidence: float
    _: KW_ONLY
    allow_low: bool = False

    shape = "convex"
    _is_of_returns = True
    _why_not_relative = "its factors have no rows, and it takes your own weights in them"

    def __post_init__(self) -> None:
        if not isinstance(self.factors, DiscreteFactors):
            raise InputError(
                f"FactorEVaR takes DiscreteFactors first, not {type(self.factors).__name__}. On "
                "scenarios, use EVaR(confidence)."
            )
        level = check_confidence(self.confidence, "FactorEVaR", allow_low=self.allow_low)
        object.__setattr__(self, "confidence", level)

    def value(self, weights: ByAsset) -> float:
        """The risk of a portfolio of the factors."""
        block = self.block(Context(self.factors.expected()))
        return block.value(align(weights, block.assets, "the weights"))

    def on(self, scenarios: ScenariosLike | RiskModel) -> NoReturn:
        """Refused: it reads its factors, and no scenarios."""
        raise InputError(f"{self} reads its factors. On scenarios, use EVaR({self.confidence:g}).")

    def bind(self, context: Context) -> Expression:
        return context.expression(context.shared.setdefault(self, self.block(context)))

    def block(self, context: Context) -> FactorBlock:
        """The term as one piece, on the problem's assets. The factors may have more of them."""
        rows = self.factors.assets.get_indexer(context.assets)
        if (rows < 0).any():
            raise InputError(
                f"The factors of {self} lack {list_labels(context.assets[rows < 0])}. They need a "
                "row for every asset of the problem; a riskless one has a single outcome."
            )
        losses = self.factors.losses.to_numpy()[rows]
        probabilities = self.factors.probabilities.to_numpy()[rows]
        return FactorBlock(context.assets, losses, probabilities, 1 - self.confidence, str(self))

    def __str__(self) -> str:
        return f"FactorEVaR({self.confidence:g})"


@dataclass(eq=False)
class FactorBlock(Piece):
    """`FactorEVaR` as a function of the weights. `losses` are by asset and outcome."""

    assets: Labels
    losses: Array
    probabilities: Array
    tail: float
    label: str = "FactorEVaR"

    compact = True

    def __post_init__(self) -> None:
        self.smooth = len(self.assets) <= _MOST_FOR_NEWTON
        self.unit = math.sqrt((self.probabilities * self.losses**2).sum(axis=1).mean()) or 1.0

    def value(self, weights: Array) -> float:
        return self.tangent(weights)[0]

    def tangent(self, weights: Array) -> tuple[float, Array]:
        slope = (self._tilt(weights)[0] * self.losses).sum(axis=1)
        return float(slope @ weights) + 0.0, slope

    def expand(self, weights: Array, clock: Clock = no_clock) -> tuple[float, Array, Array]:
        tilted, rate = self._tilt(weights)
        slope = (tilted * self.losses).sum(axis=1)
        second = rate * (tilted * (self.losses - slope[:, None]) ** 2).sum(axis=1)
        hessian, along = np.diag(second), second * weights
        if (length := along @ weights) > 0:
            hessian -= np.outer(along, along / length)
        return float(slope @ weights), slope, hessian

    def to_cvxpy(self, weights: cp.Expression) -> ConicForm:
        import cvxpy as cp

        rows, columns = np.nonzero(self.probabilities)
        cells = np.arange(len(rows))
        owner = scipy.sparse.csr_array((np.ones(len(rows)), (cells, rows)))
        temperature = cp.Variable(nonneg=True)
        levels, terms = cp.Variable(len(self.assets)), cp.Variable(len(rows))
        losses = cp.multiply(self.losses[rows, columns] / self.unit, owner @ weights)
        # Inside the exponent, a tiny probability leaves the terms of order one.
        exponents = (
            losses - owner @ levels + temperature * np.log(self.probabilities[rows, columns])
        )
        cone = cp.ExpCone(exponents, temperature * np.ones(len(rows)), terms)
        value = cp.sum(levels) - temperature * math.log(self.tail)
        return value, [cone, owner.T @ terms <= temperature]

    def standalone(self, weights: Array) -> Array:
        """Each factor's own EVaR."""
        risks = np.zeros(len(weights))
        for row in np.flatnonzero(weights):
            losses = weights[row] * self.losses[row]
            risks[row] = tilt(losses, self.probabilities[row], self.tail)[0]
        return risks

    def expected_losses(self, weights: Array) -> Array:
        return np.asarray(weights * (self.probabilities * self.losses).sum(axis=1))

    def _tilt(self, weights: Array) -> tuple[Array, float]:
        """The probabilities tilted by `exp(rate * loss)` to a relative entropy of `-log(tail)`.

        Also the rate, `1 / t`. It is given as zero at the worst case, which has no curvature.
        """
        positions = weights[:, None] * self.losses
        gaps = positions - positions.max(axis=1, keepdims=True)
        spread = -float(gaps.min()) or 1.0
        gaps /= spread

        def tilted(log_rate: float) -> tuple[Array, float]:
            exponents = math.exp(log_rate) * gaps
            scaled = self.probabilities * np.exp(exponents)
            totals = scaled.sum(axis=1, keepdims=True)
            scaled /= totals
            return scaled, float((scaled * exponents).sum() - np.log(totals).sum())

        target = -math.log(self.tail)
        worst, entropy = tilted(_STEEPEST)
        if entropy <= target * (1 + 1e-12):
            return worst, 0.0
        root = scipy.optimize.brentq(lambda x: tilted(x)[1] - target, -40, _STEEPEST, xtol=1e-14)
        return tilted(root)[0], math.exp(root) / spread
