"""The strategies that need no optimiser, and that one is compared with."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.arrays import Array, Indices
from ...core.errors import InputError
from ...core.labels import list_labels
from ...scenarios.scenario_set import Scenarios, ScenariosLike, as_scenarios, mean_returns

# Returns that vary by less than this share of their mean are constant, but for rounding.
_CONSTANT = 1e-10


def inverse_volatility(scenarios: ScenariosLike, holdings: object = None) -> pd.Series[float]:
    """The strategy that holds each asset in inverse proportion to its volatility.

    >>> inverse_volatility(pd.DataFrame({"A": [0.01, -0.01], "B": [0.03, -0.03]})).round(6).tolist()
    [0.75, 0.25]
    """
    known = as_scenarios(scenarios)
    inverses = 1 / np.linalg.norm(_deviations(known), axis=0)
    return pd.Series(inverses / inverses.sum(), known.assets, name="weight")


def hierarchical_parity(scenarios: ScenariosLike, holdings: object = None) -> pd.Series[float]:
    """The strategy of hierarchical risk parity (Lopez de Prado, 2016).

    The assets are ordered by single linkage on `sqrt((1 - correlation) / 2)`. That list is halved
    again and again, and two halves share their weight in inverse proportion to their variances.
    """
    known = as_scenarios(scenarios)
    deviations = _deviations(known)
    covariance = deviations.T @ deviations
    weights, clusters = np.ones(len(covariance)), [_cluster_order(covariance)]
    while clusters:
        cluster = clusters.pop()
        if len(cluster) > 1:
            first, second = np.split(cluster, [len(cluster) // 2])
            one, other = _variance(covariance, first), _variance(covariance, second)
            weights[first] *= other / (one + other)
            weights[second] *= one / (one + other)
            clusters += [first, second]
    return pd.Series(weights, known.assets, name="weight")


def _deviations(scenarios: Scenarios) -> Array:
    """The returns about their means, weighted so that their Gram matrix is the covariance."""
    means, roots = mean_returns(scenarios), np.sqrt(scenarios.probabilities)
    deviations = (scenarios.returns.to_numpy(dtype=float) - means) * roots[:, None]
    constant = np.linalg.norm(deviations, axis=0) <= _CONSTANT * np.abs(means)
    if constant.any():
        raise InputError(
            f"The returns of {list_labels(scenarios.assets[constant])} do not vary, so a weight in "
            "inverse proportion to risk has no size. Leave such assets out, or lengthen the window."
        )
    return np.asarray(deviations)


def _cluster_order(covariance: Array) -> Indices:
    from scipy.cluster.hierarchy import leaves_list, linkage  # It is slow to load.

    if len(covariance) == 1:
        return np.arange(1)
    volatilities = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(volatilities, volatilities)
    pairs = correlation[np.triu_indices(len(covariance), 1)]
    distances = np.sqrt(np.maximum(1 - pairs, 0) / 2)
    return leaves_list(linkage(distances, "single")).astype(np.intp)


def _variance(covariance: Array, cluster: Indices) -> float:
    """That of the cluster's assets, held in inverse proportion to their own variances."""
    own = covariance[np.ix_(cluster, cluster)]
    weights = 1 / own.diagonal()
    return float(weights @ own @ weights / weights.sum() ** 2)
