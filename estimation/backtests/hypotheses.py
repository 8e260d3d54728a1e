"""The statistics that several backtests share, and how tests are combined."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from ...core.arrays import Array


@dataclass(frozen=True)
class HypothesisTest:
    """A test's statistic and p-value. Both are NaN if it could not be run."""

    statistic: float = math.nan
    p_value: float = math.nan


def chi_square(statistic: float, freedom: float) -> HypothesisTest:
    """A statistic referred to the chi-square law."""
    return HypothesisTest(float(statistic), float(scipy.special.chdtrc(freedom, statistic)))


def likelihood_ratio(counts: Array, expected: Array, freedom: int) -> HypothesisTest:
    """The likelihood-ratio test of counts, with `0 log 0 = 0`."""
    return chi_square(max(2 * float(scipy.special.rel_entr(counts, expected).sum()), 0.0), freedom)


def pearson(counts: Array, expected: Array) -> HypothesisTest:
    """Pearson's test of counts."""
    return chi_square(((counts - expected) ** 2 / expected).sum(), len(counts) - 1)


def bonferroni(tests: Iterable[HypothesisTest]) -> HypothesisTest:
    """The worst of several tests, with its p-value multiplied by their number."""
    run = [test for test in tests if not math.isnan(test.p_value)]
    if not run:
        return HypothesisTest()
    worst = min(run, key=lambda test: test.p_value)
    return HypothesisTest(worst.statistic, min(1.0, len(run) * worst.p_value))


def without_overlap(
    test: Callable[..., HypothesisTest], horizon: int, *series: Array
) -> HypothesisTest:
    """Run a test on each subseries of every `horizon`-th period, and reject if any does.

    Losses over overlapping periods are dependent even when the forecasts are right.
    """
    starts = range(min(horizon, len(series[0])))
    return bonferroni(test(*(values[start::horizon] for values in series)) for start in starts)


def autocovariances(series: Array, lags: int) -> Array:
    """At lags from 0 to `lags`, with the length of the series as divisor."""
    centred = series - series.mean()
    products = [centred[lag:] @ centred[: len(series) - lag] for lag in range(lags + 1)]
    return np.asarray(np.array(products) / len(series))
