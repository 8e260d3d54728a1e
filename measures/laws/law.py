"""`Law`: what a measure's formula may ask of a continuous distribution of the loss."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...core.arrays import Array
from .component import Component
from .frozen import Frozen
from .roots import falling_root


class Law:
    """A mixture of frozen continuous `scipy.stats` laws, given with their weights; often of one."""

    def __init__(self, weighted: Iterable[tuple[float, Frozen]]) -> None:
        self._parts = [(weight, Component(frozen)) for weight, frozen in weighted if weight]
        #: A typical distance between two losses.
        self.spread = self._mix(lambda part: part.spread)
        #: The largest possible loss, which may be infinite.
        self.worst = max(part.high for _, part in self._parts)

    def cdf(self, losses: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(sum(weight * part.frozen.cdf(losses) for weight, part in self._parts))

    def survival(self, losses: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(sum(weight * part.survival(losses) for weight, part in self._parts))

    def quantile(self, level: float) -> float:
        """The least loss at which the cdf reaches `level`."""
        start = min(float(part.frozen.quantile(level)) for _, part in self._parts)
        if len(self._parts) == 1:
            return start

        def short(loss: float) -> float:
            # The slack picks the lower end of a gap between the components.
            if level < 0.5:
                return level * (1 - 1e-14) - float(self.cdf(loss))
            return float(self.survival(loss)) - (1 - level) * (1 + 1e-14)

        return falling_root(short, start, self.spread)

    def expect(
        self, function: Callable[[Array], Array], lower: float = -math.inf, upper: float = math.inf
    ) -> float:
        """The mean of `function(loss)`, counted as zero outside `lower < loss < upper`."""
        return self._mix(lambda part: part.expect(function, lower, upper))

    @cached_property
    def mean(self) -> float:
        """The mean loss; `inf` if the losses have none, whatever the gains do."""
        return self._mix(
            lambda part: part.median + part.expect(lambda x: x - part.median, -math.inf, math.inf)
        )

    def stop_loss(self, level: float) -> float:
        """`E max(loss - level, 0)`."""
        return self._mix(lambda part: part.stop_loss(level))

    def log_moment(self, rate: float, lower: float = -math.inf) -> float:
        """The logarithm of the mean of `exp(rate * loss)`, counted as zero up to `lower`."""
        each = [math.log(weight) + part.log_moment(rate, lower) for weight, part in self._parts]
        return float(np.logaddexp.reduce(each))

    @property
    def decay_rate(self) -> float:
        """The rate from which on `log_moment` is infinite."""
        return min(part.decay_rate for _, part in self._parts)

    @property
    def tail_index(self) -> float:
        """The order from which on the moments of the losses are infinite."""
        return min(part.tail_index for _, part in self._parts)

    def grid(self, tail: float) -> tuple[Array, Array]:
        """Many scenarios and their probabilities, reaching to within `tail` of each end."""
        levels = scipy.special.ndtr(np.linspace(scipy.special.ndtri(tail), 0, 51))
        laws = [part.frozen for _, part in self._parts]
        edges = np.unique([[law.quantile(levels), law.upper_quantile(levels)] for law in laws])
        edges = edges[np.isfinite(edges)]
        below, above = self.cdf(edges), self.survival(edges)
        cells = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
        # Within a cell the density shares out the mass, as some laws' cdf is slow.
        losses = edges[:-1] + np.outer((np.arange(1000) + 0.5) / 1000, np.diff(edges))
        density = sum(weight * np.exp(p.log_density(losses)) for weight, p in self._parts)
        masses = density / np.maximum(np.sum(density, axis=0), 1e-300) * cells
        kept = masses > 0
        return losses[kept], masses[kept] / masses[kept].sum()

    def _mix(self, figure: Callable[[Component], float]) -> float:
        each = [weight * figure(part) for weight, part in self._parts]
        return math.inf if math.inf in each else sum(each)
