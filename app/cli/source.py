"""FILE, with the flags that say how to read it and which rows to use."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.arrays import Labels
from ..core.errors import InputError, advising, naming, warn
from ..core.labels import list_labels, show_label
from ..files.formats.sources import as_path
from ..files.histories import Reading
from ..problems.files import validation
from ..problems.files.data import as_keys, read_data
from ..problems.files.loading import read_document, read_mandate
from ..problems.files.mandate import Mandate
from ..problems.files.universe import Universe
from ..problems.problem import Problem
from ..scenarios.scenario_set import Scenarios, unchecked
from .flags import Data, given, spelled
from .inputs import currency_options, groups_of
from .terminal import note

_WINDOW = ("start", "end", "last")
_USUAL_LOOKBACK = 500


@dataclass(frozen=True, kw_only=True)
class Source(Mandate):
    """What FILE says, and how its scenarios were read. If FILE is data, there is no objective.

    `history` is every row, whatever the window. `lookback` is the number of rows that a walk or a
    backtest sees at a time, unless a flag says otherwise: a problem file's own `last`.
    """

    paths: list[Path]
    reading: dict[str, Any]
    window: dict[str, Any]
    is_mandate: bool = False
    lookback: int = _USUAL_LOOKBACK
    _read: Reading | None = None

    def read(self) -> Reading | None:
        """What the data files hold, gaps and all. Simulated and saved scenarios have none."""
        return self._read or (read_data(self.paths, self.reading) if self.paths else None)

    def universe(self, groups: str | None, assets: Labels | None = None) -> Universe:
        """The assets, with the problem file's groups and those in the file `groups`."""
        listed = None if groups is None else groups_of(groups)
        universe = Universe.of(listed, list(self.problem.assets if assets is None else assets))
        return dataclasses.replace(universe, members=self.groups | universe.members)


def open_source(data: Data, *, in_time: bool = False, ragged: bool = False) -> Source:
    """Read FILE, and say how. The flags' window replaces a problem file's.

    A command that moves `in_time` takes the file's `last` as its lookback, and keeps the earlier
    rows. If `ragged`, the caller deals with the gaps and the window, from `Source.read`.
    """
    if data.file.suffix.lower() == ".toml":
        source = _open_problem_file(data, in_time, ragged)
    else:
        source = _open_data(data, ragged)
    return _with_overlays(source, data.overlays)


def _open_data(data: Data, ragged: bool) -> Source:
    paths, window = [data.file], given(data, *_WINDOW)
    reading = _reading_flags(data) | currency_options(data)
    for field, names in given(data, "assets", "exclude", "references").items():
        reading[field] = _names(names)
    if data.sheet is not None and data.sheet.isdecimal() and len(data.sheet) < 4:
        reading["sheet"] = int(data.sheet)  # A longer number is a name, such as a year.
    read = _read(paths, reading, window, ragged)
    history = read.scenarios
    rows = history if ragged else _rows_in_use(data.file, history, window, read)
    return Source(Problem(rows), history, paths=paths, reading=reading, window=window, _read=read)


def _open_problem_file(data: Data, in_time: bool, ragged: bool) -> Source:
    if typed := _reading_flags(data):
        flags = list_labels(map(spelled, typed))
        raise InputError(f"A problem file says how to read its data: put {flags} under [data].")
    path = as_path(data.file)
    with naming(path):
        stated = validation.validate(read_document(path)).data
    paths, reading = stated.reading(path.parent)
    window, flagged = stated.window, given(data, *_WINDOW)
    lookback = window.pop("last", _USUAL_LOOKBACK) if in_time else _USUAL_LOOKBACK
    window = flagged or window
    has_other_rows = bool(flagged) or in_time
    read = None
    if paths and has_other_rows:
        with advising(as_keys):
            read = _read(paths, reading, window, ragged)
        history = read.scenarios
    else:
        mandate = read_mandate(path)
        history = mandate.history
    rows = history if ragged else _rows_in_use(path, history, window, read)
    if has_other_rows:
        mandate = read_mandate(path, rows.compound() if stated.compound and not in_time else rows)
    return Source(
        **vars(dataclasses.replace(mandate, history=history)),
        paths=paths,
        reading=reading,
        window=window,
        is_mandate=True,
        lookback=lookback,
        _read=read,
    )


def _reading_flags(data: Data) -> dict[str, Any]:
    others = ("file", "overlays", *_WINDOW)
    return {name: value for name, value in given(data).items() if name not in others}


def _rows_in_use(
    file: Path, history: Scenarios, window: dict[str, Any], read: Reading | None
) -> Scenarios:
    """Cut the window, and say what was read and what is used of it."""
    note(f"Read {file.name}: {history.description or f'{len(history):,} scenarios'}.")
    rows = history.window(**window) if window else history
    if len(rows) < len(history):
        first, last = map(show_label, rows.index[[0, -1]])
        note(f"Using {len(rows):,} scenarios, from {first} to {last}.")
        if read is not None:
            _doubt_dropped(read.table, rows)
    return rows


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _with_overlays(source: Source, text: str | None) -> Source:
    """`--overlays` replaces a problem file's, in its cases and periods too."""
    if text is None:
        return source
    with naming("--overlays"):
        overlays = list(map(source.universe(None).asset, _names(text)))
        base = source.problem.with_overlays(overlays)

        def changed(problem: Problem) -> Problem:
            return base if problem is source.problem else problem.with_overlays(overlays)

        cases = {name: changed(case) for name, case in source.cases.items()}
        periods = {label: changed(period) for label, period in source.plan.periods.items()}
    plan = dataclasses.replace(source.plan, periods=periods)
    return dataclasses.replace(source, problem=base, cases=cases, plan=plan)


def _read(paths: list[Path], how: dict[str, Any], window: dict[str, Any], ragged: bool) -> Reading:
    """Gaps need no policy if the caller deals with them, or if they lie outside the window."""
    if how.get("missing", "error") != "error":
        return read_data(paths, how)
    if ragged:
        return read_data(paths, how, ragged=True)
    try:
        return read_data(paths, how)
    except InputError as error:
        if window and error.kind == "gaps":
            with suppress(InputError):
                read = read_data(paths, how | {"missing": "drop-rows"})
                if cut(returns_of(read.table, read.are_prices), window).notna().all(axis=None):
                    return read
        raise


def returns_of(table: pd.DataFrame, are_prices: bool) -> pd.DataFrame:
    """The returns of a table, with its gaps kept."""
    return (table / table.shift() - 1).iloc[1:] if are_prices else table


def cut(returns: pd.DataFrame, window: dict[str, Any]) -> pd.DataFrame:
    """`Scenarios.window`, for returns that may have gaps."""
    rows = unchecked(returns.to_numpy(), returns.index, returns.columns)
    return rows.window(**window).returns if window else returns


def _doubt_dropped(table: pd.DataFrame, rows: Scenarios) -> None:
    """Gaps are dealt with before the window is cut, so an asset can go for gaps outside it."""
    dropped = table.loc[table.index.isin(rows.index), ~table.columns.isin(rows.assets)]
    dropped = dropped.drop(columns=list(rows._references))
    if len(whole := dropped.columns[dropped.notna().all()]):
        warn(
            f"Dropped for gaps outside the rows in use: {list_labels(whole)}. To keep them, "
            "pass --missing drop-rows."
        )
