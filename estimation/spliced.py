"""The law that peaks over threshold gives: the sample up to a threshold, then a Pareto tail."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..measures.laws.frozen import freeze
from ..measures.laws.law import Law
from ..measures.quantiles import LEVEL_SLACK
from ..scenarios.models.pareto import excess_quantile

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class SplicedLaw(Law):
    """`body` holds distinct ascending losses, and their probabilities given that they are in it.

    The formulas of measures need a continuous law, so each of those losses is spread evenly over
    the `width` below it, which is too little to show in a figure.
    """

    def __init__(
        self,
        body: tuple[Array, Array],
        width: float,
        *,
        threshold: float,
        rate: float,
        shape: float,
        scale: float,
    ) -> None:
        self._tops, self._masses, self._width = body[0], (1 - rate) * body[1], width
        self._below = np.append(0.0, np.cumsum(self._masses))
        self._threshold, self._rate, self._shape, self._scale = threshold, rate, shape, scale
        self.spread = scale
        self.worst = threshold - scale / shape if shape < 0 else math.inf

    @cached_property
    def _tail(self) -> Law:
        return Law(
            [(1.0, freeze(scipy.stats.genpareto(self._shape, self._threshold, self._scale)))]
        )

    def cdf(self, losses: ArrayLike) -> Array:
        return 1 - self.survival(losses)

    def survival(self, losses: ArrayLike) -> Array:
        cell = np.minimum(np.searchsorted(self._tops, losses), len(self._tops) - 1)
        above = np.clip(np.subtract(self._tops[cell], losses) / self._width, 0, 1)
        body = self._below[-1] - self._below[cell + 1] + above * self._masses[cell]
        excess = np.maximum(np.subtract(losses, self._threshold), 0) / self._scale
        with np.errstate(all="ignore"):
            tail = scipy.special.inv_boxcox(-np.minimum(excess, self._reach), -self._shape)
        return np.asarray(body + self._rate * np.where(excess < self._reach, tail, 0.0))

    @property
    def _reach(self) -> float:
        return (self.worst - self._threshold) / self._scale

    def quantile(self, level: float) -> float:
        if 1 - level < self._rate - LEVEL_SLACK:
            rarity = self._rate / (1 - level)
            return self._threshold + float(excess_quantile(self._shape, self._scale, rarity))
        cell = int(np.searchsorted(self._below[1:-1], level - LEVEL_SLACK))
        above = (self._below[cell + 1] - level) / self._masses[cell]
        return float(self._tops[cell] - self._width * above)

    def expect(
        self, function: Callable[[Array], Array], lower: float = -math.inf, upper: float = math.inf
    ) -> float:
        ends = np.minimum(self._tops, upper)
        lengths = np.minimum(self._width - (self._tops - ends), ends - lower)
        inside = lengths > 0
        points = ends[inside] - np.outer((_NODES + 1) / 2, lengths[inside])
        heights = _WEIGHTS / 2 @ function(points.ravel()).reshape(points.shape)
        body = float(heights @ (self._masses * lengths / self._width)[inside])
        return body + self._rate * self._tail.expect(function, lower, upper)

    @cached_property
    def mean(self) -> float:
        return float(self._tops[0]) + self.stop_loss(float(self._tops[0]))

    def stop_loss(self, level: float) -> float:
        if self._shape >= 1:
            return math.inf
        start = max(level, self._threshold)
        mean_excess = (self._scale + self._shape * (start - self._threshold)) / (1 - self._shape)
        tail = float(self.survival(start)) * (mean_excess + start - level)
        return tail + float(self._masses @ np.maximum(self._tops - level, 0))

    def log_moment(self, rate: float, lower: float = -math.inf) -> float:
        exponents = (rate * self._tops + np.log(self._masses))[self._tops > lower]
        tail = math.log(self._rate) + self._tail.log_moment(rate, lower)
        return float(scipy.special.logsumexp(np.append(exponents, tail)))

    @property
    def decay_rate(self) -> float:
        if self._shape == 0:
            return 1 / self._scale
        return 0.0 if self._shape > 0 else math.inf

    @property
    def tail_index(self) -> float:
        return 1 / self._shape if self._shape > 0 else math.inf

    def grid(self, tail: float) -> tuple[Array, Array]:
        edges = np.exp(np.linspace(0, math.sqrt(-math.log(tail)), 20_001) ** 2)
        excesses = excess_quantile(self._shape, self._scale, np.sqrt(edges[1:] * edges[:-1]))
        masses = np.append(self._masses, -self._rate * np.diff(1 / edges))
        return np.append(self._tops, self._threshold + excesses), masses / masses.sum()
