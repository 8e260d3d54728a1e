"""What the backtests have in common: the table, the verdict and the notes."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...core.display import Displayed, Shown
from ...core.errors import InputError, finite_number, whole_number
from .hypotheses import HypothesisTest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BacktestResult(Displayed):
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

    def _display(self) -> Iterator[str | Shown]:
        yield from (self.title, Shown(self.table, na_rep="-"))
        for text in (*self.verdict.splitlines(), *self.notes):
            yield textwrap.fill(text, 96, subsequent_indent="  ")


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


def conclude(faults: list[str], *, starved: bool, praise: str) -> tuple[bool | None, str]:
    """Whether the forecasts passed, or None if the data cannot tell, and the verdict."""
    if faults:
        return False, f"Rejected: {'; '.join(faults)}."
    if starved:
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
