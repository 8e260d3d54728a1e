"""`Fit`: a law estimated from a sample, and what can be asked of it for any measure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from ..core.arrays import Array
from ..measures.base import RiskMeasure
from ..scenarios.models.likelihood import Likelihood
from .sample import Sample


class Fit(ABC):
    """The loss is `location + scale * shock`, where the procedure gives the shock's law."""

    #: Rows between refits in a rolling forecast, unless the user says.
    refit: ClassVar[int] = 1
    #: Whether the shock has the same law whatever the sample.
    fixed_shock: ClassVar[bool] = False

    #: The observations that the law was fitted to, in the unit of the next loss.
    sample: Sample
    location = 0.0
    scale = 1.0
    #: Why there is no interval or influence function, if there is none.
    obstacle = ""

    @abstractmethod
    def risk(self, measure: RiskMeasure, location: float, scale: float) -> float:
        """The measure of `location + scale * shock`."""

    @abstractmethod
    def transform(self, shocks: Array, random: np.random.Generator) -> Array:
        """The cdf, which is drawn uniformly from within a jump."""

    @abstractmethod
    def influence(self, measure: RiskMeasure, added: Array) -> Array:
        """The slope of `value` in `e`, as each added loss is given a small probability `e`."""

    @abstractmethod
    def bounds(self, measure: RiskMeasure, level: float, seed: int | None) -> tuple[float, float]:
        """A confidence interval. An end is infinite where the data do not bound the figure."""

    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """What was fitted, by name."""

    def value(self, measure: RiskMeasure) -> float:
        return self.risk(measure, self.location, self.scale)

    def path(self, later: Array) -> tuple[Array, Array]:
        """The location and scale of each later loss, given those before it."""
        return np.full(len(later), self.location), np.full(len(later), self.scale)


class LikelihoodFit(Fit):
    """A fit by maximum likelihood, whose interval and influence follow from its parameters."""

    @abstractmethod
    def value_at(self, measure: RiskMeasure, parameters: Array) -> float:
        """The measure under other parameters."""

    @abstractmethod
    def likelihood(self) -> Likelihood:
        """Of the parameters that `value_at` takes."""

    @abstractmethod
    def parameter_influence(self, added: Array) -> Array:
        """A row for each parameter, and a column for each added loss."""

    def influence(self, measure: RiskMeasure, added: Array) -> Array:
        with np.errstate(all="ignore"):
            slopes = self.likelihood().slopes(partial(self.value_at, measure))
            return np.asarray(slopes @ self.parameter_influence(added))

    def bounds(self, measure: RiskMeasure, level: float, seed: int | None) -> tuple[float, float]:
        return self.likelihood().bounds(partial(self.value_at, measure), self.sample.size, level)


def observed_information(
    scores: Callable[[Array], Array], parameters: Array, weights: Array
) -> Array:
    """Minus the mean slope of the scores, which have a row per parameter and a column per loss."""
    steps = 1e-6 * np.eye(len(parameters))
    rows = [(scores(parameters - step) - scores(parameters + step)) @ weights for step in steps]
    return np.array(rows) / 2e-6
