"""The historical procedure, which takes the sample for the law, and its resampled intervals."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
import scipy

from ..core.arrays import Array
from ..core.seeds import random_generator
from ..measures.base import RiskMeasure
from ..scenarios.models.pareto import excess_quantile
from ..scenarios.models.resampling import bootstrap_rows
from ..scenarios.scenario_set import unchecked
from .fit import Fit
from .sample import Sample, effective_size

# How many of the largest losses tell how far beyond them an unseen one may lie.
_EXTREMES = 10


class Historical(Fit):
    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    def risk(self, measure: RiskMeasure, location: float, scale: float) -> float:
        probabilities = measure.check_probabilities(self.sample.probabilities)
        return float(measure.risk(location + scale * self.sample.losses, probabilities)) + 0.0

    def transform(self, shocks: Array, random: np.random.Generator) -> Array:
        losses, probabilities = self.sample.losses, self.sample.probabilities
        below = (losses < shocks[:, None]) @ probabilities
        equal = (losses == shocks[:, None]) @ probabilities
        own = 1 / self.sample.size
        return np.asarray((below + random.random(len(shocks)) * (equal + own)) / (1 + own))

    def influence(self, measure: RiskMeasure, added: Array) -> Array:
        return measure.influence(added, self.sample.losses, self.sample.probabilities)

    def parameters(self) -> dict[str, float]:
        return {}

    def bounds(self, measure: RiskMeasure, level: float, seed: int | None) -> tuple[float, float]:
        """The Bayesian bootstrap, with one more observation that lies beyond all the others.

        The `n` losses leave `n + 1` gaps of equal expected probability. A plain bootstrap forgets
        the last, and so is too low for tail figures. With it, a quantile gets its exact interval.
        """
        random, draws = random_generator(seed), _draws(level)
        losses, means, counts = _pooled(self.sample)
        # The unseen loss and its weight set the upper end, so their draws are spread evenly.
        uniforms = scipy.stats.qmc.Halton(4, seed=random).random(draws).T
        gains, beyond = (_unseen(sign * self.sample.losses, uniforms[1:]) for sign in (-1, 1))
        means = np.concatenate([[means[:_EXTREMES].mean()], means, [means[-_EXTREMES:].mean()]])
        counts = np.concatenate([[1], counts, [1]])
        monotone = measure.properties.monotone
        kept = (slice(-1), slice(1, None)) if monotone else (slice(1, -1), slice(None))
        values = np.empty((draws, 2))
        for draw in range(draws):
            wider = np.concatenate([[-gains[draw]], losses, [beyond[draw]]])
            weights = means * random.standard_gamma(counts)
            weights[-1] = -means[-1] * math.log(uniforms[0, draw])
            values[draw] = [measure.risk(wider[k], weights[k] / weights[k].sum()) for k in kept]
        tail, value = (1 - level) / 2, self.value(measure)
        low = min(float(np.quantile(values[:, 0], tail)), value)
        high = max(float(np.quantile(values[:, 1], 1 - tail)), value)
        if monotone and self._could_be_unseen(measure, tail):
            high = math.inf
        return low, high

    def _could_be_unseen(self, measure: RiskMeasure, chance: float) -> bool:
        """Whether the figure is set wholly by losses so rare that the sample may well have none."""
        order = np.argsort(self.sample.losses)
        share = float(self.sample.probabilities[order[-_EXTREMES:]].mean())
        rarity = -math.expm1(share * math.log(chance))
        ends = self.sample.losses[order[[0, -1]]]
        if ends[1] == ends[0]:  # Any larger loss will do.
            ends[1] += abs(ends[1]) + 1
        rare = measure.risk(ends, np.array([1 - rarity, rarity]))
        return bool(rare >= measure.risk(ends[1:], np.ones(1)) - 1e-9 * (ends[1] - ends[0]))


def path_bounds(
    measure: RiskMeasure, sample: Sample, level: float, block: int, seed: int | None
) -> tuple[float, float]:
    """The range of the measure over paths as long as the sample, drawn from it in blocks."""
    random, count = random_generator(seed), len(sample.losses)
    history = unchecked(sample.losses[:, None], sample.labels, pd.Index(["loss"]))
    paths = (bootstrap_rows(history, count, random, block) for _ in range(_draws(level)))
    values = [measure.risk(sample.losses[rows], sample.probabilities) for rows in paths]
    low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)


def _draws(level: float) -> int:
    """Enough for about 25 to fall outside the interval."""
    return int(np.clip(round(25 / (1 - level)), 500, 25_000))


def _unseen(losses: Array, uniforms: Array) -> Array:
    """Losses beyond the largest, from a Pareto tail that is no lighter than an exponential one."""
    descending = np.sort(losses)[::-1]
    near, far = (min(k, len(losses) // 4) for k in (_EXTREMES, round(3 * math.sqrt(len(losses)))))
    excesses = descending[:far] - descending[far]
    fitted = (1 - excesses.mean() ** 2 / excesses.var(ddof=1)) / 2 if np.ptp(excesses) else 0.0
    # So few losses leave the shape and the scale in doubt, so each draw has its own.
    shape = np.maximum(fitted + scipy.special.ndtri(uniforms[1]) / math.sqrt(far), 0)
    scale = descending[:near].mean() - descending[near] + shape * (descending[0] - descending[near])
    scale *= near / scipy.special.gammaincinv(near, uniforms[2])
    return np.asarray(descending[0] + excess_quantile(shape, scale, 1 / uniforms[0]))


def _pooled(sample: Sample) -> tuple[Array, Array, Array]:
    """Ascending losses, the mean weight of each one's observations, and their effective number.

    Neighbours are pooled where that moves a rank by less than a sixth of its standard error, so
    the work grows as the square root of the sample.
    """
    order, count = np.argsort(sample.losses), len(sample.losses)
    losses, probabilities = sample.losses[order], sample.probabilities[order]
    depth = np.minimum(np.arange(count), np.arange(count)[::-1])
    if effective_size(probabilities) < count / 2:
        depth = np.arange(count) ** 2  # Ranks say little of the probability, so none is pooled.
    starts = np.flatnonzero(np.diff(np.floor(12 * np.sqrt(depth)), prepend=-1) != 0)
    total = np.add.reduceat(probabilities, starts)
    shares = probabilities / np.repeat(total, np.diff(starts, append=count))
    counts = 1 / np.add.reduceat(shares**2, starts)
    return np.add.reduceat(shares * losses, starts), total / counts, counts
