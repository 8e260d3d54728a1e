"""What the user types: numbers, values by asset, and measures."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Labels
from ..core.errors import Adviser, InputError, advising, naming, warn
from ..core.labels import align, list_labels, nearest_hint, require_unique, show_label
from ..files import read_groups, read_hierarchy, read_scenarios
from ..files.by_asset import Amounts, read_amounts
from ..files.cells.words import says_cash, word
from ..files.options import Options
from ..measures.terms import Term
from ..problems.files.data import CONVERSION, located
from ..problems.files.expressions import Reader
from ..problems.files.shorthand import parse_measure
from ..problems.problem import MOST_LEVERAGE, Problem, funded_of
from ..safe_text import csv_cell
from ..scenarios.scenario_set import Scenarios
from .flags import Data, given
from .terminal import note

# Holdings or a benchmark that add up to more than this are more often a slip than leverage.
_DOUBTFUL_NET = 2
# Weights that were rounded to whole basis points or so add up to one within this.
_ROUNDING = 0.005
_UNITS = {"%": 100, "bp": 10_000, "bps": 10_000, "": 1}
#: The columns that a flag looks for in a file that has several, such as a broker's export.
_COLUMNS = {
    "--positions": ("shares", "quantity", "qty", "units"),
    "--prices": ("price", "last price", "share price", "market price", "last", "close"),
    "--weights": ("weight", "weights"),
    "--previous-weights": ("weight", "weights"),
    "--holdings": ("holdings", "weight", "weights"),
    "--benchmark": ("benchmark",),
    "--expected": ("expected", "expected return", "forecast"),
    "--lots": ("lots", "lot", "lot size"),
}
#: A file's only column must be headed so, since money or weights would give wrong orders.
_HEADINGS = {
    "--positions": r"((no|number) of )?(shares?|quantity|qty|units|positions?|holdings?)( held)?",
    "--prices": r"(?!.*\b(weights?|value|val|cost|shares|quantity|qty|units|position)\b).*",
}


def number(text: str, flag: str, percent_from: float = math.inf) -> float:
    """A number such as 0.1, 10% or 25bp. A bare one of `percent_from` or more is a slip."""
    digits = text.strip().lower()
    unit = next(unit for unit in _UNITS if digits.endswith(unit))
    try:
        value = float(digits.removesuffix(unit))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{flag} takes a number, such as 0.1 or 10%, not {text!r}.")
    if not unit and percent_from <= abs(value) < math.inf:
        if flag == "--cost":
            raise InputError(f"--cost {text} needs its unit. Write {value:g}bp or {value:g}%.")
        raise InputError(
            f"{flag} {text} looks like a percentage. Write {value:g}% or {value / 100:g}; if so "
            f"large a number is meant, {100 * value:g}%."
        )
    return float(f"{value / _UNITS[unit]:.15g}") if unit else value


def by_asset(text: str, flag: str, assets: Labels) -> pd.Series[float]:
    """The values in a file, or in `A=0.6,B=0.4`."""
    return amounts_of(text, flag, assets).values


def amounts_of(text: str, flag: str, assets: Labels, *, mixed: bool = False) -> Amounts:
    """The same with their currencies. Names that `csv_cell` guarded are restored."""
    with naming(flag):
        if pairs := _pairs(text, "A=0.6,B=0.4"):
            if flag in _HEADINGS and any(value.endswith("%") for _, value in pairs):
                raise InputError(f"Give each asset's {_COLUMNS[flag][0]}, not a percentage.")
            names = [name for name, _ in pairs]
            amounts = Amounts(pd.Series([number(value, name) for name, value in pairs], names), {})
        else:
            amounts = _column(text, flag, mixed)
        values = amounts.values.rename(_by_text(assets))
        if flag in _HEADINGS:
            values = values.rename(lambda n: "cash" if n not in assets and says_cash(str(n)) else n)
        require_unique(values.index, "the assets")
    renamed = dict(zip(amounts.values.index, map(str, values.index), strict=True))
    return Amounts(values, {renamed[name]: code for name, code in amounts.currencies.items()})


def _pairs(text: str, example: str) -> list[tuple[str, str]]:
    """Each name and its value; none if the text is a file's name."""
    if "=" not in text or os.path.exists(text):
        return []
    pairs = [pair.rpartition("=") for pair in text.split(",")]
    if not all(name.strip() for name, _, _ in pairs):
        raise InputError(f"Write pairs such as {example}, not {text!r}.")
    return [(name.strip(), value.strip()) for name, _, value in pairs]


def currency_options(data: Data) -> dict[str, Any]:
    """The flags on currencies, as `read_data` takes them."""
    options = located(given(data, *CONVERSION), Path())
    if pairs := _pairs(data.currencies or "", "A=USD,B=JPY"):
        options["currencies"] = pd.Series([code for _, code in pairs], [name for name, _ in pairs])
    if pairs := _pairs(data.rates or "", "JPY=0.0067"):
        numbers = [number(rate, "--rates") for _, rate in pairs]
        options["rates"] = pd.Series(numbers, [name for name, _ in pairs])
    return options


def _column(text: str, flag: str, mixed: bool) -> Amounts:
    """The column of `FILE:COLUMN`, or a file's only one, or the one with the flag's usual name."""
    path, named = _file_and_column(text)
    doubts: list[InputError] = []
    for column in [named] if named else [None, *_COLUMNS.get(flag, ())]:
        try:
            with advising(side_file_advice(flag, path)):
                amounts = read_amounts(path, column, Options(), mixed=mixed)
        except InputError as error:
            if error.argument != "column":
                raise
            doubts.append(error)
        else:
            values = amounts.values
            heading = word(str(values.name or "")) if column is None else ""
            if heading.strip("0") and not re.fullmatch(_HEADINGS.get(flag, ".*"), heading):
                raise InputError(
                    f"{path} holds {values.name!r}, which may not be the {_COLUMNS[flag][0]}. If "
                    f"that column is meant, write {flag} '{path}:{values.name}'."
                )
            if doubts:
                note(f"Read {flag} from the column {values.name}.")
            return amounts
    raise doubts[0]


def groups_of(text: str) -> dict[str, str]:
    """Each asset's group, from `FILE` or `FILE:COLUMN`."""
    path, named = _file_and_column(text)
    with naming("--groups"), advising(side_file_advice("--groups", path)):
        return read_groups(path, named)


def hierarchy_of(text: str, assets: Labels) -> pd.DataFrame:
    """Each asset's groups, from `FILE` or `FILE:COLUMN,COLUMN`."""
    path, named = _file_and_column(text)
    columns = None if named is None else [name.strip() for name in named.split(",")]
    with naming("--hierarchy"), advising(side_file_advice("--hierarchy", path)):
        return read_hierarchy(path, columns).rename(_by_text(assets))


def _by_text(assets: Labels) -> dict[str, Hashable]:
    """The assets by the text that stands for them in a file, guarded by `csv_cell` or not."""
    guarded = {csv_cell(show_label(asset)): asset for asset in assets}
    return guarded | {show_label(asset): asset for asset in assets}


def _file_and_column(text: str) -> tuple[str, str | None]:
    path, _, named = text.rpartition(":")
    is_split = os.path.isfile(os.path.expanduser(path)) and not os.path.exists(text)
    return (path, named or None) if is_split else (text, None)


def side_file_advice(flag: str, path: str) -> Adviser:
    """Flags such as --column and --decimal are for FILE alone, so other files need other advice."""
    instead = {
        "column": f"Name it as in {flag} {path}:NAME.",
        "decimal": "Write the numbers alike, with no thousands mark and not with three decimals.",
        "encoding": "If names are garbled, save the file as CSV UTF-8.",
        "kind": "Head the column Price or Return.",
        "unit": "Write each return with a percent sign.",
        "dayfirst": "Write the dates year first.",
        "missing": "Fill its gaps.",
        "table": "Save the table that is meant as a file of its own.",
        "sheet": "Save the sheet that is meant as a file of its own.",
    }
    if flag == "--groups":
        instead["column"] += " For a tree of them all, risk takes --hierarchy."
    return instead.get


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?\s*(%|bps?)?", text.strip().lower()))


def series_of(text: str, flag: str, columns: pd.DataFrame) -> pd.Series[float]:
    """The returns in one of these columns, or else in `FILE` or `FILE:COLUMN`."""
    known = {show_label(name): place for place, name in enumerate(columns)}
    if text in known:
        return columns.iloc[:, known[text]]
    path, named = _file_and_column(text)
    with naming(flag), advising(side_file_advice(flag, path)):
        if not os.path.exists(os.path.expanduser(path)):
            raise InputError(f"No file or column is named {text!r}. {nearest_hint(text, known)}")
        read = read_scenarios(path, assets=None if named is None else [named])
        if len(read.assets) > 1:
            raise InputError(f"{path} has {list_labels(read.assets)}. Name one, as {path}:NAME.")
    note(f"Read {flag}: {read.description}.")
    return read.returns.iloc[:, 0]


def number_or_by_asset(
    text: str, flag: str, assets: Labels, percent_from: float = math.inf
) -> float | pd.Series[float]:
    """One number for every asset, or values by asset."""
    if is_number(text):
        return number(text, flag, percent_from)
    return by_asset(text, flag, assets)


def weights_of(text: str, flag: str, problem: Problem) -> pd.Series[float]:
    """A weight for every asset, from values by asset or the word `equal`, which has no overlay."""
    scenarios, assets, funded = problem.scenarios, problem.assets, funded_of(problem)
    if text == "equal":
        return pd.Series(funded / max(funded.sum(), 1), assets)
    weights = pd.Series(align(by_asset(text, flag, assets), assets, flag), assets)
    _require_fractions(weights, flag, scenarios)
    if scenarios.kind != "pnl" and flag != "--weights" and weights[funded].sum() > _DOUBTFUL_NET:
        warn(f"{flag} adds up to {weights[funded].sum():.0%} of the book.")
    return weights


def _require_fractions(weights: pd.Series[float], what: str, scenarios: Scenarios) -> None:
    if scenarios.kind != "pnl" and (gross := float(np.abs(weights).sum())) > MOST_LEVERAGE:
        raise InputError(
            f"{what} adds up to {gross:,.6g}, which looks like percentages or shares. Write "
            "fractions of the book, such as 0.6 or 60%. For amounts, risk takes --money."
        )


def portfolio(text: str | None, problem: Problem) -> pd.Series[float]:
    """The portfolio to measure: `--weights`, a problem file's holdings, or the only asset."""
    if text is None and (weights := problem.holdings) is not None:
        _require_fractions(weights, "The problem file's `holdings`", problem.scenarios)
    elif text is None and len(problem.assets) > 1:
        raise InputError(
            f"The data has {len(problem.assets):,} assets. Give --weights: a file, pairs such as "
            f"'{problem.assets[0]}=0.6,{problem.assets[1]}=0.4', or equal."
        )
    else:
        weights = weights_of(text or "equal", "--weights", problem)
    invested = weights[funded_of(problem)].sum()
    if problem.scenarios.kind != "pnl" and abs(invested - 1) > _ROUNDING:
        warn(f"The weights add up to {invested:.2%}. The rest is cash that earns nothing.")
    return weights


def risk_term(text: str, reader: Reader) -> Term:
    """A measure by its short spelling, or any term as in Python."""
    with naming("--measure"):
        return reader.term(text) if "(" in text else parse_measure(text)
