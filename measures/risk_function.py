"""A measure as a function of sampled losses: all that a solver may ask of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.labels import equally_likely
from .capabilities import Confidences, Curvature, Hinge, Properties
from .pieces import ConicForm
from .shapes import Shape
from .terms import Term

if TYPE_CHECKING:
    import cvxpy as cp


class RiskFunction(Term):
    """The part of a `RiskMeasure` that knows of losses, and nothing of portfolios."""

    @property
    def properties(self) -> Properties:
        """The axioms that the measure satisfies."""
        return Properties()

    @property
    def shape(self) -> Shape:
        return "convex" if self.properties.convex else "neither"

    def risk(self, losses: Array, probabilities: Array) -> float:
        raise NotImplementedError

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        raise NotImplementedError

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        raise NotImplementedError

    def hinge(self, probabilities: Array) -> Hinge | None:
        """The measure as a sum of hinges, if it is one. It is then solved by screening."""
        return None

    @property
    def _of_drawdowns(self) -> RiskFunction | None:
        """For a measure of the drawdowns: what it takes of them, as if they were losses."""
        return None

    @property
    def _is_drawdown_norm(self) -> bool:
        """Whether it is the root mean square of the drawdowns."""
        return False

    @property
    def _pair_weight(self) -> float:
        """`k`, if the measure is the sum over pairs of `k * p * q * abs(difference of losses)`."""
        return 0.0

    @property
    def _is_spectral(self) -> bool:
        """Whether it is convex, and a weighted sum of the sorted losses."""
        return False

    def curvature(self, losses: Array, probabilities: Array) -> Curvature:
        """The second derivative, if `_has_curvature`. It is then solved by Newton steps."""
        raise NotImplementedError

    @property
    def _has_curvature(self) -> bool:
        return type(self).curvature is not RiskFunction.curvature

    @property
    def _is_volatility_power(self) -> bool:
        """Whether it is the standard deviation raised to its degree, which a covariance gives."""
        return False

    @property
    def _tail_mass(self) -> float:
        """The share of the worst outcomes that the figure is meant to look at."""
        return 1.0

    @property
    def _ruinous_loss(self) -> float:
        """The loss from which on the value is infinite."""
        return math.inf

    def _tangent_height(self, losses: Array, probabilities: Array) -> float:
        """The height of the tangent whose slope is `gradient`: the value, unless near ruin."""
        return self.risk(losses, probabilities)

    @property
    def _confidences(self) -> Confidences | None:
        """The quantiles that it is the mean of, if it is one. The local route then takes it."""
        return None

    @property
    def _is_searchable(self) -> bool:
        return all(part._confidences for _, part in self.mixture_parts())

    def envelope(self) -> Envelope | None:
        """A hinge measure that a smooth one coincides with where it has a kink."""
        return None

    def mixture_parts(self) -> tuple[tuple[float, RiskFunction], ...]:
        """The measure as a combination of convex ones that are quicker to optimise."""
        return ((1.0, self),)

    def check_probabilities(self, probabilities: Array) -> Array:
        """Refuse unequal probabilities where the rows are a path through time."""
        if self.properties.path_dependent and not equally_likely(probabilities):
            raise InputError(
                f"{self} reads the rows as consecutive periods, so it cannot take unequal "
                "probabilities. Measure it on the unweighted history, with .on(history)."
            )
        return probabilities


class Envelope(NamedTuple):
    """A `measure` that is never below ours, and a test of its dual solution.

    If `admits(scenario_weights, probabilities)`, those weights are in our dual set too, so the
    envelope's optimum is also ours.
    """

    measure: RiskFunction
    admits: Callable[[Array, Array], bool]
