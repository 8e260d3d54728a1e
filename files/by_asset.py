"""`read_values` and `read_groups`: files that say one thing about each asset."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array, Cells
from ..core.errors import InputError, warn
from ..core.labels import list_labels, require_unique
from .cells.numbers import is_percent
from .cells.words import (
    ASSETS,
    CURRENCIES,
    GROUPS,
    PRICES,
    find_name,
    spelling,
    word,
)
from .currencies import counts_shares, position_currencies, require_one_currency, row_currencies
from .formats.blocks import Block
from .listings import chosen_table, listing, one_wide_row, under_unknown_header
from .options import Options, PathLike
from .records import column_numbers, open_grid, parts_of_one, with_title
from .statements import check_sides, total_rows, with_cash

_NOT_FRACTIONS = ("shares", "quantity", "qty", "units", "price", "market value")


def read_values(
    path: PathLike | pd.DataFrame,
    column: str | None = None,
    *,
    decimal: str | None = None,
    sheet: str | int | None = None,
    table: int | None = None,
    encoding: str | None = None,
) -> pd.Series[float]:
    """A number for each asset: holdings, weights, forecasts or last prices.

    The file has a row per asset, with or without a header, or one row of numbers under the assets'
    names. Names stay text, `12%` is 0.12, and so is 12 under a heading such as `Weight (%)`.

    Args:
        column: The column to read, if the file has a header and several hold numbers.
        decimal: The decimal mark, "." or ",", if no number in the file shows it.
        sheet: A worksheet's name, or its number from 1.
        table: Which of a statement's tables, counting from 1. By default, the one of positions.
        encoding: A text file's encoding, such as "cp1250". By default it is detected.
    """
    options = Options(decimal=decimal, sheet=sheet, table=table, encoding=encoding)
    return read_amounts(path, column, options).values


class Amounts(NamedTuple):
    """A number for each asset, and the currency of those whose row tells it."""

    values: pd.Series[float]
    currencies: dict[str, str]


def read_amounts(
    path: PathLike | pd.DataFrame, column: str | None, options: Options, *, mixed: bool = False
) -> Amounts:
    """`read_values`. Amounts of money may be in `mixed` currencies if the caller converts them."""
    decimal = options.decimal
    with open_grid(path, options) as whole:
        grid = chosen_table(whole, options.table)
        block = one_wide_row(grid) or listing(grid, column, numeric=True)
        asset = asset_column(block, numeric=True)
        places = [p for p in range(len(block.columns)) if p != asset]
        numeric = [place for place in places if block.content(place) == "numbers"]
        place = _chosen_column(block, numeric or places, column)
        if place == asset:
            raise InputError(f"No column other than {column!r} names the assets. Add one.")
        if len(numeric) == 1 and word(block.heading(place)) not in _NOT_FRACTIONS:
            block = with_title(block, grid)
        values = column_numbers(block, place, decimal)
        kept = ~total_rows(block, asset, place, values)
        block = block.take(kept)
        values = with_cash(block, asset, place, values[kept], decimal)
        names = asset_names(block, asset)
        if np.isnan(values).any():
            raise InputError(
                f"There is no number for {list_labels(names[np.isnan(values)])} (line "
                f"{block.lines[np.isnan(values)][0]}). Write one, or remove the line."
            )
        _check_unit(block, place, values)
        check_sides(block, asset, place, values)
        if not mixed:
            require_one_currency(with_title(block, grid), place)
        series = pd.Series(values, names, name=block.header[0][place] if block.header else None)
        if counts_shares(block, place) and len(found := position_currencies(block, place)) > 1:
            series.attrs["currencies"] = found
        codes = zip(names, row_currencies(block, place), strict=True)
        return Amounts(series, {name: code for name, code in codes if code})


def read_currencies(path: PathLike) -> dict[str, str]:
    """Each asset's currency, from the column that is headed so, or from the signs on prices."""
    with open_grid(path, Options()) as whole:
        block = listing(chosen_table(whole, None), None, numeric=False)
        asset = asset_column(block, numeric=False)
        place = block.headed(CURRENCIES + PRICES)
        if place is not None:
            codes = row_currencies(block, place)
        elif len(block.columns) == 2:
            codes = list(block.columns[1 - asset])
        else:
            raise InputError("No column is headed Currency.")
        rows = zip(block.columns[asset], codes, strict=True)
        named = [(str(name), str(code)) for name, code in rows if name and code]
        require_unique(pd.Index([name for name, _ in dict.fromkeys(named)]), "the assets")
        return dict(named)


def read_groups(
    path: PathLike | pd.DataFrame,
    column: str | None = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> dict[str, str]:
    """The group of each asset, from a row per asset. An asset whose group is blank is left out.

    Args:
        column: The column of groups, if several could be.
        sheet: A worksheet's name, or its number from 1.
        encoding: A text file's encoding, such as "cp1250". By default it is detected.
    """
    with open_grid(path, Options(sheet=sheet, encoding=encoding)) as grid:
        block = listing(grid, column, numeric=False)
        asset = asset_column(block, numeric=False)
        block = block if block.header else under_unknown_header(block, asset)
        places = [p for p in range(len(block.columns)) if p != asset and any(block.columns[p])]
        named = [p for p in places if block.header and word(block.header[0][p]) in GROUPS]
        place = _chosen_column(block, named or places, column)
        block.require_calculated(place)
        names, groups = asset_names(block, asset), spelled_alike(block.texts(place))
        doubt_merged_cells(names, groups)
        return {name: group for name, group in zip(names, groups, strict=True) if group}


def doubt_merged_cells(names: pd.Index[str], groups: list[str]) -> None:
    """Warn if each group is written once, over blanks that may well stand for it."""
    blank = [name for name, group in zip(names, groups, strict=True) if not group]
    written = [group for group in groups if group]
    if len(blank) > 1 and groups[0] and len(set(written)) == len(written):
        warn(
            f"There is no group for {list_labels(blank, 3)}. If a blank or a merged cell stands "
            "for the group above, write it in every row."
        )


def spelled_alike(groups: Cells) -> list[str]:
    """Each in its commonest spelling: TECH beside Tech would slip out of the group's limit."""
    usual = {spelling(group): str(group) for group, _ in reversed(Counter(groups).most_common())}
    return [usual[spelling(group)] for group in groups]


def asset_column(block: Block, numeric: bool) -> int:
    named = block.headed(ASSETS)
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
        place = find_name(column, names, "column")
        if names.count(names[place]) > 1:
            warn(
                f"Read the first of the columns headed {names[place]!r}. If they are lists side by "
                "side, put one below the other."
            )
        return place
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


def asset_names(block: Block, place: int) -> pd.Index[str]:
    block.require_calculated(place)
    names = pd.Index(list(map(str, block.columns[place])))
    if "" in names:
        raise InputError(f"Line {block.lines[names == ''][0]} names no asset.")
    require_unique(names, "the assets")
    return names


def _check_unit(block: Block, place: int, values: Array) -> None:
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
