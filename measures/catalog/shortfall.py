"""Utility-based shortfall."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, finite_number, positive_number
from ...core.labels import as_vector
from ..arguments import UserFunction
from ..base import RiskMeasure
from ..capabilities import Combination, Curvature, Hinge, Properties
from ..laws.law import Law
from ..laws.mixture import Mixture, weighted_laws
from ..pieces import ConicForm
from ..series import ByRow
from .built_in_losses import (
    ExponentialLoss,
    OneSidedExponentialLoss,
    PiecewiseLinearLoss,
    PowerLoss,
)
from .families import NumberFunction
from .loss_function import LossFunction
from .moments import root_mean_square
from .user_loss import UserLoss
from .var import VaR

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, repr=False, init=False)
class Shortfall(RiskMeasure):
    """Utility-based shortfall: the least capital `m` with `E loss_function(loss - m) <= threshold`.

    The loss function is convex and never falls. The measure is convex and elicitable, but depends
    on the unit of the losses. For expected shortfall, see `CVaR`.

    With your own function, `derivative` replaces a finite difference, and `conic` is the same
    function of a cvxpy expression, which only `to_cvxpy` and the conic route need.

    >>> round(Shortfall.power(2, 0.01).value(losses=[-1, 10], probabilities=[0.99, 0.01]), 9)
    9.0
    """

    loss_function: LossFunction
    threshold: float

    def __init__(
        self,
        loss_function: NumberFunction,
        threshold: float,
        *,
        derivative: NumberFunction | None = None,
        conic: Callable[[cp.Expression], cp.Expression] | None = None,
    ) -> None:
        if not callable(loss_function):
            raise InputError(
                f"Shortfall takes a loss function, not {loss_function!r}. For a built-in one, use "
                "Shortfall.power or .exponential. Expected shortfall is CVaR(confidence)."
            )
        if not isinstance(loss_function, LossFunction):
            loss_function = UserLoss(
                UserFunction(loss_function),
                derivative=None if derivative is None else UserFunction(derivative),
                conic=None if conic is None else UserFunction(conic),
            )
        threshold = finite_number(threshold, "The threshold of Shortfall")
        if threshold <= loss_function.floor:
            raise InputError(
                f"The threshold of Shortfall must be above {loss_function.floor:g}, the least "
                f"value of its loss function, not {threshold:g}."
            )
        object.__setattr__(self, "loss_function", loss_function)
        object.__setattr__(self, "threshold", threshold)

    @staticmethod
    def power(exponent: float, threshold: float) -> Shortfall:
        """The loss function `max(x, 0) ** exponent`, for an exponent of at least 1."""
        exponent = finite_number(exponent, "The exponent of Shortfall.power", at_least=1)
        return Shortfall(PowerLoss(exponent), threshold)

    @staticmethod
    def exponential(aversion: float, threshold: float) -> Shortfall:
        """The loss function `exp(aversion * x)`. With a threshold of 1 it is `Entropic`."""
        aversion = positive_number(aversion, "The aversion of Shortfall.exponential")
        return Shortfall(ExponentialLoss(aversion), threshold)

    @staticmethod
    def one_sided_exponential(aversion: float, threshold: float) -> Shortfall:
        """The loss function `exp(aversion * max(x, 0)) - 1`, which gives no credit for gains."""
        aversion = positive_number(aversion, "The aversion of Shortfall.one_sided_exponential")
        return Shortfall(OneSidedExponentialLoss(aversion), threshold)

    @staticmethod
    def piecewise_linear(
        slopes: Sequence[float], intercepts: Sequence[float], threshold: float
    ) -> Shortfall:
        """The loss function that is the highest of the lines `slope * x + intercept`."""
        steepness = tuple(as_vector(slopes, "the slopes").tolist())
        heights = tuple(as_vector(intercepts, "the intercepts").tolist())
        return Shortfall(PiecewiseLinearLoss(steepness, heights), threshold)

    @property
    def properties(self) -> Properties:
        slopes = self.loss_function.two_slopes()
        return Properties(
            monotone=True,
            cash_additive=True,
            degree=1 if slopes and self._allowance == 0 else None,
            elicitable=True,
            wasserstein_continuous=isinstance(self.loss_function, PiecewiseLinearLoss)
            or slopes is not None,
        )

    def risk(self, losses: Array, probabilities: Array) -> float:
        return self._solve(losses, probabilities)[0]

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        weights = probabilities * self.loss_function.slope(self._solve(losses, probabilities)[1])
        return np.asarray(weights / weights.sum())

    @property
    def _has_curvature(self) -> bool:
        return self.loss_function.smooth

    def curvature(self, losses: Array, probabilities: Array) -> Curvature:
        value, excess = self._solve(losses, probabilities)
        slopes = probabilities * self.loss_function.slope(excess)
        weights = slopes / slopes.sum()
        second = probabilities * self.loss_function.second_derivative(excess)
        return Curvature(value, weights, second / slopes.sum(), centre=weights)

    def _of_law(self, law: Law) -> float:
        return self.loss_function.law_capital(law, self.threshold)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        value, excess = self._solve(losses, probabilities)
        mean_slope = float(probabilities @ self.loss_function.slope(excess))
        with np.errstate(over="ignore"):
            return (self.loss_function(added - value) - self.threshold) / mean_slope

    def score(self, forecasts: Array, losses: Array) -> Array:
        return self.loss_function.integral(losses - forecasts) + self.threshold * forecasts

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        capital = cp.Variable()
        excess = losses - capital
        return capital, self.loss_function.cap(excess, probabilities, self.threshold, unit)

    def hinge(self, probabilities: Array) -> Hinge | None:
        slopes = self.loss_function.two_slopes()
        if slopes is None:
            return None
        share = slopes[0] / slopes[1]
        return Hinge(
            slopes=(1 - share) * probabilities,
            value=Combination(kink=1),
            locate=lambda losses: self.risk(losses, probabilities),
            condition=Combination(kink=-share, mean=share, excess=1),
            upper=self._allowance / slopes[1],
        )

    def standard_error(
        self,
        *,
        losses: ByRow | None = None,
        returns: ByRow | None = None,
        probabilities: ByRow | None = None,
    ) -> float:
        """The Monte Carlo standard error of `value`, for independent draws.

        It is `sd(loss_function(loss - m)) / (sqrt(n) * E loss_function'(loss - m))`. Any
        `probabilities` are taken as normalised importance weights.
        """
        sample, weights, _ = self._sample(losses, returns, probabilities)
        return root_mean_square(self.influence(sample, sample, weights), weights**2)

    def calibrated(
        self,
        confidence: float,
        law: object = None,
        *,
        losses: ByRow | None = None,
        returns: ByRow | None = None,
        probabilities: ByRow | None = None,
    ) -> Shortfall:
        """This loss function, with the threshold at which it equals VaR on a reference.

        The reference is a continuous `law`, or a sample. To keep the old threshold instead,
        multiply the loss function by the old threshold over the new.

        >>> from scipy import stats
        >>> measure = Shortfall.power(1.5, 0.3).calibrated(0.95, stats.t(6))
        >>> round(measure.of_distribution(stats.t(6)), 4)
        1.9432
        """
        var = VaR(confidence)
        if law is None:
            sample, weights, _ = self._sample(losses, returns, probabilities)
            threshold = float(weights @ self.loss_function(sample - var.risk(sample, weights)))
        elif losses is returns is probabilities is None:
            reference = Law(weighted_laws(Mixture([law])))
            threshold = self.loss_function.mean_penalty(reference, var._of_law(reference))
        else:
            raise InputError("Calibrate either to a law or to a sample, but not both.")
        if not self.loss_function.floor < threshold < math.inf:
            reason = "is infinite" if threshold == math.inf else "sees no loss beyond that VaR"
            raise InputError(
                f"{self} cannot be calibrated to {var}: on this reference its penalty {reason}. "
                "Use another reference or confidence."
            )
        return Shortfall(self.loss_function, threshold)

    @property
    def _allowance(self) -> float:
        """How far the threshold lies above the penalty on no excess."""
        return self.threshold - float(self.loss_function(np.zeros(1))[0])

    def _solve(self, losses: Array, probabilities: Array) -> tuple[float, Array]:
        """The value, and each loss's excess over it, which keeps its digits among large losses."""
        worst = float(losses.max())
        gaps = losses - worst
        capital = self.loss_function.capital(gaps, probabilities, self.threshold)
        return worst + capital, gaps - capital

    def __str__(self) -> str:
        return self.loss_function.call("Shortfall", self.threshold)
