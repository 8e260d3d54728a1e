"""Checks of what an estimate assumes. Each gives a sentence, which is empty if all is well."""

import math

import numpy as np
import scipy

from ..core.arrays import Array
from ..measures.base import RiskMeasure
from .fit import Fit, LikelihoodFit
from .sample import effective_size

_CHECKED_TAIL = 0.01
_FEW_LOSSES = 10


def widening(effects: Array, block: int) -> float:
    """How many times larger the standard error is for sums over blocks; at least one."""
    centred = effects - effects.mean()
    if not centred.any():
        return 1.0
    totals = np.cumsum(np.concatenate([[0.0], centred, centred[: block - 1]]))
    sums = totals[block:] - totals[:-block]
    return math.sqrt(max(sums @ sums / (centred @ centred) / (block * (1 - block / len(sums))), 1))


def on_clustering(effects: Array) -> str:
    block = round(math.sqrt(len(effects)))
    factor = widening(effects, block)
    # Among independent rows the factor's standard error is about this.
    if factor < 1 + 3 * math.sqrt(block / len(effects) / 3):
        return ""
    return (
        f"That takes the rows to be independent, but the losses that matter come in clusters: "
        f"block={block} makes the interval {factor:.1f} times as wide."
    )


def on_misfit(fit: Fit) -> str:
    if not isinstance(fit, LikelihoodFit):
        return ""
    shocks, size = (fit.sample.losses - fit.location) / fit.scale, round(fit.sample.size)
    beyond = fit.transform(shocks, np.random.default_rng(0)) > 1 - _CHECKED_TAIL
    share = float(fit.sample.probabilities @ beyond)
    if scipy.stats.binomtest(round(share * size), size, _CHECKED_TAIL).pvalue > 0.01:
        return ""
    return (
        f"The law does not fit the tail: {share:.1%} of the losses lie in its worst "
        f"{_CHECKED_TAIL:.0%}, so the interval may well miss the true figure."
    )


def on_scarcity(fit: Fit, measure: RiskMeasure) -> str:
    """Whether a historical average of the tail is over so few losses that its top is a guess."""
    if isinstance(fit, LikelihoodFit) or measure.shape != "convex":
        return ""
    weights = np.abs(measure.gradient(fit.sample.losses, fit.sample.probabilities))
    if not weights.any() or (count := effective_size(weights)) >= _FEW_LOSSES:
        return ""
    return (
        f"Little data: the figure rests on about {count:.0f} of the losses, so the upper end is "
        "mostly a guess at losses not yet seen."
    )


def on_outliers(fit: Fit, measure: RiskMeasure) -> str:
    """Whether the influence function is still growing far beyond the sample."""
    losses = fit.sample.losses
    reach = float(np.ptp(losses)) or 1.0
    near, far = np.abs(fit.influence(measure, losses.max() + reach * np.array([1e3, 1e6])))
    if math.isfinite(far) and far <= 1.01 * near:
        return "It is robust: one wrong loss, however large, can move it only so far."
    return "It is not robust: one wrong loss, if large enough, can move it without limit."
