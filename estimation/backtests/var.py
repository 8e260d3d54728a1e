"""Backtests of value at risk: are the violations as rare as promised, and unclustered?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import scipy

from ...core.arrays import Array
from ...core.charts import Chart
from ...core.document import Figure, View
from ...core.levels import check_confidence
from ...core.units import NUMBER, Unit
from ...measures.words import percent
from .hypotheses import HypothesisTest, chi_square, likelihood_ratio, without_overlap
from .matching import Dated, Forecast, doubt_signs, match
from .results import (
    BacktestResult,
    check_settings,
    conclude,
    forecast_chart,
    overlap_notes,
    scarcity_notes,
    tabulate,
)

Zone: TypeAlias = Literal["green", "yellow", "red"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VaRBacktest(BacktestResult):
    """What `backtest_var` gives.

    Attributes:
        confidence: The level of the forecasts.
        violations: How many losses exceeded their forecast.
        expected: How many a right model gives on average.
        binomial: The exact two-sided test of that count.
        clustering: The exact one-sided test of how many violations directly follow another.
        kupiec: The likelihood-ratio test of the count.
        christoffersen: The likelihood-ratio test that a violation says nothing about the next.
        conditional_coverage: Kupiec's and Christoffersen's tests together.
        zone: The Basel traffic light: "green", "yellow" or "red".
        cumulative_probability: The chance of at most this many violations, which sets the zone.
        passed: Whether the two exact tests pass; None with too little data.
    """

    confidence: float
    violations: int
    expected: float
    binomial: HypothesisTest
    clustering: HypothesisTest
    kupiec: HypothesisTest
    christoffersen: HypothesisTest
    conditional_coverage: HypothesisTest
    zone: Zone
    cumulative_probability: float
    passed: bool | None

    def _figures(self, view: View) -> Iterator[Figure]:
        name = f"{percent(self.confidence)} VaR" if view.is_report else f"VaR({self.confidence:g})"
        yield Figure(f"Violations of {name}", self.violations)
        yield Figure("Expected", round(self.expected, 1), Unit(1))
        yield Figure("Basel zone", self.zone)

    def _charts(self) -> Iterator[Chart]:
        violated = self.losses > self.forecasts
        yield forecast_chart(self.losses, pd.DataFrame(self.forecasts), self._unit, violated)


def backtest_var(
    losses: Dated,
    forecasts: Forecast,
    confidence: float,
    *,
    horizon: int = 1,
    significance: float = 0.05,
) -> VaRBacktest:
    """Test VaR forecasts against the losses that followed.

    Args:
        losses: Realised losses, which are minus the returns.
        forecasts: Each period's VaR, dated as the loss that it is for. Series are matched by
            date, and periods with no forecast are left out.
        confidence: The level of the forecasts, such as 0.99.
        horizon: How many periods each loss spans, if consecutive losses overlap.
        significance: The chance that each test rejects a right model.

    >>> losses = np.where(np.arange(250) % 40 == 0, 0.03, 0.0)
    >>> result = backtest_var(losses, np.full(250, 0.02), 0.99)
    >>> result.violations, result.zone, round(result.kupiec.p_value, 3)
    (7, 'yellow', 0.019)
    """
    confidence = check_confidence(confidence, "backtest_var")
    significance, horizon = check_settings(significance, horizon)
    matched = match(losses, {"var": forecasts})
    doubt_signs(matched.forecasts)
    hits = np.asarray(matched.losses > matched.forecasts["var"], dtype=float)
    tail, count = 1 - confidence, int(hits.sum())
    expected = tail * len(hits)
    tests = {
        "binomial": without_overlap(partial(_binomial, tail=tail), horizon, hits),
        "clustering": without_overlap(_clustering, horizon, hits),
        "kupiec": without_overlap(partial(_kupiec, tail=tail), horizon, hits),
        "christoffersen": without_overlap(_christoffersen, horizon, hits),
        "conditional_coverage": without_overlap(partial(_conditional, tail=tail), horizon, hits),
    }
    unpaired = ["clustering", "christoffersen"] if count < 2 * horizon else []
    table = tabulate(tests, significance, tests if expected < horizon else unpaired)
    zone, cumulative = _traffic_light(round(count / horizon), math.ceil(len(hits) / horizon), tail)
    passed, verdict = _judge(table, too_many=count > expected)
    return VaRBacktest(
        title=f"Backtest of VaR({confidence:g})",
        losses=matched.losses,
        forecasts=matched.forecasts["var"],
        table=table,
        verdict=f"{verdict} Violations: {count:,}, against {expected:.1f} expected ({zone} zone).",
        notes=(matched.note, *overlap_notes(horizon), *scarcity_notes(expected / horizon)),
        confidence=confidence,
        violations=count,
        expected=expected,
        zone=zone,
        cumulative_probability=cumulative,
        passed=passed,
        _unit=NUMBER,
        **tests,
    )


def _judge(table: pd.DataFrame, too_many: bool) -> tuple[bool | None, str]:
    amount, error = ("many", "understate") if too_many else ("few", "overstate")
    faults = {
        "binomial": f"too {amount} violations, so the forecasts {error} the risk",
        "clustering": "the violations come in clusters, so the forecasts react too slowly",
    }
    results, praise = dict(table["result"]), "the number of violations is plausible"
    if results["clustering"] == "pass":
        praise += ", and they do not cluster"
    if "reject" in results.values():
        praise += ". A chi-square test rejects, but it is rough, and the exact tests decide"
    return conclude(table, faults, praise)


def _binomial(hits: Array, tail: float) -> HypothesisTest:
    count = int(hits.sum())
    return HypothesisTest(count, float(scipy.stats.binomtest(count, len(hits), tail).pvalue))


def _clustering(hits: Array) -> HypothesisTest:
    """Given their count, independent violations form a hypergeometric number of runs.

    Christoffersen's chi-square law is rough with so few pairs: on 1,000 periods at 95%, it rejects
    a right model nearly twice as often as it should.
    """
    count, pairs = int(hits.sum()), int(hits[1:] @ hits[:-1])
    if not pairs:
        return HypothesisTest(0, 1.0)
    chance = scipy.stats.hypergeom.sf(pairs - 1, len(hits), count - 1, count)
    return HypothesisTest(pairs, float(chance))


def _kupiec(hits: Array, tail: float) -> HypothesisTest:
    counts = np.array([hits.sum(), len(hits) - hits.sum()])
    return likelihood_ratio(counts, len(hits) * np.array([tail, 1 - tail]), 1)


def _christoffersen(hits: Array) -> HypothesisTest:
    moves = np.bincount((2 * hits[:-1] + hits[1:]).astype(int), minlength=4).reshape(2, 2)
    independent = np.outer(moves.sum(axis=1), moves.sum(axis=0)) / max(len(hits) - 1, 1)
    return likelihood_ratio(moves.astype(float), independent, 1)


def _conditional(hits: Array, tail: float) -> HypothesisTest:
    return chi_square(_kupiec(hits, tail).statistic + _christoffersen(hits).statistic, 2)


def _traffic_light(count: int, periods: int, tail: float) -> tuple[Zone, float]:
    cumulative = float(scipy.stats.binom.cdf(count, periods, tail))
    # In a very short record even a count of zero has a high cumulative probability.
    if cumulative < 0.95 or count == 0:
        return "green", cumulative
    return ("yellow" if cumulative < 0.9999 else "red"), cumulative
