"""The backtest of a whole forecast distribution: are its transforms uniform and independent?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.charts import Axis, Chart, Curve, Curves
from ...core.errors import InputError, whole_number
from ...core.seeds import random_generator
from ...core.units import NUMBER, RETURN
from .hypotheses import (
    HypothesisTest,
    autocovariances,
    bonferroni,
    chi_square,
    pearson,
    without_overlap,
)
from .matching import Dated
from .results import BacktestResult, check_settings, conclude, overlap_notes, tabulate
from .transform import Distributions, transform

_POWERS = (1, 2, 3, 4)
# A chi-square p-value needs about this many periods for each bin or lag.
_PERIODS_EACH = 5
_FEWEST_PERIODS = 20
_USUAL_BINS = 20
_FAULTS = {
    "uniformity": "the losses do not have the forecast distribution",
    "independence": "the forecast errors persist, as when a model is slow to follow volatility",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DistributionBacktest(BacktestResult):
    """What `backtest_distribution` gives. Its `forecasts` are the transforms.

    Attributes:
        pit: The forecast probability of a loss no larger than the realised one.
        uniformity: The chi-square test of the transforms, on equal bins.
        independence: The worst of the `ljung_box` tests, with four times its p-value.
        ljung_box: By power, from 1 to 4: the test of the centred transforms raised to it.
        autocorrelations: Of those powers (rows), by lag in periods (columns).
        passed: Whether `uniformity` and `independence` both pass; None with too little data.
    """

    pit: pd.Series[float]
    uniformity: HypothesisTest
    independence: HypothesisTest
    ljung_box: dict[int, HypothesisTest]
    autocorrelations: pd.DataFrame
    passed: bool | None

    def _charts(self) -> Iterator[Chart]:
        yield transform_chart(self.pit)


def transform_chart(pit: pd.Series[float]) -> Curves:
    """How often the losses fell in each part of their forecast distributions."""
    counts, edges = np.histogram(pit, _USUAL_BINS, (0, 1))
    curves = [
        Curve("Observed", pd.Series(counts / len(pit), edges[:-1] + 0.5 / _USUAL_BINS), "columns"),
        Curve("A right model", pd.Series(1 / _USUAL_BINS, [0, 1]), "reference"),
    ]
    x, y = Axis("Quantile of the forecast", RETURN), Axis("Share of the losses", RETURN)
    return Curves("Where the losses fell in their forecast distributions", curves, x, y, 200)


def backtest_distribution(
    losses: Dated | None = None,
    forecasts: Distributions | None = None,
    *,
    pit: Dated | None = None,
    horizon: int = 1,
    bins: int | None = None,
    lags: int | None = None,
    significance: float = 0.05,
    seed: int | None = 0,
) -> DistributionBacktest:
    """Test forecasts of the whole loss distribution, by the probability integral transform.

    Args:
        losses: Realised losses, which are minus the returns.
        forecasts: A `scipy.stats` law of the loss, whose parameters may be series; a series
            of such laws; or a table with a row of simulated losses for each period.
        pit: The transforms themselves, instead of `forecasts`. `losses` is then optional.
        horizon: How many periods each loss spans, if consecutive losses overlap.
        bins: For the test of uniformity. By default 20, or fewer on a short record.
        lags: For the tests of independence. By default 10, or fewer on a short record.
        significance: The chance that each test rejects a right model.
        seed: For breaking ties with simulated losses and with the atoms of a law.

    >>> from scipy.stats import norm
    >>> losses = np.random.default_rng(0).normal(scale=0.02, size=1000)
    >>> backtest_distribution(losses, norm(scale=0.01)).passed
    False
    """
    significance, horizon = check_settings(significance, horizon)
    matched = transform(losses, forecasts, pit, random_generator(seed))
    values = np.asarray(matched.forecasts["pit"], dtype=float)
    periods = len(values) // horizon
    bins = _resolution(bins, "bins", periods, least=2, usual=_USUAL_BINS)
    lags = _resolution(lags, "lags", periods, least=1, usual=10)
    ljung_box = {
        power: without_overlap(partial(_ljung_box, power=power, lags=lags), horizon, values)
        for power in _POWERS
    }
    tests = {
        "uniformity": without_overlap(partial(_uniformity, bins=bins), horizon, values),
        "independence": bonferroni(ljung_box.values()),
    }
    table = tabulate(tests, significance, starved=tests if periods < _FEWEST_PERIODS else ())
    praise = "the losses fit the forecast distributions, and the errors do not persist"
    passed, verdict = conclude(table, _FAULTS, praise)
    notes = [matched.note, *overlap_notes(horizon)]
    if periods < max(_FEWEST_PERIODS, _PERIODS_EACH * bins):
        notes.append(f"Little data: {periods} periods in {bins} bins make the p-values rough.")
    correlations = [_autocorrelations(values, power, lags) for power in _POWERS]
    return DistributionBacktest(
        title="Backtest of the forecast distribution",
        losses=matched.losses,
        forecasts=matched.forecasts["pit"],
        table=table,
        verdict=verdict,
        notes=tuple(notes),
        pit=matched.forecasts["pit"],
        ljung_box=ljung_box,
        autocorrelations=pd.DataFrame(
            correlations, pd.Index(_POWERS, name="power"), pd.RangeIndex(1, lags + 1, name="lag")
        ),
        passed=passed,
        _unit=NUMBER,
        **tests,
    )


def _resolution(given: int | None, name: str, periods: int, *, least: int, usual: int) -> int:
    if given is None:
        return max(least, min(usual, periods // _PERIODS_EACH))
    count = whole_number(given, name, at_least=least)
    if count >= periods:
        raise InputError(f"{name} must be fewer than the {periods:,} periods, not {count:,}.")
    return count


def _uniformity(values: Array, bins: int) -> HypothesisTest:
    counts = np.histogram(values, bins, range=(0, 1))[0]
    return pearson(counts.astype(float), np.full(bins, len(values) / bins))


def _autocorrelations(values: Array, power: int, lags: int) -> Array:
    series = (values - values.mean()) ** power
    if np.ptp(series) < 1e-14:
        return np.full(lags, np.nan)
    covariances = autocovariances(series, lags)
    return np.asarray(covariances[1:] / covariances[0])


def _ljung_box(values: Array, power: int, lags: int) -> HypothesisTest:
    count = len(values)
    if count <= lags:
        return HypothesisTest()
    terms = _autocorrelations(values, power, lags) ** 2 / (count - np.arange(1, lags + 1))
    return chi_square(count * (count + 2) * terms.sum(), lags)
