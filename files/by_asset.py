"""`read_values` and `read_groups`: files that say one thing about each asset."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError, warn
from ..core.labels import list_labels, require_unique
from ..core.text import plain
from .cells.numbers import is_gap, is_number, is_percent
from .cells.words import (
    AMOUNTS,
    ASSETS,
    DATES,
    GROUPS,
    IDENTIFIERS,
    ROW_LABELS,
    TOTALS,
    best_named,
    find_name,
    spelling,
    word,
)
from .formats.blocks import Block, make_block
from .formats.grid import Grid, filled, is_remark
from .options import Options, PathLike
from .records import HEADER_WITHIN, column_numbers, open_grid, parts_of_one, records_below

_HEADINGS = frozenset(ASSETS + AMOUNTS + GROUPS)
_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1, "ss": -1}
_NOT_FRACTIONS = ("shares", "quantity", "qty", "units", "price", "market value")
_CLASSES = ("stock", "fund", "value")  # Headings that name assets and groups too.
_SIDE_FILLERS = re.compile(r"^(sell|sold) | (sale|sell|position)$")
_UNSIGNED = re.compile(r"price|close|last|cost|return|forecast")
_CODE = re.compile(r"[A-Z0-9^][A-Z0-9.=/_ -]*( Equity| Index)?")


def read_values(
    path: PathLike | pd.DataFrame,
    column: str | None = None,
    *,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> pd.Series[float]:
    """A number for each asset: holdings, weights, forecasts or last prices.

    The file has a row per asset, with or without a header, or one row of numbers under the assets'
    names. Names stay text, `12%` is 0.12, and so is 12 under a heading such as `Weight (%)`.

    Args:
        column: The column to read, if the file has a header and several hold numbers.
        decimal: The decimal mark, "." or ",", if no number in the file shows it.
        sheet: A worksheet's name, or its number from 1.
    """
    with open_grid(path, Options(decimal=decimal, sheet=sheet)) as grid:
        block = _one_wide_row(grid) or _listing(grid, column, numeric=True)
        asset = _asset_column(block, numeric=True)
        places = [p for p in range(len(block.columns)) if p != asset]
        numeric = [place for place in places if block.content(place) == "numbers"]
        place = _chosen_column(block, numeric or places, column)
        heading = word(block.header[0][place]) if block.header else ""
        if len(numeric) == 1 and heading not in _NOT_FRACTIONS:
            above = [
                row for row in grid.rows[: grid.lines.index(block.lines[0])] if filled(row) == 1
            ]
            block = replace(block, title=", ".join(map("".join, above)))
        values = column_numbers(block, place, decimal)
        kept = ~_totals(block, block.columns[asset], values)
        block, values = block.take(kept), values[kept]
        names = _asset_names(block, asset)
        if np.isnan(values).any():
            raise InputError(
                f"There is no number for {list_labels(names[np.isnan(values)])} (line "
                f"{block.lines[np.isnan(values)][0]}). Write one, or remove the line."
            )
        _check_unit(block, place, values)
        if not _UNSIGNED.search(heading):
            _check_sides(block, asset, values)
        return pd.Series(values, names, name=block.header[0][place] if block.header else None)


def read_groups(
    path: PathLike | pd.DataFrame, column: str | None = None, *, sheet: str | int | None = None
) -> dict[str, str]:
    """The group of each asset, from a row per asset. An asset whose group is blank is left out.

    Args:
        column: The column of groups, if several could be.
        sheet: A worksheet's name, or its number from 1.
    """
    with open_grid(path, Options(sheet=sheet)) as grid:
        block = _listing(grid, column, numeric=False)
        asset = _asset_column(block, numeric=False)
        block = block if block.header else _under_unknown_header(block, asset)
        places = [p for p in range(len(block.columns)) if p != asset and any(block.columns[p])]
        named = [p for p in places if block.header and word(block.header[0][p]) in GROUPS]
        groups = block.columns[_chosen_column(block, named or places, column)]
        # TECH beside Tech would otherwise slip out of the group's limit.
        usual = {spelling(g): str(g) for g, _ in reversed(Counter(groups).most_common())}
        pairs = zip(_asset_names(block, asset), groups, strict=True)
        return {name: usual[spelling(group)] for name, group in pairs if group}


def _under_unknown_header(block: Block, asset: int) -> Block:
    """Know a header in any language by its looks: words over codes, and a group of its own."""
    first, names = [str(cells[0]) for cells in block.columns], block.columns[asset]
    recurs = any(cells[0] and cells[0] in cells[1:] for cells in block.columns)
    if len(names) < 3 or recurs or _CODE.fullmatch(names[0]) or len(set(first)) == 1:
        return block
    line = f"Line {block.lines[0]} ({list_labels(filter(None, first))})"
    advice = "To settle it, head the columns 'asset' and 'group'."
    if all(map(_CODE.fullmatch, names[1:])):
        warn(f"{line} was taken for a header. {advice}")
        return replace(block.take(slice(1, None)), header=[first])
    if any(len(set(cells)) < len(cells) for cells in block.columns):
        warn(f"{line} was taken for an asset, but may be a header. {advice}")
    return block


def _one_wide_row(grid: Grid) -> Block | None:
    """A row of names over a row of numbers, as a row per asset; None for any other shape."""
    places = [place for place, row in enumerate(grid.rows) if not all(map(is_gap, row[1:]))]
    numeric = [place for place in places if any(map(is_number, grid.rows[place]))]
    if len(places) < 2 or numeric not in (places[-1:], places[-2:]):
        return None
    names, cells, line = grid.rows[places[-2]], grid.rows[places[-1]], grid.lines[places[-1]]
    # A fraction is neither a date nor a code, though DAY or Stock stands above it.
    corner = word(names[0]) if not _is_fraction(cells[0]) or not names[0] else None
    labelled = corner in ("", "portfolio", *DATES) or word(cells[0]) in AMOUNTS
    listed = corner in ASSETS and (corner not in _CLASSES or word(names[-1]) in AMOUNTS)
    if not labelled and (listed or not (is_number(cells[0]) or is_gap(cells[0]))):
        return None
    # Numbers in both rows are two assets' rows, unless the upper ones are several codes.
    codes = all(name.isdecimal() for name in names if is_number(name)) and filled(names) > 2
    codes = codes and all(filled(grid.rows[place]) < filled(names) for place in places[:-2])
    if (len(numeric) > 1 and not codes) or (labelled and filled(names[1:]) < 2 and not names[0]):
        return None
    wide = make_block([names], [cells], [line], grid.separator)
    pairs = [[name, column[0]] for name, column in zip(wide.header[0], wide.columns, strict=True)]
    rows = [pair for pair in pairs[labelled:] if any(pair)]
    return make_block([], rows, [line] * len(rows), grid.separator)


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and bool(re.match(r"-|0?[.,]|.*%", cell))


def _listing(grid: Grid, column: str | None, numeric: bool) -> Block:
    """The rows of assets, under their header if they have one, and without their numbering."""
    block = _rows_of_assets(grid, column, numeric)
    if (
        len(block.columns) < 3
        or not block.header
        or word(block.header[0][0]) not in ("", *ROW_LABELS)
    ):
        return block
    cells, others = list(block.columns[0]), range(1, len(block.columns))
    counts = any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))
    named = block.content(1) == "text" or word(block.header[0][1]) in ASSETS
    return block.select(others) if counts and named else block


def _rows_of_assets(grid: Grid, column: str | None, numeric: bool) -> Block:
    counts = [0 if is_remark(row) else filled(row) for row in grid.rows]
    widths = Counter(count for count in counts if count > 1)
    if not widths:
        raise InputError("Expected two columns, the assets and a value for each, but found one.")
    width = max(widths, key=lambda count: (widths[count], count))
    first = next(place for place, count in enumerate(counts) if count >= width)
    head = grid.rows[:HEADER_WITHIN]
    known = [sum(word(cell) in _HEADINGS for cell in row) * _may_head(row) for row in head]
    known = [
        count + 2 * (column in row[1:]) * _may_head(row)
        for count, row in zip(known, head, strict=True)
    ]
    best = max(range(len(head)), key=lambda place: (known[place], counts[place]))
    # Further down, one such word is more likely the name of an asset or a group.
    wide_enough = counts[best] >= width or (counts[best] and not head[best][0])
    heads = numeric or (best <= first and not _is_like_an_entry(head[best], grid.rows[best + 1 :]))
    if known[best] > 1 or (known[best] and wide_enough and heads):
        return records_below(grid, best)
    if first and not grid.rows[first - 1][0] and filled(grid.rows[first - 1]) == width - 1:
        return records_below(grid, first - 1)
    if numeric and _may_head(grid.rows[first]):
        return records_below(grid, first)
    # An asset whose value is blank is not a title.
    while first and not grid.follows_blank(first) and _is_bare_name(grid.rows[first - 1]):
        first -= 1
    return records_below(grid, None, first)


def _is_like_an_entry(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row such as `VTV, Value` gives an asset's group, though it holds a heading."""
    if not row[0] or any(word(cell) in _HEADINGS and word(cell) not in _CLASSES for cell in row):
        return False
    recurs = any(other[1:] == row[1:] and other[0] != row[0] for other in below)
    return recurs or bool(_CODE.fullmatch(row[0]) and word(row[0]) not in _CLASSES)


def _is_bare_name(row: list[str]) -> bool:
    return len(row) > 1 and " " not in row[0] and not is_remark(row)


def _may_head(row: list[str]) -> bool:
    cells = [cell for cell in row[1:] if cell]
    if word(row[0]) in IDENTIFIERS and cells and all(re.fullmatch(r"20\d\d", c) for c in cells):
        return True
    figures = any(is_number(c) or re.search(r"\d[.,]\d|^[-+]?inf(inity)?$", c, re.I) for c in cells)
    return not figures and not all(map(is_gap, cells))


def _asset_column(block: Block, numeric: bool) -> int:
    named = best_named(block.header[0], ASSETS) if block.header else None
    if named is not None:
        return named
    contents = [block.content(place) for place in range(len(block.columns))]
    if numeric and "text" in contents:
        return contents.index("text")
    if "dates" in contents:
        raise InputError("This is a history, with a row per date. Expected a row per asset.")
    return next(place for place, cells in enumerate(block.columns) if any(cells))


def _chosen_column(block: Block, places: list[int], column: str | None) -> int:
    names = block.header[0] if block.header else [str(p + 1) for p in range(len(block.columns))]
    places = [place for place in places if any(block.columns[place])]
    if column is not None:
        return find_name(column, names, "column")
    if not places:
        raise InputError("There is nothing beside the names of the assets.")
    if len(places) > 1:
        choices = list_labels((names[place] for place in places), 12)
        raise InputError(
            f"Cannot tell which column to read: {choices}.",
            kind="ambiguous",
            argument="column",
            advice="Name it with column=.",
        )
    return places[0]


def _totals(block: Block, names: Any, values: Any) -> Any:
    """Marks a last row that adds up the others. An asset may be called TOTAL too."""
    marks = np.zeros(len(names), dtype=bool)
    above, last = np.nansum(values[:-1]), values[-1]
    adds_up = np.isclose(above, last, rtol=2e-3) and (len(names) > 2 or not names[-1].isupper())
    if word(names[-1]) in TOTALS:
        marks[-1] = len(names) > 1 and (adds_up or np.isnan(last) or not names[-1].isupper())
        completes = np.isclose(above + last, 1, rtol=2e-3)
        if marks[-1] and not np.isnan(last) and (completes or not adds_up):
            doubt = "the weights sum to 1 with it" if adds_up else "is not the sum of those above"
            warn(
                f"Line {block.lines[-1]} ({names[-1]}) was left out as a summary, but {doubt}. If "
                "it is an asset, move it up."
            )
    elif is_gap(names[-1]) and not names[-1].isalpha() and len(names) > 1:
        named = any(word(cells[-1]) in TOTALS for cells in block.columns)
        marks[-1] = named or (adds_up and len(names) > 2)
    return marks


def _asset_names(block: Block, place: int) -> pd.Index[str]:
    names = pd.Index(list(map(str, block.columns[place])))
    if "" in names:
        raise InputError(f"Line {block.lines[names == ''][0]} names no asset.")
    require_unique(names, "the assets")
    return names


def _check_unit(block: Block, place: int, values: Any) -> None:
    signed = np.array([is_percent(cell) for cell in block.columns[place]])
    if (parts := parts_of_one(block, place)) > 1:
        if not signed.any() and np.isclose(values.sum() * parts, 1, rtol=1e-3):
            raise InputError(
                f"The heading or title says {'percent' if parts == 100 else 'basis points'}, but "
                "the numbers sum to 1 like fractions. Take that out, or write each number with a "
                "percent sign."
            )
    elif signed.any() and (bare := ~signed & (np.abs(values) >= 1)).any():
        raise InputError(
            f"Line {block.lines[bare][0]}: {block.columns[place][bare][0]!r} has no percent sign, "
            "but other numbers do. Write them all alike."
        )


def _check_sides(block: Block, asset: int, values: Any) -> None:
    """Some brokers write a short position as a positive size, and its side in another column."""
    if (values < 0).any():
        return
    for other, cells in enumerate(block.columns):
        sides = np.array([_SIDES.get(_SIDE_FILLERS.sub("", plain(cell)), 0) for cell in cells])
        marked = (sides != 0) | np.array(list(map(is_gap, cells)))
        shorts = (sides < 0) & (values > 0)
        if other != asset and marked.all() and shorts.any():
            raise InputError(
                f"Line {block.lines[shorts][0]} is marked {cells[shorts][0]!r}, but its number is "
                "positive. Give short positions a minus sign, or remove that column if it means "
                "something else."
            )
