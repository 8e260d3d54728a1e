"""What a document says of a portfolio's positions, and of the spread of its loss."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from ..core.charts import Bars
from ..core.document import Figure, Heading, Part, Table, View
from ..core.grouping import describe_groups, with_group_column
from ..core.labels import list_labels
from ..core.units import SHARE, Unit
from ..core.wording import by_asset, by_size, capitalised, leaders
from ..measures.attribution import Attribution
from ..problems.problem import Problem
from ..problems.units import in_returns, weight_unit
from ..problems.words import goal_words
from ..scenarios.risk_models import FactorModel
from ..scenarios.risk_models.base import RiskModel
from ..scenarios.scenario_set import extent


def subtitle_of(problem: Problem, view: View) -> str:
    aim = str(problem.goal or "Given weights")
    if view.is_report and problem.goal:
        aim = f"Aiming for {goal_words(problem.goal)}"
    subtitle = f"{aim}, on {extent(problem.scenarios)}"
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


def main_moves(trades: pd.Series[float], unit: Unit, opening: str = "The main moves") -> str:
    """The largest purchases and sales, in a sentence."""
    sides = {"buy": trades.clip(lower=0), "sell": (-trades).clip(lower=0)}
    moves = [f"{verb} {leaders(sizes, unit)}" for verb, sizes in sides.items() if sizes.any()]
    return f"{opening}: {'; '.join(moves)}."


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
            yield main_moves(trades, unit)
    units: dict[Hashable, Unit] = dict.fromkeys(columns, unit)
    notes = [overlay_note(problem.overlays)]
    if risks:
        main = risks[0]
        columns["contribution"], units["contribution"] = main.contributions, main._unit
        columns |= {f"share of {each.measure}": each.table["share"] for each in risks}
        if view.is_report or len(risks) > 1:
            notes.append(f"Contributions are to {main.measure}. A negative one is a hedge.")
        notes += [each._diversification() for each in risks]
    if risks and view.is_report:
        yield main._sources()
    table = by_asset(pd.concat(columns, axis="columns", sort=False))
    table = table[table.fillna(0).ne(0).any(axis="columns")]
    table = table.loc[by_size(table.iloc[:, 0].round(9)).index]
    note = " ".join(filter(None, notes))
    holdings = Table("Holdings", table, units, note, SHARE, summed=list(table))
    if view.is_report:
        compared = {"held now": "Current", table.columns[0]: "Proposed"}
        if before is None:
            compared = {table.columns[0]: capitalised(table.columns[0])}
        yield from describe_groups(holdings, view, compared)
        if risks:
            yield from main._capital(view)
        yield Heading("Positions")
        if before is not None and trades.any():
            sides = table[list(compared)].rename(columns=compared)
            yield Bars("Current beside proposed", sides, unit, a_change=True)
            moves = table["trade"].dropna()
            yield Bars("Trades", by_size(moves[moves != 0]).to_frame(), unit)
        if risks:
            yield from main._charts(active=not np.array_equal(weights, main.table["weight"]))
    yield Heading("Positions")
    yield with_group_column(holdings, view)
    if risks and not view.is_report:
        yield from main._group_totals(view)
        yield from main._capital(view)
    if risks:
        yield from (each._method_note for each in risks)


def factor_model_among(models: Sequence[RiskModel]) -> FactorModel | None:
    """The one whose factors a result is split by."""
    return next((model for model in models if isinstance(model, FactorModel)), None)


def describe_models(
    models: Sequence[RiskModel], risks: Sequence[Attribution], view: View
) -> Iterator[Part]:
    """Which risk models were used, and the `risks` by factor."""
    yield from (model._audit() for model in models)
    if model := factor_model_among(models):
        yield Heading("Factors")
        tables = [risk._factor_table(model) for risk in risks]
        if view.is_report and tables:
            shares, name = tables[0].frame[["share"]], risks[0].measure
            yield f"By factor, the {name} is from {leaders(shares['share'], SHARE) or 'none'}."
            yield Bars(f"Share of the {name}, by factor", shares, SHARE)
        yield from tables
