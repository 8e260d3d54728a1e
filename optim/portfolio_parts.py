"""What a document says of a portfolio's positions, and of the spread of its loss."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..core.document import Figure, Heading, Part, Table, View
from ..core.labels import list_labels
from ..core.units import SHARE, Unit
from ..core.wording import by_asset, by_size, leaders
from ..measures.attribution import Attribution
from ..measures.overview import USUAL_CONFIDENCE, loss_histogram, usual_figures
from ..measures.terms import Term
from ..problems.problem import Problem
from ..problems.units import in_returns, return_unit, term_unit, weight_unit
from ..scenarios.matrix import matrix_of
from ..scenarios.risk_models import FactorModel
from ..scenarios.risk_models.base import RiskModel
from ..scenarios.scenario_set import extent


def subtitle_of(problem: Problem) -> str:
    subtitle = f"{problem.goal or 'Given weights'}, on {extent(problem.scenarios)}"
    source = problem.scenarios.description
    # A file's description repeats the extent, and the audit has it.
    if not source or re.search(r"\d scenarios?\b", source):
        return subtitle
    return f"{subtitle} ({source})"


def overlay_note(overlays: Sequence[Hashable]) -> str:
    """Why a table's weights do not add up to the money invested; "" if there is no overlay."""
    if not overlays:
        return ""
    return (
        f"Overlays use no money, and are shown and totalled at notional: {list_labels(overlays)}."
    )


def describe_positions(
    problem: Problem, weights: pd.Series[float], risks: Sequence[Attribution], view: View
) -> Iterator[Part]:
    """The weights and the trades, beside their parts of each of the `risks`."""
    unit, before = weight_unit(problem), problem.holdings
    if not weights.any():
        yield "Nothing is held."
    elif view.is_report:
        yield f"The largest positions are {leaders(weights, unit)}."
    columns = {"weight" if in_returns(problem) else "units": weights}
    if before is not None:
        trades = (weights - before).round(9)
        columns |= {"held now": before, "trade": (weights - before).round(12)}
        yield Figure("Bought plus sold", trades.abs().sum(), unit)
        if not trades.any():
            yield "Nothing is traded."
        elif view.is_report:
            yield f"The largest trades are {leaders(trades, unit)}."
    units: dict[Hashable, Unit] = dict.fromkeys(columns, unit)
    notes = [overlay_note(problem.overlays)]
    yield Heading("Positions")
    if risks:
        main = risks[0]
        columns["contribution"], units["contribution"] = main.contributions, main._unit
        columns |= {f"share of {each.measure}": each.table["share"] for each in risks}
        if view.is_report or len(risks) > 1:
            notes.append(f"Contributions are to {main.measure}. A negative one is a hedge.")
        notes += [each._diversification() for each in risks]
    if risks and view.is_report:
        yield main._sources()
        yield from main._charts(active=not np.array_equal(weights, main.table["weight"]))
    table = by_asset(pd.concat(columns, axis="columns", sort=False))
    table = table[table.fillna(0).ne(0).any(axis="columns")]
    table = table.loc[by_size(table.iloc[:, 0].round(9)).index]
    note = " ".join(filter(None, notes))
    yield Table("Holdings", table, units, note, SHARE, summed=list(table))
    if risks:
        yield from main._group_totals(view)
        yield from main._capital(view)
        yield from (each._method_note for each in risks)


def factor_model_among(models: Sequence[RiskModel]) -> FactorModel | None:
    """The one whose factors a result is split by."""
    return next((model for model in models if isinstance(model, FactorModel)), None)


def describe_models(models: Sequence[RiskModel], risks: Sequence[Attribution]) -> Iterator[Part]:
    """Which risk models were used, and the `risks` by factor."""
    yield from (model._audit() for model in models)
    if model := factor_model_among(models):
        yield Heading("Factors")
        yield from (risk._factor_table(model) for risk in risks)


def describe_losses(
    problem: Problem, weights: pd.Series[float], values: Mapping[str, tuple[Term, float]]
) -> Iterator[Part]:
    """The loss's distribution and usual figures, after the `values` of the portfolio's measures."""
    scenarios = problem.scenarios
    lines = {name: (value, term_unit(term, problem)) for name, (term, value) in values.items()}
    yield Heading("Risk")
    if len(scenarios) > 1:
        levels = (getattr(getattr(t, "measure", t), "confidence", 0) for t, _ in values.values())
        confidence = next((level for level in levels if level >= 0.5), USUAL_CONFIDENCE)
        losses = 0.0 - matrix_of(scenarios.values).times(np.asarray(weights, float))
        figures = usual_figures(losses, scenarios, confidence)
        for name, value in figures.items():
            lines.setdefault(name, (value, return_unit(problem)))
        yield loss_histogram("Distribution of the loss", losses, scenarios, figures)
    numbers, units = zip(*lines.values(), strict=True)
    frame = pd.DataFrame({"value": numbers}, pd.Index(list(lines), name="figure"))
    note = "Figures are per period of the scenarios. Risk is a loss, so more is worse."
    yield Table("Risk", frame, {"value": units}, note)
