"""`RiskMeasure`: what every measure supplies, and what it gets in return."""

from __future__ import annotations

import inspect
import math
import numbers
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Array, Mask
from ..core.errors import InputError, warn
from ..core.labels import ByAsset, as_probabilities, require_time_order
from ..core.levels import check_confidence
from ..scenarios.risk_models.base import RiskModel
from ..scenarios.scenario_set import ScenariosLike
from .applied import Applied
from .arguments import excerpt
from .capabilities import Properties
from .laws.frozen import Frozen, ScipyLaw, atoms
from .laws.law import Law
from .laws.mixture import Mixture, weighted_laws
from .pieces import ConicForm, Context, Expression
from .risk_function import RiskFunction
from .series import Benchmark, ByRow, one_of, read_series
from .thin_tail import warn_of_thin_tail

if TYPE_CHECKING:
    import cvxpy as cp

# The step of a finite difference: a larger one is biased, and a smaller one is lost to rounding.
_CONTAMINATION = 1e-8
# Each knot costs a run of the measure.
_INFLUENCE_KNOTS = 100
# What is true only of the `risk` that it was written for.
_TIED_TO_RISK = (
    *("gradient", "conic_form", "influence", "score", "_of_law", "_of_discrete_law"),
    *("hinge", "curvature", "_has_curvature", "envelope", "mixture_parts"),
    *("_is_volatility_power", "_is_spectral", "_pair_weight", "_tail_mass", "_confidences"),
    *("_of_drawdowns", "_is_drawdown_norm"),
)


class RiskMeasure(RiskFunction):
    """A risk figure of a loss that has been sampled in scenarios. Positive is bad.

    A subclass supplies `risk` and `gradient`, and then serves as an objective, as a limit and in
    attribution. Both are given float arrays, with every probability positive. It is taken to be
    convex unless its `properties` say otherwise. The remaining hooks are optional.
    """

    _is_of_returns = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name in sorted(inspect.get_annotations(cls).keys() - {"properties"}):
            if hasattr(RiskMeasure, name):
                raise InputError(f"Rename {cls.__name__}.{name}: RiskMeasure uses that name.")
        declared = vars(cls).get("properties", Properties())
        if inspect.isfunction(declared) or not (
            isinstance(declared, Properties) or hasattr(declared, "__get__")
        ):
            raise InputError(f"Set {cls.__name__}.properties to a Properties(...), or a property.")
        inherited = getattr(super(cls, cls), "risk", RiskMeasure.risk)
        if "risk" in vars(cls) and inherited is not RiskMeasure.risk:
            for name in set(_TIED_TO_RISK) - vars(cls).keys():
                setattr(cls, name, inspect.getattr_static(RiskMeasure, name))

    def risk(self, losses: Array, probabilities: Array) -> float:
        """The measure's value."""
        if type(self).value is RiskMeasure.value:
            raise InputError(f"{type(self).__name__} must define risk(losses, probabilities).")
        return self.value(losses=losses, probabilities=probabilities)

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        """A subgradient of `risk` in the losses."""
        if type(self).scenario_weights is RiskMeasure.scenario_weights:
            raise InputError(f"{type(self).__name__} must define gradient(losses, probabilities).")
        return np.asarray(self.scenario_weights(losses=losses, probabilities=probabilities))

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        """An expression and constraints whose least value is `risk(unit * losses) / unit`.

        Solvers need numbers of order one, so `losses` come in multiples of `unit`. A measure that
        is homogeneous of degree one can ignore it.
        """
        if type(self).to_cvxpy is RiskMeasure.to_cvxpy:
            raise InputError(f"{self} has no cvxpy form. Solve with route='auto' and no solver.")
        expression, constraints = self.to_cvxpy(losses=unit * losses, probabilities=probabilities)
        return expression / unit, constraints

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        """The slope of the value in `e`, as each `added` loss is given a small probability `e`.

        By default it is a finite difference, interpolated if there are hundreds of added losses.
        """
        if self.properties.path_dependent:
            raise InputError(f"{self} depends on the order of the losses: one cannot be added.")
        knots = np.unique(added)
        if len(knots) > 3 * _INFLUENCE_KNOTS:
            by_rank = np.quantile(knots, np.linspace(0, 1, 2 * _INFLUENCE_KNOTS))
            knots = np.union1d(by_rank, np.linspace(knots[0], knots[-1], _INFLUENCE_KNOTS))
        mixed = np.append((1 - _CONTAMINATION) * probabilities, _CONTAMINATION)
        values = np.array([self.risk(np.append(losses, knot), mixed) for knot in knots])
        slopes = (values - self.risk(losses, probabilities)) / _CONTAMINATION
        return np.asarray(np.interp(added, knots, slopes))

    def score(self, forecasts: Array, losses: Array) -> Array:
        """A penalty for each forecast of the measure, least on average for the true value."""
        if self.properties.elicitable:
            raise InputError(f"{type(self).__name__} must define score(forecasts, losses).")
        raise InputError(
            f"{self} is not elicitable alone: no score ranks forecasts of it. Compare forecasts "
            "of VaR, an expectile or a shortfall, or of CVaR together with its VaR."
        )

    def value(
        self,
        *,
        losses: ByRow | None = None,
        returns: ByRow | None = None,
        probabilities: ByRow | None = None,
    ) -> float:
        """The risk of a series of `losses`, or of `returns`, which are minus the losses."""
        sample, weights, _ = self._sample(losses, returns, probabilities)
        warn_of_thin_tail(self, weights)
        value: Any = self.risk(sample, weights)
        if np.ndim(value) or not isinstance(value, numbers.Real | np.ndarray) or math.isnan(value):
            raise InputError(
                f"{type(self).__name__}.risk must give one number, not {excerpt(repr(value))}."
            )
        return float(value) + 0.0

    def scenario_weights(
        self,
        *,
        losses: ByRow | None = None,
        returns: ByRow | None = None,
        probabilities: ByRow | None = None,
    ) -> Array:
        """How much each scenario's loss counts in the value: its gradient in the losses.

        Scenarios with equal losses share their weight in proportion to their probabilities.
        """
        sample, weights, possible = self._sample(losses, returns, probabilities)
        result = np.zeros(len(possible))
        result[possible] = self.gradient(sample, weights)
        return result

    def to_cvxpy(
        self, *, losses: Any = None, returns: Any = None, probabilities: ByRow | None = None
    ) -> ConicForm:
        """`(expression, constraints)` for your own cvxpy problem, to minimise or to cap.

        The expression can lie above the risk where nothing presses it down, so report `value`.
        The losses are affine; for a monotone measure they may be convex, as they are after costs.
        """
        import cvxpy as cp

        if not self.properties.convex:
            raise InputError(f"{self} is not convex. {self.convex_alternative()}".strip())
        given, sign = one_of(losses, returns)
        if isinstance(given, list | tuple) and given:
            given = cp.hstack(given)
        expression = sign * (given if isinstance(given, cp.Expression) else cp.Constant(given))
        if expression.ndim != 1:
            raise InputError(f"The losses must be a vector, but have shape {expression.shape}.")
        weights = self.check_probabilities(as_probabilities(probabilities, int(expression.size)))
        possible = np.flatnonzero(weights)
        kept = expression if len(possible) == len(weights) else expression[possible]
        if kept.is_affine():
            return self.conic_form(kept, weights[possible], 1.0)
        if not (kept.is_convex() and self.properties.monotone):
            needed = "convex" if self.properties.monotone else "affine"
            raise InputError(f"{self} is convex only in losses that are {needed}; these are not.")
        above = cp.Variable(len(possible))
        value, constraints = self.conic_form(above, weights[possible], 1.0)
        return value, [*constraints, above >= kept]

    def of_distribution(self, law: ScipyLaw | Mixture) -> float:
        """The risk of a loss with a `scipy.stats` law or a `Mixture`; `inf` if infinite.

        Either of SciPy's styles will do: `stats.norm(0, 1)` or `stats.Normal(mu=0, sigma=1)`.
        The law is that of the loss, so a mean return of 0.001 is `loc=-0.001`.

        >>> from scipy import stats
        >>> round(tf.CVaR(0.95).of_distribution(stats.norm(0, 1)), 4)
        2.0627
        >>> tf.EVaR(0.95).of_distribution(stats.t(5))
        inf
        """
        if self.properties.path_dependent:
            raise InputError(
                f"{self} depends on the order of the losses, which a distribution does not give. "
                "Measure a path instead, with value(returns=...)."
            )
        weighted = weighted_laws(law)
        first = weighted[0][1]
        if first.mass is not None:
            return self._of_discrete_law(first)
        return float(self._of_law(Law(weighted))) + 0.0

    def on(self, scenarios: ScenariosLike | RiskModel) -> Applied:
        """The measure on another scenario set, with that set's own probabilities.

        `Volatility` and `Variance` also take a `Covariance` or a `FactorModel`.
        """
        return Applied(self).on(scenarios)

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: Benchmark = None, scale: float = 1
    ) -> Applied:
        """The measure of the return in excess of a benchmark, given by weights or by returns.

        `returns` is the name of one of the scenarios' references, or a series by row. `scale`
        multiplies it: with liabilities over assets, this is the risk of a pension fund's surplus.
        """
        return Applied(self).relative_to(weights, returns=returns, scale=scale)

    def bind(self, context: Context) -> Expression:
        return Applied(self).bind(context)

    def _of_law(self, law: Law) -> float:
        """The value for a continuous law. Without a formula, a fine grid of scenarios stands in."""
        return self._truncated_risk(law.grid(1e-15), law.grid(1e-11))

    def _of_discrete_law(self, law: Frozen) -> float:
        return self._truncated_risk(atoms(law, 1e-300), atoms(law, 1e-150))

    def _truncated_risk(self, wide: tuple[Array, Array], narrow: tuple[Array, Array]) -> float:
        value, nearer = float(self.risk(*wide)), float(self.risk(*narrow))
        typical = float(narrow[1] @ np.abs(narrow[0])) ** (self.properties.degree or 1)
        if abs(value - nearer) > 1e-4 * max(abs(value), typical):
            warn(
                f"{self} of this law may be infinite: it moved from {nearer:.6g} to {value:.6g} "
                "as more of the far tail was included."
            )
        return value

    def _sample(
        self, losses: ByRow | None, returns: ByRow | None, probabilities: ByRow | None
    ) -> tuple[Array, Array, Mask]:
        sample, weights, labels = read_series(losses, returns, probabilities)
        if self.properties.path_dependent:
            require_time_order(labels, str(self))
        possible = self.check_probabilities(weights) > 0
        return sample[possible], weights[possible], possible


@dataclass(frozen=True, repr=False)
class TailMeasure(RiskMeasure):
    """A measure at a confidence such as 0.95. One below 0.5 needs `allow_low=True`."""

    confidence: float
    _: KW_ONLY
    allow_low: bool = False

    def __post_init__(self) -> None:
        level = check_confidence(self.confidence, type(self).__name__, allow_low=self.allow_low)
        object.__setattr__(self, "confidence", level)

    def tail_probability(self) -> float:
        """`1 - confidence`."""
        return 1 - self.confidence

    @property
    def _tail_mass(self) -> float:
        return self.tail_probability()
