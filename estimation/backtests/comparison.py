"""Ranking rival forecasts by a consistent score, with the Diebold-Mariano test."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ...core.arrays import Array
from ...core.charts import Axis, Chart, Curve, Curves, timeline
from ...core.document import Figure, View
from ...core.errors import InputError, whole_number
from ...core.labels import list_labels, require_unique, show_label
from ...core.units import NUMBER
from ...measures.base import RiskMeasure
from ...measures.catalog import CVaR, VaR
from .combined import ForecastRecord, is_record
from .hypotheses import HypothesisTest, autocovariances
from .matching import Dated, Matched, doubt_signs, match
from .results import BacktestResult, check_settings, scarcity_notes
from .tail_forecasts import require_ordered

_FEWEST_PERIODS = 30
_FEWEST_VIOLATIONS = 5
# Two series within this share of a typical loss are one, as after saving with few decimals.
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ForecastComparison(BacktestResult):
    """What `compare_forecasts` gives.

    Its `table` has a row per forecaster, best first: the mean `score`, and the `statistic` and
    `p_value` of the test against the best.

    Attributes:
        best: The forecaster with the lowest mean score.
        scores: Each period's score, a column per forecaster. Lower is better.
        diebold_mariano: The two-sided test of each pair, as `diebold_mariano["a", "b"]`. A
            negative statistic favours the first. It is NaN if their scores differ by a constant.
    """

    best: Hashable
    scores: pd.DataFrame
    diebold_mariano: dict[tuple[Hashable, Hashable], HypothesisTest]

    def _figures(self, view: View) -> Iterator[Figure]:
        yield Figure("Lowest mean score", str(self.best))

    def _charts(self) -> Iterator[Chart]:
        yield from super()._charts()
        excess = self.scores.sub(self.scores[self.best], axis="index").cumsum()
        excess = excess.set_axis(timeline(excess.index))
        curves = [Curve(name, values) for name, values in excess.items()]
        title = "Cumulative score above the best forecaster's"
        yield Curves(title, curves, Axis(), Axis("", NUMBER))


def compare_forecasts(
    losses: Dated,
    forecasts: Mapping[Any, object] | pd.DataFrame,
    measure: RiskMeasure,
    *,
    horizon: int = 1,
    lags: int | None = None,
    significance: float = 0.05,
) -> ForecastComparison:
    """Rank forecasts of one measure by a score that the true value minimises on average.

    Args:
        losses: Realised losses, which are minus the returns.
        forecasts: Two or more series by name, compared on the dates that all of them cover. CVaR
            has a score only together with VaR, so each is then a pair `(var, cvar)`, or a table
            with those columns. Rolling forecasts or a walk forward supply their own columns,
            and must be forecasts of these `losses`.
        measure: What was forecast: VaR, an expectile, a shortfall or CVaR.
        horizon: How many periods each loss spans, if consecutive losses overlap.
        lags: Of the Newey-West variance. By default they grow with the record and the horizon.
        significance: The chance that a test tells two equally good forecasters apart.

    >>> losses = np.random.default_rng(0).normal(size=2000)
    >>> compare_forecasts(losses, {"right": 1.645, "low": 1.0}, tf.VaR(0.95)).best
    'right'
    """
    significance, horizon = check_settings(significance, horizon)
    rivals = _rivals(forecasts)
    matched, scores = _score(losses, rivals, measure)
    for name, rival in rivals.items():
        if is_record(rival):
            _require_own_losses(name, rival, matched.losses)
    if lags is None:
        lags = max(2 * (horizon - 1), int(4 * (len(scores) / 100) ** (2 / 9)))
    lags = whole_number(lags, "lags", at_least=horizon - 1)
    tests = {
        (first, second): diebold_mariano(np.asarray(ours - theirs, dtype=float), lags)
        for first, ours in scores.items()
        for second, theirs in scores.items()
    }
    means = scores.mean().sort_values(kind="stable")
    best = means.index[0]
    rows = [(means[n], tests[n, best].statistic, tests[n, best].p_value) for n in means.index]
    table = pd.DataFrame(rows, means.index.rename("forecast"), ["score", "statistic", "p_value"])
    periods = len(scores) / horizon
    notes = scarcity_notes(measure._tail_mass * periods) if measure._tail_mass < 1 else []
    thin = _too_thin(matched, scores, measure._tail_mass, horizon)
    return ForecastComparison(
        title=f"Forecasts of {measure}, by mean score (lower is better)",
        losses=matched.losses,
        forecasts=matched.forecasts,
        table=table,
        verdict=_verdict(table, significance, thin),
        notes=(matched.note, *notes),
        best=best,
        scores=scores,
        diebold_mariano={pair: test for pair, test in tests.items() if pair[0] != pair[1]},
    )


def diebold_mariano(differences: Array, lags: int) -> HypothesisTest:
    """The test that score differences have a mean of zero, with Bartlett weights."""
    if np.ptp(differences) <= 1e-12 * np.abs(differences).max():
        return HypothesisTest()
    covariances = autocovariances(differences, min(lags, len(differences) - 1))
    kernel = 1 - np.arange(len(covariances)) / (lags + 1)
    variance = 2 * kernel @ covariances - covariances[0]
    statistic = float(differences.mean() / math.sqrt(variance / len(differences)))
    return HypothesisTest(statistic, float(2 * scipy.special.ndtr(-abs(statistic))))


def joint_score(
    var: pd.Series[float], cvar: pd.Series[float], losses: pd.Series[float], confidence: float
) -> pd.Series[float]:
    """Fissler and Ziegel's score of VaR with a positive CVaR, in its form that has no unit."""
    realised_cvar = var + np.maximum(losses - var, 0) / (1 - confidence)
    score: pd.Series[float] = realised_cvar / cvar + np.log(cvar) - 1
    return score


def _rivals(forecasts: object) -> dict[Hashable, object]:
    if isinstance(forecasts, pd.DataFrame):
        require_unique(forecasts.columns, "the names of the forecasts")
        forecasts = {name: forecasts[name] for name in forecasts.columns.unique(0)}
    if not isinstance(forecasts, Mapping) or len(forecasts) < 2:
        raise InputError(
            "Give two or more forecasts by name, as a dict or as the columns of a DataFrame."
        )
    return dict(forecasts)


def _score(
    losses: Dated, rivals: dict[Hashable, object], measure: object
) -> tuple[Matched, pd.DataFrame]:
    if not isinstance(measure, RiskMeasure):
        raise InputError(f"Say what was forecast by a measure such as VaR(0.99), not {measure!r}.")
    rivals = {name: _of_measure(name, rival, measure) for name, rival in rivals.items()}
    if type(measure) is CVaR:
        return _score_pairs(losses, rivals, measure.confidence)
    matched = match(losses, rivals)
    scores = {}
    for name, column in matched.forecasts.items():
        with np.errstate(over="ignore"):
            scores[name] = measure.score(column.to_numpy(float), np.asarray(matched.losses, float))
        if not np.isfinite(scores[name]).all():
            raise InputError(
                f"The score of {name!r} under {measure} overflows. Check that the forecasts, the "
                "losses and the measure's parameters are in the same unit."
            )
        if getattr(measure, "confidence", 0) >= 0.9:
            doubt_signs(column)
    return matched, pd.DataFrame(scores, matched.losses.index)


def _of_measure(name: Hashable, rival: object, measure: RiskMeasure) -> object:
    """From a record of several forecasts, the column or the pair that is to be scored."""
    if not is_record(rival):
        return rival
    columns = {each: rival.forecasts[column] for column, each in rival.measures.items()}
    needed = [VaR(measure.confidence), measure] if type(measure) is CVaR else [measure]
    if absent := [each for each in needed if each not in columns]:
        raise InputError(
            f"{name!r} has no forecasts of {list_labels(absent)}. It has: "
            f"{list_labels(columns) or 'none'}."
        )
    return [columns[each] for each in needed] if len(needed) > 1 else columns[measure]


def _require_own_losses(name: Hashable, record: ForecastRecord, losses: pd.Series[float]) -> None:
    """A score ranks forecasts of one loss. A walk's may be given before or after its costs."""
    slack = _ROUNDING * losses.abs().mean()
    net = (losses + record.returns.reindex(losses.index)).abs()
    gross = (losses + getattr(record, "gross_returns", record.returns).reindex(losses.index)).abs()
    differs = (net > slack) & (gross > slack)
    if differs.any():
        raise InputError(
            f"{name!r} forecasts other losses than those given: minus its returns differ from them "
            f"in {differs.sum():,} of {len(losses):,} periods, first at "
            f"{show_label(differs.idxmax())}. Only forecasts of the same losses can be ranked. To "
            "judge the forecasts of different portfolios, pass each to backtest."
        )


def _score_pairs(
    losses: Dated, rivals: dict[Hashable, object], confidence: float
) -> tuple[Matched, pd.DataFrame]:
    columns = {}
    for name, pair in rivals.items():
        if isinstance(pair, pd.DataFrame | Mapping) and "var" in pair and "cvar" in pair:
            columns[name, "var"], columns[name, "cvar"] = pair["var"], pair["cvar"]
        elif isinstance(pair, tuple | list) and len(pair) == 2:
            columns[name, "var"], columns[name, "cvar"] = pair
        else:
            raise InputError(
                f"CVaR can only be scored together with VaR. Give {name!r} as a pair (var, cvar), "
                'or as a table with the columns "var" and "cvar".'
            )
    matched, scores = match(losses, columns), {}
    for name in rivals:
        var, cvar = matched.forecasts[name, "var"], matched.forecasts[name, "cvar"]
        if (cvar <= 0).any():
            raise InputError(
                f"The score needs a positive CVaR, but that of {name!r} is not, at: "
                f"{list_labels(cvar.index[cvar <= 0])}. Forecasts are losses, not returns."
            )
        require_ordered(var, cvar)
        scores[name] = joint_score(var, cvar, matched.losses, confidence)
    return matched, pd.DataFrame(scores)


def _too_thin(matched: Matched, scores: pd.DataFrame, tail: float, horizon: int) -> pd.Series[bool]:
    """By forecaster: whether too few violations were seen or due for a test to rest on.

    Until they come, the lower forecast wins every period, and so looks surely better.
    """
    # Of a pair of columns, the first is the VaR.
    lowest = matched.forecasts.iloc[:, :: matched.forecasts.shape[1] // scores.shape[1]]
    seen = lowest.lt(matched.losses, axis="index").sum().set_axis(scores.columns)
    few = seen.astype(float).clip(lower=tail * len(scores)) < _FEWEST_VIOLATIONS * horizon
    return few | (len(scores) < _FEWEST_PERIODS * horizon)


def _verdict(table: pd.DataFrame, significance: float, thin: pd.Series[bool]) -> str:
    best, others = table.index[0], table.iloc[1:]
    thin = thin[others.index] & thin[best]
    if thin.all():
        return f"Too little data to tell the forecasts apart. So far {best} scores best."
    beaten = (others["p_value"] < significance) & ~thin
    untestable = others["p_value"].isna()
    outcomes = {
        "It is significantly better than {}.": beaten,
        "Its lead over {} could be chance.": ~beaten & ~untestable,
        "It cannot be tested against {}, as the difference in score never varies.": untestable,
    }
    sentences = [
        text.format(list_labels(others.index[rows]))
        for text, rows in outcomes.items()
        if rows.any()
    ]
    return " ".join([f"The best score is that of {best}.", *sentences])
