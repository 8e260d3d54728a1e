"""Every backtest that a record of forecasts allows, in one call."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Protocol, TypedDict, TypeGuard

import pandas as pd

from ...core.charts import Chart
from ...core.document import Figure, View
from ...core.errors import InputError
from ...core.labels import list_labels, nearest_hint
from ...core.levels import check_confidence
from ...core.units import NUMBER
from ...core.wording import distinct
from ...measures.base import RiskMeasure
from ...measures.catalog import CVaR, VaR
from ...measures.words import percent
from .cvar import CVaRBacktest, backtest_cvar
from .distribution import DistributionBacktest, backtest_distribution
from .results import BacktestResult, forecast_chart
from .tail_forecasts import quantile_levels
from .var import VaRBacktest, backtest_var


class ForecastRecord(Protocol):
    """Realised returns beside their risk forecasts. It may also have a Series `pit`."""

    @property
    def returns(self) -> pd.Series[float]: ...

    @property
    def forecasts(self) -> pd.DataFrame: ...

    @property
    def measures(self) -> Mapping[str, RiskMeasure]:
        """What each column of `forecasts` forecasts."""


class _Settings(TypedDict):
    horizon: int
    significance: float


def is_record(result: object) -> TypeGuard[ForecastRecord]:
    """Whether `result` is a `ForecastRecord`. A table whose columns have those names is none."""
    if isinstance(result, pd.Series | pd.DataFrame):
        return False
    return all(hasattr(result, name) for name in ("returns", "forecasts", "measures"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BacktestSuite(BacktestResult):
    """What `backtest` gives. `suite[name]` is `suite.results[name]`.

    Attributes:
        results: The backtest of each column by its name, and of the transforms as "pit".
    """

    results: dict[str, VaRBacktest | CVaRBacktest | DistributionBacktest]

    def __getitem__(self, name: str) -> VaRBacktest | CVaRBacktest | DistributionBacktest:
        if name not in self.results:
            raise KeyError(f"No backtest is named {name!r}. {nearest_hint(name, self.results)}")
        return self.results[name]

    def _main_tests(self) -> BacktestSuite:
        """The suite without the further VaRs, whose violations the CVaR's tests already count."""
        cvar = self.results.get("cvar")
        if not isinstance(cvar, CVaRBacktest) or "var" not in self.results:
            return self
        further = [n for n in quantile_levels(cvar.confidence) if n != "var" and n in self.results]
        kept = {name: each for name, each in self.results.items() if name not in further}
        theirs = {note for name in further for note in self[name].notes}
        theirs -= {note for each in kept.values() for note in each.notes}
        return replace(
            self,
            results=kept,
            table=self.table.loc[list(kept)],
            forecasts=self.forecasts.drop(columns=further),
            verdict="\n".join(f"{name}: {each.verdict}" for name, each in kept.items()),
            notes=tuple(note for note in self.notes if note not in theirs),
        )

    @property
    def _first_var(self) -> VaRBacktest | None:
        return next((each for each in self.results.values() if isinstance(each, VaRBacktest)), None)

    def _in_words(self) -> BacktestResult:
        subjects = distinct(map(_subject, self.results.values()))
        names = dict(zip(self.results, subjects, strict=True))
        return replace(
            self,
            table=super()._in_words().table.rename(index=names, level="forecast"),
            forecasts=self.forecasts.rename(columns=names),
            verdict="\n".join(f"{names[n]}. {each.verdict}" for n, each in self.results.items()),
        )

    def _figures(self, view: View) -> Iterator[Figure]:
        if self._first_var is not None:
            yield from self._first_var._figures(view)

    def _charts(self) -> Iterator[Chart]:
        var = self._first_var
        violated = None if var is None else var.losses > var.forecasts
        if not self.forecasts.empty:
            yield forecast_chart(self.losses, self.forecasts, self._unit, violated)
        for each in self.results.values():
            if isinstance(each, DistributionBacktest):
                yield from each._charts()


def _subject(test: VaRBacktest | CVaRBacktest | DistributionBacktest) -> str:
    if isinstance(test, DistributionBacktest):
        return "The whole distribution"
    return f"{percent(test.confidence)} {'VaR' if isinstance(test, VaRBacktest) else 'CVaR'}"


def forecast_measures(confidence: float) -> dict[str, RiskMeasure]:
    """The columns that allow every test: "var", "cvar", then three VaRs further into the tail."""
    confidence = check_confidence(confidence, "A backtest")
    quantiles = {name: VaR(level) for name, level in quantile_levels(confidence).items()}
    return {"var": quantiles.pop("var"), "cvar": CVaR(confidence), **quantiles}


def backtest(
    result: ForecastRecord, *, horizon: int = 1, significance: float = 0.05
) -> BacktestSuite:
    """Run every backtest that a walk forward's or a rolling estimate's forecasts allow.

    A VaR column gets `backtest_var`. A CVaR column gets `backtest_cvar`, with the VaR columns at
    its confidence and at its four quantile levels, if there are any. Transforms in `result.pit`
    get `backtest_distribution`.
    """
    if not is_record(result):
        raise InputError(
            "backtest takes a result with .returns, .forecasts and .measures, such as that of "
            f"walk_forward, not a {type(result).__name__}. For plain series, use backtest_var."
        )
    losses, settings = 0.0 - result.returns, _Settings(horizon=horizon, significance=significance)
    results = _run_all(result, losses, settings)
    if not results:
        raise InputError(
            "There are no VaR or CVaR forecasts to test. Ask for them, as in "
            "walk_forward(..., forecasts={'var': VaR(0.975), 'cvar': CVaR(0.975)})."
        )
    notes = list(dict.fromkeys(note for each in results.values() for note in each.notes))
    if untested := [name for name in result.measures if name not in results]:
        notes.append(f"Not tested, being neither VaR nor CVaR: {list_labels(untested)}.")
    table = pd.concat({name: each.table for name, each in results.items()}, names=["forecast"])
    if len(results) > 1:
        notes.append(f"Each test rejects a right model up to {significance:.0%} of the time.")
    rows = next(iter(results.values())).losses.index
    return BacktestSuite(
        title="Backtests of the risk forecasts",
        losses=losses.loc[rows].rename("loss"),
        forecasts=result.forecasts.reindex(rows),
        table=table,
        verdict="\n".join(f"{name}: {each.verdict}" for name, each in results.items()),
        notes=tuple(notes),
        results=results,
        _unit=getattr(result, "_unit", NUMBER),
    )


def _run_all(
    record: ForecastRecord, losses: pd.Series[float], settings: _Settings
) -> dict[str, VaRBacktest | CVaRBacktest | DistributionBacktest]:
    results: dict[str, VaRBacktest | CVaRBacktest | DistributionBacktest] = {}
    for name, measure in record.measures.items():
        # A subclass may mean something else by its confidence.
        if type(measure) is VaR:
            column = record.forecasts[name]
            results[name] = backtest_var(losses, column, measure.confidence, **settings)
        elif type(measure) is CVaR:
            column, var = record.forecasts[name], _tail_quantiles(record, measure.confidence)
            results[name] = backtest_cvar(losses, column, measure.confidence, var=var, **settings)
    pit = getattr(record, "pit", None)
    if pit is not None:
        if "pit" in results:
            raise InputError('"pit" names the test of the transforms. Rename that forecast.')
        results["pit"] = backtest_distribution(losses, pit=pit, **settings)
    return results


def _tail_quantiles(
    record: ForecastRecord, confidence: float
) -> dict[str, pd.Series[float]] | None:
    """The VaR columns at all four levels, or else at the first alone, or else None."""
    by_level = {
        round(measure.confidence, 9): record.forecasts[name]
        for name, measure in record.measures.items()
        if type(measure) is VaR
    }
    levels = {name: round(level, 9) for name, level in quantile_levels(confidence).items()}
    found = {name: by_level[level] for name, level in levels.items() if level in by_level}
    if len(found) == len(levels):
        return found
    return {"var": found["var"]} if "var" in found else None
