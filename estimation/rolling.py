"""Risk forecasts that each use only the losses before them."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.display import Described
from ..core.document import Depth, Figure, Heading, Inputs, Part, Table, Title, View
from ..core.errors import InputError, warn, whole_number
from ..core.labels import list_labels, require_time_order, require_unique, show_label
from ..core.periods import period_of
from ..core.seeds import random_generator
from ..core.units import NUMBER
from ..core.wording import by_text
from ..measures.base import RiskMeasure
from ..measures.series import ByRow
from ..measures.thin_tail import warn_of_thin_tail
from ..measures.words import name_of, words_of
from .backtests.combined import forecast_measures
from .backtests.distribution import transform_chart
from .backtests.results import forecast_chart
from .fit import Fit
from .procedures import choose_procedure
from .sample import even_sample, read_sample


@dataclass(frozen=True, eq=False, repr=False)
class RollingForecasts(Described):
    """What `rolling_forecasts` gives, and `backtest` takes.

    Attributes:
        returns: What happened in each period that has a forecast.
        forecasts: A column per measure, by the date of the loss that it is for.
        measures: The measure of each column.
        pit: The forecast probability of a loss no larger than the one that happened.
        method: The procedure's name.
        window: The number of rows in each fit.
    """

    returns: pd.Series[float]
    forecasts: pd.DataFrame
    measures: dict[str, RiskMeasure]
    pit: pd.Series[float]
    method: str
    window: int

    @property
    def losses(self) -> pd.Series[float]:
        """Minus the returns."""
        return (0.0 - self.returns).rename("loss")

    @property
    def _period(self) -> str:
        return period_of(self.losses.index)

    def _describe(self, view: View) -> Iterator[Part]:
        above = self.forecasts.lt(self.losses, axis="index").sum()
        figures = {
            "measure": [name_of(measure, view) for measure in self.measures.values()],
            "latest": self.forecasts.iloc[-1],
            "mean": self.forecasts.mean(),
            "losses above it": above,
        }
        yield Title("Rolling risk forecasts", f"By the {self.method} procedure")
        yield Figure("Forecasts", len(self.returns))
        yield Figure("Window", self.window)
        yield Heading("Forecasts")
        yield Table("By measure", pd.DataFrame(figures))
        if view.is_report:
            name, measure = next(iter(self.measures.items()))
            yield (
                f"The latest forecast of the {words_of(measure)} is "
                f"{NUMBER.text(self.forecasts[name].iloc[-1])}. The loss was above its forecast in "
                f"{above[name]:,} of {len(self.returns):,} periods."
            )
            series = pd.concat([self.losses, self.forecasts], axis="columns", sort=False)
            yield forecast_chart(self.losses, self.forecasts, NUMBER)
            yield transform_chart(self.pit)
            yield Table("Forecasts", series, depth=Depth.WORKBOOK)
            yield Inputs(series)


def rolling_forecasts(
    losses: ByRow | None = None,
    measures: float | RiskMeasure | Iterable[RiskMeasure] | Mapping[str, RiskMeasure] = 0.99,
    window: int = 500,
    method: str = "historical",
    *,
    returns: ByRow | None = None,
    refit: int | None = None,
    seed: int | None = 0,
    **options: object,
) -> RollingForecasts:
    """Forecast each period's risk from the `window` losses before it.

    Args:
        losses: One series, oldest first; or give `returns`.
        measures: A measure, a list or a dict of them; or a confidence, which gives "var", "cvar"
            and the further VaRs that the CVaR backtests use.
        window: The number of rows in each fit.
        method: With `options`, the procedure, as in `estimate`.
        refit: The number of rows between fits: by default 1, or 20 for "student", "evt" and
            "garch-evt". A GARCH filter still follows every row.
        seed: Breaks ties in `.pit`.

    >>> losses = -tf.sample_market().returns["US equity"]
    >>> tf.backtest(rolling_forecasts(losses, 0.99, 500, "gaussian"))["var"].passed
    False
    """
    named = _named(measures)
    procedure = choose_procedure(method, options, named.values())
    sample = read_sample(losses, returns)
    require_time_order(sample.labels, "A rolling forecast")
    require_unique(sample.labels, "the dates of the losses")
    window, count = whole_number(window, "window", at_least=2), len(sample.losses)
    if window >= count:
        raise InputError(f"A window of {window:,} leaves none of the {count:,} losses to forecast.")
    every = procedure.kind.refit if refit is None else whole_number(refit, "refit")
    random, blocks, transforms = random_generator(seed), [], []
    of_shock: dict[str, float] = {}
    for start in range(window, count, every):
        try:
            fit = procedure(even_sample(sample.losses[start - window : start]))
        except InputError as error:
            raise InputError(f"Before {show_label(sample.labels[start])}: {error}") from None
        later = sample.losses[start : start + every]
        locations, scales = fit.path(later)
        of_shock = of_shock if fit.fixed_shock else {}
        blocks.append(_forecasts(fit, named, locations, scales, of_shock))
        transforms.append(fit.transform((later - locations) / scales, random))
    dates = sample.labels[window:]
    forecasts = pd.DataFrame(np.hstack(blocks).T, dates, list(named))
    _warn_of_doubts(forecasts, named, window if procedure.name == "historical" else None)
    realised = pd.Series(0.0 - sample.losses[window:], dates, name="return")
    pit = pd.Series(np.clip(np.concatenate(transforms), 0, 1), dates, name="pit")
    return RollingForecasts(realised, forecasts, named, pit, procedure.name, window)


def _forecasts(
    fit: Fit,
    measures: dict[str, RiskMeasure],
    locations: Array,
    scales: Array,
    of_shock: dict[str, float],
) -> Array:
    """A row per measure. `of_shock` keeps the figures of the standard shock that are known."""
    rows, pairs = [], list(zip(locations.tolist(), scales.tolist(), strict=True))
    for name, measure in measures.items():
        if measure.properties.cash_additive and measure.properties.degree == 1:
            # Then `risk(m + s * L) == m + s * risk(L)`.
            if name not in of_shock:
                of_shock[name] = fit.risk(measure, 0.0, 1.0)
            rows.append(locations + scales * of_shock[name])
        else:
            values = {pair: fit.risk(measure, *pair) for pair in set(pairs)}
            rows.append(np.array([values[pair] for pair in pairs]))
    return np.array(rows)


def _named(measures: Any) -> dict[str, RiskMeasure]:
    if isinstance(measures, numbers.Real):
        return forecast_measures(float(measures))
    if not isinstance(measures, Mapping):
        if isinstance(measures, str) or not isinstance(measures, Iterable):
            measures = [measures]
        measures = by_text(measures)
    if not measures:
        raise InputError("There is nothing to forecast. Give a confidence, or some measures.")
    return dict(measures)


def _warn_of_doubts(
    forecasts: pd.DataFrame, measures: dict[str, RiskMeasure], scenarios: int | None
) -> None:
    for name, measure in measures.items():
        if scenarios is not None:
            warn_of_thin_tail(measure, np.full(scenarios, 1 / scenarios))
        if (infinite := np.isinf(forecasts[name].to_numpy())).any():
            dates = list_labels(forecasts.index[infinite])
            warn(f"{measure} is infinite under the laws that were fitted for: {dates}.")
