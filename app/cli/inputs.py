"""What the user types: numbers, values by asset, and measures."""

from __future__ import annotations

import math
import os
import re
from typing import Any

import numpy as np
import pandas as pd

from ..measures.terms import Term
from ..problems.files.expressions import Reader
from ..problems.files.shorthand import parse_measure
from ..problems.problem import Problem
from ..safe_text import csv_cell
from ..scenarios.errors import InputError, warn
from ..scenarios.files import read_values
from ..scenarios.files.cells.words import word
from ..scenarios.files.formats.sources import naming
from ..scenarios.labels import align, require_unique, show_label
from ..scenarios.scenario_set import Scenarios
from .terminal import note

_UNITS = {"%": 100, "bp": 10_000, "bps": 10_000, "": 1}
#: The columns that a flag looks for in a file that has several, such as a broker's export.
_COLUMNS = {
    "--positions": ("shares", "quantity", "qty", "units"),
    "--prices": ("price", "last price", "last", "close"),
    "--weights": ("weight", "weights"),
    "--holdings": ("holdings", "weight", "weights"),
    "--benchmark": ("benchmark",),
    "--expected": ("expected", "expected return", "forecast"),
    "--lots": ("lots", "lot", "lot size"),
}
#: The columns that would give wrong orders without a word.
_MISTAKEN = {
    "--positions": ("weight", "weights", "market value", *_COLUMNS["--prices"]),
    "--prices": ("weight", "weights", "market value", *_COLUMNS["--positions"]),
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


def by_asset(text: str, flag: str, assets: pd.Index[Any]) -> pd.Series[float]:
    """The values in a file, or in `A=0.6,B=0.4`. Names that `csv_cell` guarded are restored."""
    with naming(flag):
        if "=" in text and not os.path.exists(text):
            pairs = [pair.rpartition("=") for pair in text.split(",")]
            if not all(name.strip() for name, _, _ in pairs):
                raise InputError(f"Write pairs such as A=0.6,B=0.4, not {text!r}.")
            names = [name.strip() for name, _, _ in pairs]
            values = pd.Series([number(value, name) for name, _, value in pairs], names)
        else:
            values = _column(text, flag)
        known = {csv_cell(show_label(asset)): asset for asset in assets}
        values = values.rename(known | {show_label(asset): asset for asset in assets})
        require_unique(values.index, "the assets")
    return values


def _column(text: str, flag: str) -> pd.Series[float]:
    """The column of `FILE:COLUMN`, or a file's only one, or the one with the flag's usual name."""
    path, _, named = text.rpartition(":")
    if os.path.exists(text) or not os.path.isfile(os.path.expanduser(path)):
        path, named = text, ""
    doubts = []
    for column in [named] if named else [None, *_COLUMNS.get(flag, ())]:
        try:
            values = read_values(path, column)
        except InputError as error:
            if "(--column)" not in str(error):
                raise
            doubts.append(str(error))
        else:
            if column is None and word(str(values.name)) in _MISTAKEN.get(flag, ()):
                raise InputError(
                    f"{path} holds {values.name!r}, not {_COLUMNS[flag][0]}. If that column is "
                    f"meant, write {flag} '{path}:{values.name}'."
                )
            if doubts:
                note(f"Read {flag} from the column {values.name}.")
            return values
    # The reader's advice is for FILE, whose column has a flag of its own.
    message = doubts[0].replace("with column= (--column)", f"as in {flag} {path}:NAME")
    raise InputError(re.sub(r"column=(.*) \(--column\)", r"The column \1", message))


def number_or_by_asset(text: str, flag: str, assets: pd.Index[Any], *limit: float) -> Any:
    """One number for every asset, or values by asset."""
    if re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?\s*(%|bps?)?", text.strip().lower()):
        return number(text, flag, *limit)
    return by_asset(text, flag, assets)


def weights_of(text: str, flag: str, scenarios: Scenarios) -> pd.Series[float]:
    """A weight for every asset, from values by asset or the word `equal`."""
    assets = scenarios.assets
    if text == "equal":
        return pd.Series(1 / len(assets), assets)
    weights = pd.Series(align(by_asset(text, flag, assets), assets, flag), assets)
    if scenarios.kind != "pnl" and (gross := float(np.abs(weights).sum())) > 20:
        raise InputError(
            f"{flag} adds up to {gross:,.6g}, which looks like percentages or shares. Write "
            "fractions of the book, such as 0.6 or 60%."
        )
    if scenarios.kind != "pnl" and flag != "--weights" and weights.sum() > 2:
        warn(f"{flag} adds up to {weights.sum():.0%} of the book.")
    return weights


def portfolio(text: str | None, problem: Problem) -> pd.Series[float]:
    """The portfolio to measure: `--weights`, a problem file's holdings, or the only asset."""
    if text is None and problem.holdings is not None:
        return problem.holdings
    if text is None and len(problem.assets) > 1:
        raise InputError(
            f"The data has {len(problem.assets):,} assets. Give --weights: a file, pairs such as "
            f"'{problem.assets[0]}=0.6,{problem.assets[1]}=0.4', or equal."
        )
    weights = weights_of(text or "equal", "--weights", problem.scenarios)
    if problem.scenarios.kind != "pnl" and abs(weights.sum() - 1) > 0.005:
        warn(f"The weights add up to {weights.sum():.2%}. The rest is cash that earns nothing.")
    return weights


def risk_term(text: str, reader: Reader) -> Term:
    """A measure by its short spelling, or any term as in Python."""
    with naming("--measure"):
        return reader.term(text) if "(" in text else parse_measure(text)
