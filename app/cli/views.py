"""The tables that several commands show: holdings with their risk, and limits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..core.labels import list_labels, show_label
from ..core.wording import distinct
from ..measures.attribution import Attribution
from ..measures.terms import Term
from ..optim.evaluation import Evaluation
from .formats import figure, percent, percents
from .terminal import Block, Table

MOST_ROWS = 25
_MOST_OF_A_LIMIT = 4


def named(measures: Sequence[Term]) -> dict[str, Term]:
    """Each measure by its own name, also where two differ only in their data or benchmark."""
    return dict(zip(distinct(map(str, measures)), measures, strict=True))


def attributions(evaluation: Evaluation, measures: Sequence[Term]) -> list[Attribution]:
    return [replace(evaluation.attribution(m), measure=name) for name, m in named(measures).items()]


def holdings_table(
    weights: pd.Series[float], risks: Sequence[Attribution], *, pnl: bool, cash: float = 0.0
) -> Table:
    """The largest holdings and the rest summed, with their parts of each risk."""
    columns = {"Position" if pnl else "Weight": weights}
    for risk in risks:
        if len(risks) == 1:
            columns["Contribution"] = risk.table["contribution"]
        columns[f"Share of {risk.measure}"] = risk.table["share"]
    frame = pd.concat(columns, axis=1, sort=False)
    # A benchmark's returns have a row of their own, with no weight.
    frame.iloc[:, 0] = frame.iloc[:, 0].fillna(0.0)
    frame = largest(frame[frame.fillna(0).ne(0).any(axis=1)], frame.iloc[:, 0].abs())
    if cash and not pnl:
        frame = pd.concat([frame, pd.DataFrame(0.0, ["Cash"], frame.columns)])
        frame.iloc[-1, 0] = cash
    return summed_table("Asset", frame)


def largest(frame: pd.DataFrame, sizes: pd.Series[float], most: int = MOST_ROWS) -> pd.DataFrame:
    """The rows from the largest down, with those past `most` summed into one."""
    frame = frame.loc[sizes[frame.index].round(9).sort_values(ascending=False, kind="stable").index]
    if len(frame) <= most + 1:
        return frame
    rest = frame.iloc[most:].sum(min_count=1).to_frame(f"{len(frame) - most:,} others").T
    return pd.concat([frame.iloc[:most], rest])


def summed_table(title: str, frame: pd.DataFrame, *, pnl: bool = False) -> Table:
    """Columns that add up to their last row. All but amounts are in percent."""
    columns = []
    for name, values in frame.items():
        total = values.sum(min_count=1)
        if pnl or name in ("Position", "Contribution"):
            columns.append(_aligned([*values, total]))
        else:
            columns.append([*percents(values), percent(total)])
    names = [*map(show_label, frame.index), "Total"]
    return Table([title, *map(str, frame.columns)], list(zip(names, *columns, strict=True)))


def _aligned(values: list[float]) -> list[str]:
    """One number of decimals, which gives the largest value five digits."""
    size = max((abs(value) for value in values if math.isfinite(value)), default=0) or 1
    places = max(0, 4 - math.floor(math.log10(size)))
    return ["-" if math.isnan(v) else f"{round(v, places) + 0.0:,.{places}f}" for v in values]


def groups_table(risk: Attribution, groups: Mapping[str, list[Any]], *, pnl: bool) -> Block:
    """Totals by group. Groups that overlap have none, as they would not add up."""
    members = [asset for group in groups.values() for asset in group]
    if not members or len(set(members)) < len(members):
        return ""
    names = ["Position" if pnl else "Weight", "Contribution", f"Share of {risk.measure}"]
    totals = risk.by({name: group for name, group in groups.items() if group})
    return summed_table("Group", largest(totals.set_axis(names, axis=1), totals["weight"].abs()))


def diversification(risk: Attribution) -> str:
    text = f"{risk.measure} is {figure(risk.risk, 6)}."
    index, benefit = risk.diversification_index, risk.diversification_benefit
    if math.isnan(index):
        return text
    text += f" Diversification index {figure(index, 3)} (lower is better)"
    return f"{text}." if math.isnan(benefit) else f"{text}, benefit {percent(benefit)}."


def risk_facts(risk: Attribution) -> dict[str, Any]:
    return {
        "value": risk.risk,
        "contributions": risk.contributions,
        "diversification_index": risk.diversification_index,
        "diversification_benefit": risk.diversification_benefit,
    }


def limits_blocks(constraints: pd.DataFrame) -> list[Block]:
    """Each limit and its state. Weights that rest on a floor of zero take one line in all."""
    rule = constraints.index.str.extract(r"(?s)^(.*?)\[.*\]$", expand=False)
    table = constraints.assign(rule=rule, size=-constraints["shadow_price"].abs())
    idle = table["rule"].notna() & (table["value"] == 0) & (table["limit"] == 0)
    rows = []
    for _, lines in table[~idle].groupby(table["rule"].fillna(table.index.to_series()), sort=False):
        lines = lines.sort_values(["binding", "size", "slack"], kind="stable")
        for name, line in lines.head(_MOST_OF_A_LIMIT).iterrows():
            state = "binds" if line["binding"] else "BROKEN" if line["slack"] < 0 else "slack"
            value = 0.0 if line["binding"] and line["limit"] == 0 else line["value"]
            price = figure(line["shadow_price"], 6) if state != "slack" else ""
            rows.append([str(name), figure(value), figure(line["limit"]), state, price])
        if (more := len(lines) - _MOST_OF_A_LIMIT) > 0:
            rows.append([f"{more:,} more of {lines['rule'].iloc[0]}", "", "", "", ""])
    header = ["Limit", "Value", "Bound", "State", "Shadow price"]
    priced = bool(constraints["shadow_price"].notna().any())
    notes = []
    if idle.any():
        names = [name[name.index("[") + 1 : -1] for name in table.index[idle]]
        notes.append(f"At a limit of zero: {list_labels(dict.fromkeys(names), 5)}.")
    if priced:
        notes.append("A shadow price is the change in the objective per unit rise of the bound.")
    shown = 4 + priced
    return [Table(header[:shown], [row[:shown] for row in rows], ["State"]), "\n".join(notes)]
