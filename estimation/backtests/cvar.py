"""Backtests of conditional value at risk: by counts through the tail, and by size of loss."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
import scipy

from ...core.arrays import Array
from ...core.labels import list_labels
from ...core.levels import check_confidence
from ...core.units import NUMBER
from ...measures.catalog import CVaR, VaR
from .hypotheses import (
    HypothesisTest,
    bonferroni,
    chi_square,
    likelihood_ratio,
    pearson,
    without_overlap,
)
from .matching import Dated, Forecast, Matched, doubt_signs, match
from .results import (
    BacktestResult,
    check_settings,
    conclude,
    overlap_notes,
    scarcity_notes,
    tabulate,
)
from .tail_forecasts import name_forecasts, quantile_levels, require_ordered

#: Several forecasts of the tail, by name or by confidence.
Quantiles: TypeAlias = "Mapping[str, Forecast] | Mapping[float, Forecast]"

_FAULTS = {
    "loss_size": "the tail losses are larger than forecast",
    "four_quantiles": "too many losses exceed a VaR within the tail",
    "multinomial": "the losses are not spread over the tail as forecast",
}
# The spread of a few excesses is a poor estimate, so it is blended with this many exponential ones.
_PRIOR_EXCESSES = 5
# A normal tail at 99.5% has a VaR this near to its CVaR, and heavier tails have a lower one.
_HIGHEST_VAR_OVER_CVAR = 0.9

#: A test of the counts in the cells of the tail against those expected.
_CellTest: TypeAlias = Callable[[Array, Array], HypothesisTest]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CVaRBacktest(BacktestResult):
    """What `backtest_cvar` gives. A test that the forecasts did not allow is NaN.

    Attributes:
        confidence: The level of the forecasts.
        loss_size: The one-sided test of realised over forecast CVaR, which is its statistic.
        four_quantiles: The worst of four one-sided binomial tests, with four times its p-value.
        multinomial: The test of the counts between the four VaRs, with Nass's correction.
        pearson: The same test uncorrected.
        likelihood_ratio: Its likelihood-ratio form.
        levels: By VaR level: `violations`, `expected` and the one-sided `p_value`.
        passed: Whether every test in `table` that was run passes; None with too little data.
    """

    confidence: float
    loss_size: HypothesisTest
    four_quantiles: HypothesisTest
    multinomial: HypothesisTest
    pearson: HypothesisTest
    likelihood_ratio: HypothesisTest
    levels: pd.DataFrame
    passed: bool | None


def backtest_cvar(
    losses: Dated,
    forecasts: Forecast | Quantiles,
    confidence: float,
    *,
    var: Forecast | Quantiles | None = None,
    horizon: int = 1,
    significance: float = 0.05,
) -> CVaRBacktest:
    """Test CVaR forecasts against the losses that followed, by every test that they allow.

    Args:
        losses: Realised losses, which are minus the returns.
        forecasts: Each period's CVaR. Or a table of a "cvar" column and the columns of `var`.
        confidence: The level of the forecasts, such as 0.975.
        var: The same model's VaR at `confidence`, which sharpens `loss_size`. Or a table of
            its VaR at `confidence + j * (1 - confidence) / 4` for `j` from 0 to 3, which adds the
            four-quantile and multinomial tests. Columns are labelled by level, or are in order.
        horizon: How many periods each loss spans, if consecutive losses overlap.
        significance: The chance that each test rejects a right model.

    >>> losses = np.random.default_rng(0).standard_t(3, size=2000)
    >>> backtest_cvar(losses, 2.338, 0.975, var=1.960).passed  # A standard normal's figures.
    False
    """
    confidence = check_confidence(confidence, "backtest_cvar")
    significance, horizon = check_settings(significance, horizon)
    matched = match(losses, name_forecasts(forecasts, var, confidence))
    doubt_signs(matched.forecasts)
    levels = {
        name: c for name, c in quantile_levels(confidence).items() if name in matched.forecasts
    }
    for lower, upper in [*itertools.pairwise(levels), ("var", "cvar")]:
        if lower in matched.forecasts and upper in matched.forecasts:
            require_ordered(matched.forecasts[lower], matched.forecasts[upper])
    by_level, tests = _count_tests(matched, levels, horizon)
    tests["loss_size"] = _size_test(matched, confidence, horizon)
    expected = (1 - confidence) * len(matched.losses) / horizon
    run = [name for name in _FAULTS if not math.isnan(tests[name].p_value)]
    starved = run if expected < 1 else []
    table = tabulate({name: tests[name] for name in _FAULTS}, significance, starved)
    praise = "there is no sign that the forecasts understate the tail"
    passed, verdict = conclude(table, _FAULTS, praise)
    if not run:
        verdict = "Not tested: these forecasts allow none of the tests."
    elif "loss_size" in run and expected >= 1:
        ratio = _size_test(matched, confidence, 1).statistic
        verdict += f" Realised CVaR was {ratio:.2f} times the forecast."
    omissions = _omissions(matched.forecasts, confidence)
    return CVaRBacktest(
        title=f"Backtest of CVaR({confidence:g})",
        losses=matched.losses,
        forecasts=matched.forecasts,
        table=table,
        verdict=verdict,
        notes=(matched.note, *omissions, *overlap_notes(horizon), *scarcity_notes(expected)),
        confidence=confidence,
        levels=by_level,
        passed=passed,
        _unit=NUMBER,
        **tests,
    )


def _omissions(forecasts: pd.DataFrame, confidence: float) -> list[str]:
    levels, notes = quantile_levels(confidence), []
    if "cvar" not in forecasts:
        notes.append("Not run: the test of loss size, which needs the CVaR forecasts.")
    elif (forecasts["cvar"] <= 0).any() and "var" not in forecasts:
        notes.append("Not run: the test of loss size, which needs var= or positive forecasts.")
    elif "var" not in forecasts:
        notes.append("With no var=, the test of loss size takes VaR as a fixed fraction of CVaR.")
    if any(name not in forecasts for name in levels):
        notes.append(
            "Not run: the four-quantile and multinomial tests, which need VaR forecasts at "
            f"{list_labels(levels.values())}."
        )
    return notes


def _count_tests(
    matched: Matched, levels: dict[str, float], horizon: int
) -> tuple[pd.DataFrame, dict[str, HypothesisTest]]:
    """The violations at each level, and the tests that need all four levels."""
    quantiles = matched.forecasts[list(levels)].to_numpy()
    hits = np.asarray(matched.losses.to_numpy()[:, None] > quantiles, dtype=float)
    tails = 1 - np.array(list(levels.values()), dtype=float)
    each = [
        without_overlap(partial(_too_many, tail=tail), horizon, column)
        for tail, column in zip(tails, hits.T, strict=True)
    ]
    columns = {
        "violations": hits.sum(axis=0).astype(int),
        "expected": len(hits) * tails,
        "p_value": [test.p_value for test in each],
    }
    table = pd.DataFrame(columns, pd.Index(list(levels.values()), name="level"))
    forms: dict[str, _CellTest] = {
        "multinomial": _nass,
        "pearson": pearson,
        "likelihood_ratio": partial(likelihood_ratio, freedom=4),
    }
    if len(levels) < 4:
        return table, dict.fromkeys(["four_quantiles", *forms], HypothesisTest())
    shares = -np.diff(tails, prepend=1, append=0)

    def on_cells(form: _CellTest, exceeded: Array) -> HypothesisTest:
        return form(
            np.bincount(exceeded.astype(int), minlength=5).astype(float), len(exceeded) * shares
        )

    tests = {
        name: without_overlap(partial(on_cells, form), horizon, hits.sum(axis=1))
        for name, form in forms.items()
    }
    return table, tests | {"four_quantiles": bonferroni(each)}


def _too_many(hits: Array, tail: float) -> HypothesisTest:
    count = int(hits.sum())
    return HypothesisTest(count, float(scipy.stats.binom.sf(count - 1, len(hits), tail)))


def _nass(counts: Array, expected: Array) -> HypothesisTest:
    """Pearson's statistic, scaled so that its variance is a chi-square's even in sparse cells."""
    cuts = len(counts) - 1
    variance = 2 * cuts - (cuts**2 + 4 * cuts + 1) / counts.sum() + (1 / expected).sum()
    scale = 2 * cuts / variance
    return chi_square(scale * pearson(counts, expected).statistic, scale * cuts)


def _size_test(matched: Matched, confidence: float, horizon: int) -> HypothesisTest:
    if "cvar" not in matched.forecasts:
        return HypothesisTest()
    cvar = np.asarray(matched.forecasts["cvar"], dtype=float)
    positive = bool((cvar > 0).all())
    # In units of the day's forecast, calm periods count as much as wild ones.
    unit = cvar if positive else np.ones(len(cvar))
    losses = np.asarray(matched.losses, dtype=float) / unit
    test = partial(_excess_test, tail=1 - confidence)
    if "var" in matched.forecasts:
        var = np.asarray(matched.forecasts["var"], dtype=float) / unit
        return without_overlap(test, horizon, losses, var, cvar / unit)
    if not positive:
        return HypothesisTest()
    even = np.full(len(losses), 1 / len(losses))
    quantile, realised = (float(m(confidence).risk(losses, even)) for m in (VaR, CVaR))
    # An unlucky sample has a high VaR too. Taken as it is, that would promise too small a spread.
    var = np.full(len(cvar), min(quantile / max(realised, 1), _HIGHEST_VAR_OVER_CVAR))
    return HypothesisTest(
        realised, without_overlap(test, horizon, losses, var, cvar / unit).p_value
    )


def _excess_test(losses: Array, var: Array, cvar: Array, tail: float) -> HypothesisTest:
    """Is the total loss beyond VaR more than the forecasts promise?

    They promise a binomial number of excesses with a mean of `cvar - var`. The excesses are taken
    to be gamma, with the relative spread that was observed.
    """
    excesses = (losses - var)[losses > var]
    total, promised, periods = float(excesses.sum()), float((cvar - var).mean()), len(losses)
    realised = var.mean() + total / (periods * tail)
    ratio = float(realised / cvar.mean()) if cvar.mean() > 0 else math.nan
    if total == 0:
        return HypothesisTest(ratio, 1.0)
    if promised <= 0:  # The forecasts allow no excess at all.
        return HypothesisTest(ratio, 0.0)
    deviations = ((excesses / excesses.mean() - 1) ** 2).sum()
    shape = (len(excesses) - 1 + _PRIOR_EXCESSES) / (deviations + _PRIOR_EXCESSES)
    counts = np.arange(1, periods + 1)
    beyond = scipy.special.gammaincc(counts * shape, total * shape / promised)
    return HypothesisTest(ratio, float(scipy.stats.binom.pmf(counts, periods, tail) @ beyond))
