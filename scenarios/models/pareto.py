"""The generalised Pareto law of the excesses over a threshold, and three ways to fit it."""

from __future__ import annotations

import math

import numpy as np
import scipy

from ...core.arrays import Array, Mask, Numbers
from ...core.errors import InputError
from .likelihood import Likelihood

# At this shape or below, maximum likelihood is not asymptotically normal.
IRREGULAR = -0.5
_PRIOR_SHAPES = (-0.5, 1.0)


def excess_quantile(shape: Numbers, scale: Numbers, rarity: Numbers) -> Numbers:
    """The excess that one exceedance in `rarity` passes: `scale (rarity^shape - 1) / shape`."""
    log_rarity = np.log(rarity)
    excess: Numbers = scale * log_rarity * scipy.special.exprel(shape * log_rarity)
    return excess


def maximum_likelihood(excesses: Array) -> tuple[float, float]:
    """The likeliest shape, no less than -1, and scale.

    Given their ratio both are explicit, so the search is in one dimension.
    """
    largest = float(excesses.max())
    relative = excesses / largest

    def parameters(position: float) -> tuple[float, float]:
        ratio = math.expm1(position)
        shape = float(np.log1p(ratio * relative).mean())
        return shape, shape / ratio if ratio else float(relative.mean())

    def misfit(position: float) -> float:
        shape, scale = parameters(position)
        # Zero is the misfit of the uniform law, the best one with a shape of -1.
        return math.log(scale) + shape + 1 if shape > -1 else 0.0

    grid = np.arange(-20, 40, 0.5)
    start = float(min(grid, key=misfit))
    best = scipy.optimize.minimize_scalar(
        misfit, bounds=(start - 0.5, start + 0.5), method="bounded", options={"xatol": 1e-10}
    )
    shape, scale = parameters(best.x) if best.fun < 0 else (-1.0, 1.0)
    return shape, scale * largest


def mean_misfit(excesses: Array, weights: Array, parameters: Array) -> float:
    """Minus the mean log likelihood of a log scale and a shape."""
    log_scale, shape = parameters[0], parameters[1] or 1e-12
    scaled = shape * excesses / math.exp(log_scale)
    if scaled.min() <= -1 or shape < -1 - 1e-9:
        return math.inf
    return float(log_scale + (1 + 1 / shape) * (weights @ np.log1p(scaled)))


def tail_likelihood(
    excesses: Array, weights: Array, best: Array, odds_variance: float
) -> Likelihood:
    """Of the log odds of an exceedance, the log scale and the shape. The weights sum to one."""
    count, least = 1 / (weights @ weights), mean_misfit(excesses, weights, best[1:])
    covariance = np.diag([odds_variance, 0.0, 0.0])
    covariance[:0:-1, :0:-1] = asymptotic_covariance(max(best[2], IRREGULAR + 0.01), "mle") / count

    def deviance(parameters: Array) -> float:
        of_odds = (parameters[0] - best[0]) ** 2 / odds_variance if odds_variance else 0.0
        return float(of_odds + 2 * count * (mean_misfit(excesses, weights, parameters[1:]) - least))

    return Likelihood(best, covariance, deviance, least_shape=-1.0)


def moment_estimate(excesses: Array, threshold: float) -> tuple[float, float]:
    """Dekkers, Einmahl and de Haan's estimator, from two moments of the log losses."""
    if threshold <= 0:
        raise InputError(
            f"The moment estimator needs a positive threshold, but it is {threshold:g}. "
            "Use fewer exceedances, or method='mle'."
        )
    logs = np.log1p(excesses / threshold)
    first, second = float(logs.mean()), float((logs**2).mean())
    negative_part = 1 - 0.5 / (1 - first**2 / second)
    return first + negative_part, threshold * first * (1 - negative_part)


def asymptotic_covariance(shape: float, method: str) -> Array:
    """Of the shape and the log scale, for one exceedance. NaN where the estimate is not normal."""
    if method == "mle":
        if shape <= IRREGULAR:
            return np.full((2, 2), np.nan)
        return np.array([[(1 + shape) ** 2, -1 - shape], [-1 - shape, 2 + 2 * shape]])
    if shape >= 0:
        return np.array([[1 + shape**2, shape - 1], [shape - 1, 2]])
    of_shape = (1 - 2 * shape) * (1 - shape + 6 * shape**2)
    of_scale = 2 * (1 - 6 * shape + 12 * shape**2) / (1 - 2 * shape)
    joint = -1 + 4 * shape - 12 * shape**2
    factor = (1 - shape) ** 2 / ((1 - 3 * shape) * (1 - 4 * shape))
    return np.multiply(factor, [[of_shape, joint], [joint, of_scale]])


def posterior(excesses: Array) -> tuple[Array, Array, Array]:
    """Shapes, scales and their posterior probabilities, on a grid that closes in on the mass.

    The prior is flat in the shape on (-0.5, 1), and in the log of the scale.
    """
    shape_range = _PRIOR_SHAPES
    scale_range = (math.log(np.median(excesses)) - 8, math.log(excesses.max()) + 4)
    for cells in (30, 30, 30, 120):
        shape_edges = np.linspace(*shape_range, cells + 1)
        scale_edges = np.linspace(*scale_range, cells + 1)
        shapes, scales = _midpoints(shape_edges), np.exp(_midpoints(scale_edges))
        height = np.array([_log_likelihoods(excesses, shape, scales) for shape in shapes])
        height -= height.max()
        shape_range = _span(shape_edges, (height > -16).any(axis=1))
        scale_range = _span(scale_edges, (height > -16).any(axis=0))
    mass = np.exp(height).ravel()
    return np.repeat(shapes, len(scales)), np.tile(scales, len(shapes)), mass / mass.sum()


def _log_likelihoods(excesses: Array, shape: float, scales: Array) -> Array:
    shape = shape or 1e-12
    possible = shape * excesses.max() > -scales
    totals = np.array([np.log1p(shape / scale * excesses).sum() for scale in scales[possible]])
    height = np.full(len(scales), -np.inf)
    height[possible] = -len(excesses) * np.log(scales[possible]) - (1 + 1 / shape) * totals
    return height


def _midpoints(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def _span(edges: Array, marked: Mask | np.bool) -> tuple[float, float]:
    """The marked cells, and one more on each side."""
    cells = np.flatnonzero(marked)
    return float(edges[max(cells[0] - 1, 0)]), float(edges[min(cells[-1] + 2, len(edges) - 1)])
