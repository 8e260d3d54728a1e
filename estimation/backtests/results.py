"""What the backtests have in common: the table, the verdict and the notes."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...core.charts import Axis, Chart, Curve, Curves, timeline
from ...core.display import Described, describe
from ...core.document import Audit, Depth, Figure, Heading, Inputs, Note, Part, Table, Title, View
from ...core.errors import InputError, finite_number, whole_number
from ...core.periods import period_of
from ...core.units import NUMBER, Unit
from ...core.wording import distinct, in_words
from .hypotheses import HypothesisTest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BacktestResult(Described):
    """What every backtest gives.

    Attributes:
        title: What was tested.
        losses: The realised losses on the matched dates.
        forecasts: The forecasts on the same dates.
        table: The statistics.
        verdict: What they mean, in plain words.
        notes: Which periods matched, what was not run, and where the data are thin.
    """

    title: str
    losses: pd.Series[float]
    forecasts: Any
    table: pd.DataFrame
    verdict: str
    notes: tuple[str, ...]
    _unit: Unit = NUMBER

    @property
    def _period(self) -> str:
        return period_of(self.losses.index)

    def _describe(self, view: View) -> Iterator[Part]:
        shown = self._main_tests()
        if view.is_report:
            shown = shown._in_words()
        yield Title("Backtest", self.title)
        yield Figure("Periods", len(self.losses))
        yield from shown._figures(view)
        if "result" in shown.table:
            results = shown.table["result"]
            run = results.isin(["pass", "reject"]).sum()
            yield Figure("Tests that reject", f"{results.eq('reject').sum()} of {run}")
        yield from shown.verdict.splitlines()
        yield from map(Note, shown.notes)
        if view.is_report:
            series = pd.concat([self.losses.rename("loss"), self.forecasts], axis=1, sort=False)
            yield Heading("Forecasts")
            yield from shown._charts()
            yield Table("Forecasts", series, depth=Depth.WORKBOOK)
            yield Inputs(series)
        yield Heading("Tests")
        yield Table("Tests", in_words(shown.table))

    def _main_tests(self) -> BacktestResult:
        """This result without any tests that only repeat the others."""
        return self

    def _in_words(self) -> BacktestResult:
        """This result with its tests and forecasts named as in a report."""
        table = self.table
        if "test" in table.index.names:
            table = table.rename(index=lambda name: name.replace("_", " "), level="test")
        return replace(self, table=table)

    def _figures(self, view: View) -> Iterator[Figure]:
        """The headline figures that are particular to this kind of test."""
        yield from ()

    def _charts(self) -> Iterator[Chart]:
        yield forecast_chart(self.losses, pd.DataFrame(self.forecasts), self._unit)


@dataclass(frozen=True, eq=False, repr=False)
class NamedBacktests(Described):
    """Several backtests by name, such as one for each method."""

    results: Sequence[tuple[Hashable, BacktestResult]]

    def _describe(self, view: View) -> Iterator[Part]:
        names = distinct(str(name) for name, _ in self.results)
        described = (describe(result, view) for _, result in self.results)
        documents = dict(zip(names, described, strict=True))
        figures = {
            name: {label: value for label, value, _ in document.figures}
            for name, document in documents.items()
        }
        yield Title("Backtests", ", ".join(names))
        yield Heading("Side by side")
        yield Table("Side by side", pd.DataFrame(figures).T.infer_objects())
        for name, document in documents.items():
            yield from (f"{name}, {sentence}" for sentence in document.summary)
            yield from map(Note, document.notes)
            yield Audit(f"Backtest {name}", document.subtitle)
            yield Heading(name)
            for section in document.sections:
                yield from (replace(c, title=f"{name}: {c.title}") for c in section.charts)
                yield from (replace(t, title=f"{name}, {t.title}") for t in section.tables)
        if view.is_report:
            series = {name: pd.DataFrame(each.inputs) for name, each in documents.items()}
            yield Inputs(pd.concat(series, axis="columns", sort=False))


def forecast_chart(
    losses: pd.Series[float],
    forecasts: pd.DataFrame,
    unit: Unit,
    violated: pd.Series[bool] | None = None,
) -> Curves:
    """Losses under their forecasts, with a dot on each date that is `violated`."""
    dates = timeline(losses.index)
    timed = losses.set_axis(dates)
    curves = [Curve("Loss", timed, "backdrop")]
    curves += [Curve(name, values.set_axis(dates)) for name, values in forecasts.items()]
    if violated is not None:
        marked = losses.index.isin(violated[violated].index)
        curves.append(Curve("Violation", timed[marked], "alarm"))
    return Curves("Losses and their forecasts", curves, Axis(), Axis("Loss", unit), 300)


def tabulate(
    tests: Mapping[str, HypothesisTest], significance: float, starved: Collection[str] = ()
) -> pd.DataFrame:
    """A row per test. The `starved` ones had too little data for a pass to mean anything."""

    def result(name: str, test: HypothesisTest) -> str:
        if test.p_value < significance:
            return "reject"
        if name in starved:
            return "too little data"
        return "not run" if math.isnan(test.p_value) else "pass"

    rows = [(test.statistic, test.p_value, result(name, test)) for name, test in tests.items()]
    return pd.DataFrame(rows, pd.Index(tests, name="test"), ["statistic", "p_value", "result"])


def conclude(
    table: pd.DataFrame, faults: Mapping[str, str], praise: str
) -> tuple[bool | None, str]:
    """Whether the forecasts passed, or None if the data cannot tell, and the verdict.

    `faults` has the tests of the table that decide, each with what its rejection means.
    """
    results = table["result"]
    if found := [fault for name, fault in faults.items() if results[name] == "reject"]:
        return False, f"Rejected: {'; '.join(found)}."
    if all(results[name] != "pass" for name in faults):
        return None, "Too little data to judge these forecasts."
    return True, f"Not rejected: {praise}."


def overlap_notes(horizon: int) -> list[str]:
    """How overlapping horizons were handled, if there were any."""
    if horizon == 1:
        return []
    return [
        f"The losses overlap, so each test shows the worst of {horizon} subseries that do not, "
        f"with its p-value multiplied by {horizon}."
    ]


def scarcity_notes(expected: float) -> list[str]:
    """A caution, if a test can expect to see only a few violations."""
    if expected >= 5:
        return []
    return [
        f"Little data: a right model would give only {expected:.2g} violations to test on, so a "
        "wrong one can easily pass, and chi-square p-values are rough."
    ]


def check_settings(significance: object, horizon: object) -> tuple[float, int]:
    """The size of each test, and the number of periods that each loss spans."""
    size = finite_number(significance, "significance")
    if not 0 < size < 0.5:
        raise InputError(
            f"significance is the chance of rejecting a right model, such as 0.05, not {size:g}."
        )
    return size, whole_number(horizon, "horizon")
