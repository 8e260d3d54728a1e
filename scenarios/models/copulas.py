"""How assets move together, apart from their own laws: three copulas, fitted to ranks.

Each draws latent values, an asset to a row, whose `cdf` is uniform.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ...core.arrays import Array
from ...core.errors import warn
from .margins import DEGREES_OF_FREEDOM, student_log_density

_MOST_ASSETS_FOR_FREEDOM = 20


@dataclass(frozen=True, eq=False)
class Elliptical:
    """The Student t copula with correlation `loadings @ loadings.T`; Gaussian at infinity."""

    loadings: Array
    freedom: float = math.inf

    def draw(self, count: int, random: np.random.Generator) -> Array:
        latent = self.loadings @ random.standard_normal((self.loadings.shape[1], count))
        if self.freedom < math.inf:
            latent *= np.sqrt(self.freedom / random.chisquare(self.freedom, count))
        return latent

    def cdf(self, latent: Array) -> Array:
        return np.asarray(scipy.stats.t.cdf(latent, self.freedom))

    def quantile(self, levels: Array) -> Array:
        return np.asarray(scipy.stats.t.ppf(levels, self.freedom))

    def __str__(self) -> str:
        if self.freedom == math.inf:
            return "Gaussian copula"
        return f"Student t copula ({self.freedom:.1f} degrees of freedom)"


@dataclass(frozen=True)
class Clayton:
    """Every pair crashes together alike, with tail dependence `2 ** (-1 / theta)`."""

    theta: float
    width: int

    def draw(self, count: int, random: np.random.Generator) -> Array:
        # Marshall and Olkin's common gamma factor, in logs because it underflows at a high theta.
        common = np.log(random.standard_gamma(1 + 1 / self.theta, count))
        common -= self.theta * random.standard_exponential(count)
        return np.asarray(common - np.log(random.standard_exponential((self.width, count))))

    def cdf(self, latent: Array) -> Array:
        return np.asarray(np.exp(-np.logaddexp(0, -latent) / self.theta))

    def quantile(self, levels: Array) -> Array:
        power = self.theta * np.log(levels)
        return np.asarray(power - np.log(-np.expm1(power)))

    def __str__(self) -> str:
        return f"Clayton copula (theta {self.theta:.2f})"


def rank_levels(outcomes: Array, probabilities: Array) -> Array:
    """For each outcome, the probability of a lower one plus half that of an equal one."""
    place = np.unique(outcomes, return_inverse=True)[1]
    mass = np.bincount(place, probabilities)
    return np.clip(np.cumsum(mass) - mass / 2, 1e-12, 1 - 1e-12)[place]


def fit_gaussian(levels: Array, probabilities: Array) -> Elliptical:
    """From the correlation of the normal scores."""
    return Elliptical(_loadings(_correlation(scipy.special.ndtri(levels), probabilities)))


def fit_student(levels: Array, probabilities: Array, freedom: float | None = None) -> Elliptical:
    """By the likelihood of the ranks."""
    normal = scipy.special.ndtri(levels)
    if freedom is None:
        freedom = _likeliest_freedom(normal, probabilities)
    scores = _student_scores(normal, freedom)
    return Elliptical(_student_loadings(scores, probabilities, freedom), freedom)


def fit_clayton(levels: Array, probabilities: Array) -> Clayton:
    """By the likelihood of the ranks."""
    logs, width = np.log(levels), levels.shape[1]

    def misfit(log_theta: float) -> float:
        theta = math.exp(log_theta)
        total = scipy.special.logsumexp(-theta * logs, axis=1)
        total += np.log1p((1 - width) * np.exp(-total))
        by_row = (1 + theta) * logs.sum(axis=1) + (width + 1 / theta) * total
        return float(probabilities @ by_row - np.log1p(theta * np.arange(width)).sum())

    best = scipy.optimize.minimize_scalar(misfit, bounds=(-7, 5), method="bounded")
    pairs = _correlation(scipy.special.ndtri(levels), probabilities)[np.triu_indices(width, 1)]
    if pairs.size and (pairs.min() < -0.1 or np.ptp(pairs) > 0.5):
        warn(
            "A Clayton copula gives every pair of assets the same positive dependence, but their "
            f"correlations run from {pairs.min():.2f} to {pairs.max():.2f}. copula='student' "
            "keeps them, and has joint crashes too."
        )
    return Clayton(math.exp(best.x), width)


def _likeliest_freedom(normal: Array, probabilities: Array) -> float:
    """Judged on a few assets that do not repeat each other: the density needs full rank."""
    triangle, order = scipy.linalg.qr(_correlation(normal, probabilities), mode="r", pivoting=True)
    rank = int((np.abs(triangle.diagonal()) > 1e-6).sum())
    width = min(rank, _MOST_ASSETS_FOR_FREEDOM, max(len(normal) // 10, 2))
    if width < 2:
        return DEGREES_OF_FREEDOM[1]
    normal = normal[:, order[:width]]

    def misfit(log_freedom: float) -> float:
        freedom = math.exp(log_freedom)
        scores = _student_scores(normal, freedom)
        loadings = _student_loadings(scores, probabilities, freedom)
        joint = student_log_density(_squared_distances(scores, loadings), freedom, width)
        apart = student_log_density(scores**2, freedom).sum(axis=1)
        log_volume = np.log(np.linalg.norm(loadings, axis=0)).sum()
        return float(log_volume - probabilities @ (joint - apart))

    bounds = tuple(np.log(DEGREES_OF_FREEDOM))
    best = scipy.optimize.minimize_scalar(
        misfit, bounds=bounds, method="bounded", options={"xatol": 0.01}
    )
    return math.exp(best.x)


def _student_scores(normal: Array, freedom: float) -> Array:
    """The t quantiles at the levels of normal scores, from a table: the exact function is slow."""
    grid = np.linspace(normal.min(), normal.max(), 1000)
    table = scipy.special.stdtrit(freedom, scipy.special.ndtr(grid))
    return np.asarray(np.interp(normal, grid, table))


def _student_loadings(scores: Array, probabilities: Array, freedom: float) -> Array:
    """Expectation-maximisation, which weighs a row down by its distance from the centre."""
    weights = probabilities
    for _ in range(8):
        loadings = _loadings(_correlation(scores, weights))
        weights = probabilities / (freedom + _squared_distances(scores, loadings))
    return loadings


def _squared_distances(scores: Array, loadings: Array) -> Array:
    return np.asarray(((scores @ (loadings / (loadings**2).sum(axis=0))) ** 2).sum(axis=1))


def _correlation(scores: Array, weights: Array) -> Array:
    weighted = scores * np.sqrt(weights)[:, None]
    weighted /= np.linalg.norm(weighted, axis=0)
    return weighted.T @ weighted


def _loadings(correlation: Array) -> Array:
    """A square root with orthogonal columns, one for each dimension that the assets span."""
    variances, axes = np.linalg.eigh(correlation)
    kept = variances > 1e-10
    # An axis has no sign of its own; fixing one keeps a seed's draws the same on every machine.
    signs = np.where(np.sqrt(np.arange(1, len(axes) + 1)) @ axes < 0, -1, 1)
    return np.asarray((axes * signs)[:, kept] * np.sqrt(variances[kept]))
