"""Population values of the quantile shortfall, from weighted quadrature grids."""

import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from tests.support.reference import CASES, matches

NODES, WEIGHTS = np.polynomial.legendre.leggauss(6)


def normal(correlation, variance=1):
    def density(x, y):
        return np.exp(
            -(x**2 - 2 * correlation * x * y + y**2) / (2 * variance * (1 - correlation**2))
        )

    edges = np.linspace(-7.5, 7.5, 26) * variance**0.5
    return density if correlation < 1 else None, edges, stats.norm(0, variance**0.5).ppf


LAWS = {
    "1a": normal(0.2, 2),
    "1b": normal(-0.2, 2),
    "1c": normal(0, 2),
    "2a": (lambda x, y: np.exp(-2 * (x + y)), np.linspace(0, 16, 26), stats.expon(0, 0.5).ppf),
    "2b": (np.add, np.linspace(0, 1, 26), lambda level: (0.25 + 2 * level) ** 0.5 - 0.5),
}


def rule(edges, *more):
    edges = np.union1d(edges, np.clip(np.hstack(more), edges[0], edges[-1]))
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + NODES)).ravel(), (halves * WEIGHTS).ravel()


def grid(density, edges, more_x, more_y):
    """Losses, market losses and masses. With no density, both are one standard normal loss."""
    if density is None:
        x, widths = rule(edges, more_x, more_y)
        return x, x, widths * stats.norm.pdf(x)
    (x, x_widths), (y, y_widths) = rule(edges, more_x), rule(edges, more_y)
    masses = x_widths[:, None] * y_widths * density(x[:, None], y)
    return x.repeat(len(y)), np.tile(y, len(x)), masses.ravel()


def shortfall(law, confidence, quantile, outlier=(0, 0), share=0):
    """On grids that close in on the last answer, with a share of the probability at an outlier."""
    density, edges, market_quantile = law
    # An outlier in one tail of the market moves its quantile by a known level.
    cut = market_quantile((confidence - share * (outlier[1] < 0)) / (1 - share))
    window, value = np.linspace(-1, 1, 21), 0
    for width in 2 * 0.04 ** np.arange(8):
        x, y, masses = grid(density, edges, value + width * window, cut)
        beyond = y > cut
        inside = 1 - confidence - share * (outlier[1] > 0)
        masses *= (
            np.where(beyond, inside, 1 - share - inside) / np.bincount(beyond, masses)[1 * beyond]
        )
        pair, weights = (
            (np.append(x, outlier[0]), np.append(y, outlier[1])),
            np.append(masses, share),
        )
        result = tf.market_quantile_shortfall(*pair, confidence, quantile, probabilities=weights)
        value = result.value
    return result


@pytest.mark.parametrize("name", LAWS)
def test_values(name):
    case = CASES[f"chen_true_{name}"]
    given = case["inputs"]
    results = [shortfall(LAWS[name], given["confidence"], level) for level in given["tau"]]
    assert np.array([each.value for each in results]) == matches(case, "qs")
    assert results[0].expected_shortfall == matches(case, "es")


@pytest.mark.parametrize("correlation", [0, 0.9, 1])
def test_asymptotic_variance(correlation):
    """It is the mean square of the influence function, which is constant on three regions."""
    case, law, step = CASES[f"qs_asymptotic_variance_rho_{correlation}"], normal(correlation), 1e-4
    confidence, quantile = case["inputs"]["confidence"], case["inputs"]["tau"]
    regions = {
        (0, -20): confidence,
        (-20, 20): (1 - confidence) * quantile,
        (20, 20): (1 - confidence) * (1 - quantile),
    }
    base, variance = shortfall(law, confidence, quantile).value, 0
    for outlier, probability in regions.items():
        moved = [shortfall(law, confidence, quantile, outlier, k * step).value for k in (1, 2, 3)]
        variance += probability * (np.dot([-11, 18, -9, 2], [base, *moved]) / (6 * step)) ** 2
    assert variance == matches(case)
