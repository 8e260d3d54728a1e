"""From a block to a panel: a row per date or scenario and a column per asset."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.arrays import Array, Indices, Labels, Mask
from ..core.dates import is_month
from ..core.errors import InputError, warn
from ..core.labels import list_labels, require_unique, show_label
from .cells.numbers import is_gap, is_number, is_percent
from .cells.words import DATES, ROW_LABELS, find_name, word
from .formats.blocks import Block
from .headers import Choice, choose_columns, column_names, value_field, with_tickers
from .long_tables import differ, pivot
from .options import Options
from .roles import Roles, find_roles

_BARS_INSPECTED = 250
_GAP_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
PROBABILITY = object()  # The label of the probabilities while they travel with the assets.


@dataclass(frozen=True)
class Panel:
    """A file's numbers, with what its words say about them and what was done to them.

    `signed` names the assets that were written with percent signs, and so are decimals now.
    `excluded` names the columns that were left unread at the user's wish.
    """

    frame: pd.DataFrame
    field: str = ""
    title: str = ""
    signed: frozenset[Hashable] = frozenset()
    notes: list[str] = dataclasses.field(default_factory=list)
    excluded: frozenset[str] = frozenset()


def side_by_side(block: Block) -> list[Block]:
    """The block, or its parts if each asset has a column of dates of its own."""
    width = len(block.columns)
    contents = [block.content(place) for place in range(width)]
    starts = [place for place in range(width) if contents[place] == "dates"]
    bounds = list(zip(starts, [*starts[1:], width], strict=False))
    if len(bounds) < 2 or not all("numbers" in contents[start:end] for start, end in bounds):
        return [block]
    names = column_names(block.header, width)
    headings = {re.sub(r"[\d ]", "", word(names[start])) for start in starts} - {""}
    shapes = {contents[start:end].count("numbers") for start, end in bounds}
    # Unlike headings over unlike parts are facts about one row, such as an ex-dividend date.
    if len(headings) > 1 and len(shapes) > 1:
        return [block]
    parts = []
    for start, end in bounds:
        part = block.select(range(start, end))
        header = [
            [row[0], row[0], *row[2:]] if not any(row[1:]) and word(row[0]) not in DATES else row
            for row in part.header
        ]
        used = np.any([part.texts(place) != "" for place in range(end - start)], axis=0)
        parts.append(replace(part.take(used), header=header))
    return parts


def to_panel(block: Block, options: Options, name: str) -> Panel:
    """The block's assets. `name` serves for one that the file does not name."""
    names = column_names(block.header, len(block.columns))
    block.require_calculated(0)
    excluded = frozenset(names) & set(map(str, options.exclude))
    roles = find_roles(block, names, options)
    if roles.asset is None and not {names[place] for place in roles.values} <= excluded:
        roles = replace(roles, values=[p for p in roles.values if names[p] not in excluded])
    choice = _choose(block, names, roles, options)
    labels: dict[int, Hashable] = dict(choice.assets)
    if len(labels) == 1 and not any(labels.values()):
        labels = dict.fromkeys(labels, name)
    elif not any(labels.values()):
        labels = {place: order for order, place in enumerate(labels)}
    elif "" in labels.values():
        place = list(labels)[list(labels.values()).index("")]
        raise InputError(f"Column {place + 1} holds numbers but has no name. Name or remove it.")
    require_unique(pd.Index(list(labels.values())), "the header")
    shown = {place: choice.field or str(label) for place, label in labels.items()}
    signed = {labels[place] for place in labels if _is_signed(block, place, shown[place])}
    if roles.probability is not None:
        labels[roles.probability], shown[roles.probability] = PROBABILITY, "probability"
    _refuse_text(block, labels)
    values = np.array(block.numbers(shown, options.decimal)).T
    notes = block.notes + _notes(block, names, roles, choice) + _blank_gap_codes(values)
    frame = pd.DataFrame(values, roles.index, pd.Index(list(labels.values())), copy=False)
    if not choice.field and options.assets is None:
        _refuse_bars(frame)
        _refuse_months(frame)
    if roles.asset is not None:
        stated = None if roles.probability is None else values[:, 1]
        frame, chances = pivot(block, roles.asset, roles.index, values[:, 0], stated)
        signed = set(frame.columns) if signed else set()
        if chances is not None:
            frame[PROBABILITY] = chances
    else:
        _warn_of_disorder(frame.index, block.lines)
    units = [row for row in block.header if row is not names]
    title = " ".join([block.title, *dict.fromkeys(cell for row in units for cell in row)])
    return Panel(_in_order(frame), choice.field, title, frozenset(signed), notes, excluded)


def _choose(block: Block, names: list[str], roles: Roles, options: Options) -> Choice:
    places = roles.values
    if roles.asset is not None:
        own = [names[place] for place in places]
        chosen = value_field(own, options.column)
        return Choice({places[own.index(chosen)]: ""}, chosen)
    if options.column is not None and not any(names):
        # Columns without names are numbered from 0, as assets and in messages.
        numbers = [str(order) for order in range(len(places))]
        return Choice({places[find_name(options.column, numbers, "column")]: ""})
    wanted = {place: names[place] for place in places if names[place] in (options.assets or ())}
    are_columns = sorted(wanted.values()) == sorted(map(str, options.assets or ()))
    if wanted and are_columns and options.column is None:
        return Choice(wanted)
    choice = choose_columns(block.header, names, places, options.column)
    if choice.left_out and not choice.field:
        levels = {place: np.abs(np.nan_to_num(block.figures(place))).max() for place in places}
        choice = with_tickers(choice, {place: names[place] for place in places}, levels)
    if choice.doubtful:
        warn(
            f"Left out the columns {list_labels(choice.left_out)} as further facts about the "
            "assets.",
            argument="assets",
            advice="To settle it, list the assets with assets=, or name the column of values "
            "with column=.",
        )
    return choice


def _notes(block: Block, names: list[str], roles: Roles, choice: Choice) -> list[str]:
    notes = [f"column {choice.field!r}"] if choice.field else []
    heading = names[roles.labels[0]] if roles.labels else ""
    if word(heading) not in ("", *ROW_LABELS) and block.content(roles.labels[0]) == "numbers":
        notes.append(f"rows labelled by the column {heading!r}")
    left_out = [*choice.left_out, *(names[p] or f"column {p + 1}" for p in roles.unused)]
    return notes + ([f"left out the columns {list_labels(left_out, 3)}"] if left_out else [])


def _refuse_text(block: Block, labels: dict[int, Hashable]) -> None:
    """A column that is mostly not numbers has no one cell to blame, and may be no asset."""
    for place, label in labels.items():
        if len(labels) > 1 and block.content(place) == "text":
            cells = block.texts(place)
            row = next(n for n, cell in enumerate(cells) if not (is_gap(cell) or is_number(cell)))
            raise InputError(
                f"{cells[row][:60]!r} is not a number, like most of the column.",
                place=f"Line {block.lines[row]}, column {label!r}",
                argument="assets",
                advice="Correct the column or, if it is no asset, list the others with assets=.",
            )


def _is_signed(block: Block, place: int, name: str) -> bool:
    if not block.has_percent_signs(place):
        return False
    for cell, line in zip(block.columns[place], block.lines, strict=True):
        if not is_percent(cell) and re.search("[1-9]", cell) and is_number(cell):
            raise InputError(
                f"Line {line}, column {name!r}: {cell!r} has no percent sign, but other numbers "
                "in the column do. Write them all alike."
            )
    return True


def _refuse_bars(frame: pd.DataFrame) -> None:
    """Know one asset's open, high, low and close by their shape, whatever they are called."""
    if not 4 <= frame.shape[1] <= 12:
        return
    bars = frame.iloc[:_BARS_INSPECTED].dropna().to_numpy()
    if len(bars) < 20:
        return
    at_most: Mask = bars[:, :, None] <= bars[:, None, :]
    below, crossings = np.asarray(at_most.all(axis=0)), np.diff(at_most, axis=0).mean(axis=0)
    for low, high in np.argwhere(below & ~below.T):
        inner = np.flatnonzero(below[low] & below[:, high])
        step = np.median(np.abs(np.diff(bars[:, low])))
        tight = np.median(bars[:, high] - bars[:, low]) < 5 * step and bars[:, low].min() > 0
        inner = np.setdiff1d(inner, [low, high])
        if tight and (crossings[np.ix_(inner, inner)] > 0.3).any():
            raise InputError(
                f"These look like one asset's prices, between a low ({frame.columns[low]}) and a "
                f"high ({frame.columns[high]}). The columns are {list_labels(frame.columns, 12)}.",
                kind="ambiguous",
                argument="column",
                advice="Name the close with column=, or list the columns with assets= if they "
                "are assets.",
            )


def _refuse_months(frame: pd.DataFrame) -> None:
    if frame.shape[1] < 20 and sum(is_month(str(name)) for name in frame.columns) >= 10:
        raise InputError(
            "The columns are months, as in a fund's track record. Give each month a row, and each "
            "asset a column."
        )


def _blank_gap_codes(values: Array) -> list[str]:
    """Make gaps of codes such as -99.99, unless other losses are as large."""
    low = values < -99.9
    found = values[low]
    if not found.size or not np.isin(found, _GAP_CODES).all():
        return []
    values[low] = np.nan
    return [f"took {list_labels(f'{code:g}' for code in np.unique(found))} as a gap"]


def _warn_of_disorder(index: Labels, lines: Indices) -> None:
    if not isinstance(index, pd.DatetimeIndex):
        return
    if index.is_monotonic_increasing or index.is_monotonic_decreasing:
        return
    fresh = np.flatnonzero(~index.duplicated())
    forward = index[fresh[1:]] > index[fresh[:-1]]
    steps_against = np.flatnonzero(forward != (forward.mean() >= 0.5))
    if steps_against.size:
        before, after = fresh[steps_against[0]], fresh[steps_against[0] + 1]
        warn(
            f"The dates are out of order, and were sorted: {show_label(index[after])} follows "
            f"{show_label(index[before])} on line {lines[after]}. Check that they are right."
        )


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Oldest first, with each date once."""
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex):
        counts_down = index.dtype.kind == "i" and index.is_monotonic_decreasing
        return frame.iloc[::-1] if counts_down else frame
    frame = frame if index.is_monotonic_increasing else frame.sort_index(kind="stable")
    again = np.flatnonzero(frame.index.duplicated())
    if not again.size or PROBABILITY in frame.columns:
        return frame
    values = frame.to_numpy()
    clash = again[differ(values[again], values[again - 1]).any(axis=1)]
    if clash.size:
        raise InputError(
            f"Repeated dates with different values: {list_labels(frame.index[clash].unique())}. "
            "Remove the wrong rows. If each row is one asset's, add a column named 'asset'."
        )
    warn(f"Repeated dates, each kept once: {list_labels(frame.index[again].unique(), 3)}.")
    return frame.loc[~frame.index.duplicated()]
