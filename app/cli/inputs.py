"""What the user points at: FILE, numbers, values by asset, measures and rules."""

from __future__ import annotations

import dataclasses
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..measures.terms import Term
from ..problems.files import schema
from ..problems.files.data import read_data
from ..problems.files.expressions import Reader
from ..problems.files.loading import read_document, read_mandate
from ..problems.files.shorthand import parse_measure
from ..problems.files.universe import Universe
from ..problems.problem import Problem
from ..safe_text import csv_cell
from ..scenarios.errors import InputError, warn
from ..scenarios.files import read_values
from ..scenarios.files.formats.sources import as_path, naming
from ..scenarios.files.histories import Reading
from ..scenarios.labels import align, list_labels, require_unique, show_label
from ..scenarios.scenario_set import Scenarios
from .flags import Data, given, spelled
from .terminal import note

_WINDOW = ("start", "end", "last")
_UNITS = {"%": 100, "bp": 10_000, "bps": 10_000, "": 1}


@dataclass(frozen=True)
class Source:
    """FILE: a problem, which has no objective if FILE is data, and the files of its scenarios.

    `history` is every row, whatever the window. `lookback` is a problem file's own `last`.
    """

    problem: Problem
    history: Scenarios
    is_mandate: bool = False
    cases: dict[str, Problem] = dataclasses.field(default_factory=dict)
    groups: dict[str, list[Any]] = dataclasses.field(default_factory=dict)
    paths: list[Path] = dataclasses.field(default_factory=list)
    reading: dict[str, Any] = dataclasses.field(default_factory=dict)
    window: dict[str, Any] = dataclasses.field(default_factory=dict)
    lookback: int | None = None
    _read: Reading | None = None

    def read(self) -> Reading | None:
        """What the data files hold, gaps and all. Simulated and saved scenarios have none."""
        return self._read or (read_data(self.paths, self.reading) if self.paths else None)

    def universe(self, groups: str | None) -> Universe:
        """The assets, with the problem file's groups and those in the file `groups`."""
        universe = Universe.of(groups, self.problem.assets.tolist())
        return dataclasses.replace(universe, members=self.groups | universe.members)


def open_source(data: Data, *, in_time: bool = False, ragged: bool = False) -> Source:
    """Read FILE, and say how. The flags' window replaces a problem file's.

    A command that moves `in_time` takes the file's `last` as its lookback, and keeps the earlier
    rows. If `ragged`, the caller deals with the gaps and the window, from `Source.read`.
    """
    window = given(data, *_WINDOW)
    reading = {k: v for k, v in given(data).items() if k not in ("file", *_WINDOW)}
    is_mandate, paths = data.file.suffix.lower() == ".toml", [data.file]
    stated: dict[str, Any] = {}
    if is_mandate:
        if reading:
            flags = list_labels(map(spelled, reading))
            raise InputError(f"A problem file says how to read its data: put {flags} under [data].")
        paths, reading, stated = _stated_data(data.file)
    for field, names in given(data, "assets", "exclude").items():
        reading[field] = [name.strip() for name in names.split(",") if name.strip()]
    if data.sheet is not None and data.sheet.isdecimal() and len(data.sheet) < 4:
        reading["sheet"] = int(data.sheet)  # A longer number is a name, such as a year.
    lookback, read = stated.pop("last", None) if in_time else None, None
    if is_mandate and not (paths and (window or in_time)):
        mandate = read_mandate(data.file)
        history = mandate.history
    else:
        filled = ragged and reading.get("missing", "error") == "error"
        read = read_data(paths, reading | {"missing": "fill-forward"} if filled else reading)
        history = read.scenarios
    if not ragged:
        note(f"Read {data.file.name}: {history.description or f'{len(history):,} scenarios'}.")
    flagged, window = bool(window), window or stated
    rows = history.window(**window) if window and not ragged else history
    if len(rows) < len(history):
        first, last = map(show_label, rows.index[[0, -1]])
        note(f"Using {len(rows):,} scenarios, from {first} to {last}.")
        if read is not None:
            _doubt_dropped(read.table, rows)
    files = paths, reading, window, lookback, read
    source = Source(Problem(rows), history, is_mandate, {}, {}, *files)
    if not is_mandate:
        return source
    if flagged or in_time:
        mandate = read_mandate(data.file, rows)
    parts: Any = {"problem": mandate.problem, "cases": mandate.cases, "groups": mandate.groups}
    return dataclasses.replace(source, **parts)


def _doubt_dropped(table: pd.DataFrame, rows: Scenarios) -> None:
    """Gaps are dealt with before the window is cut, so an asset can go for gaps outside it."""
    dropped = table.loc[table.index.isin(rows.index), ~table.columns.isin(rows.assets)]
    if len(whole := dropped.columns[dropped.notna().all()]):
        warn(
            f"Dropped for gaps outside the rows in use: {list_labels(whole)}. To keep them, "
            "pass --missing drop-rows."
        )


def _stated_data(path: Path) -> tuple[list[Path], dict[str, Any], dict[str, Any]]:
    """A problem file's data files, how it reads them, and its window."""
    path = as_path(path)
    with naming(path):
        data = schema.validate(read_document(path)).data
    if data is None:
        return [], {}, {}
    paths = [path.parent / os.path.expanduser(name) for name in data.file or ()]
    return paths, data.reading, data.window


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
            values = read_values(text)
        known = {csv_cell(show_label(asset)): asset for asset in assets}
        values = values.rename(known | {show_label(asset): asset for asset in assets})
        require_unique(values.index, "the assets")
    return values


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
