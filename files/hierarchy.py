"""`read_hierarchy`: a file that gives each asset's group at several levels."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..core.errors import InputError
from ..core.labels import require_unique
from .by_asset import asset_column, asset_names, spelled_alike
from .cells.words import AMOUNTS, ASSETS, best_named, find_name, word
from .formats.blocks import Block
from .listings import listing
from .options import Options, PathLike
from .records import open_grid


def read_hierarchy(
    path: PathLike | pd.DataFrame,
    levels: Sequence[str] | None = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A row per asset and a column per level, the broadest first, as `Attribution.tree` takes.

    The file has a header, a column of assets, and columns such as division, desk and book. They
    keep their order, unless each lies within the next. Names stay text, and a blank is missing.

    Args:
        levels: The columns to use, the broadest first. By default, all but those of amounts and
            of other names for the asset.
        sheet: A worksheet's name, or its number from 1.
        encoding: A text file's encoding, such as "cp1250". By default it is detected.
    """
    with open_grid(path, Options(sheet=sheet, encoding=encoding)) as grid:
        block = _with_header(listing(grid, None, numeric=False))
        header, asset = block.header[0], _asset_place(block)
        if levels is None:
            places = [p for p in range(len(header)) if p != asset and _is_level(block, p)]
        else:
            names = [levels] if isinstance(levels, str) else levels
            places = [find_name(name, header, "column") for name in names]
        if not places:
            raise InputError("There is no column of groups beside the names of the assets.")
        columns = pd.Index([header[place] or f"column {place + 1}" for place in places])
        require_unique(columns, "the levels")
        for place in places:
            block.require_calculated(place)
        cells = [spelled_alike(block.texts(place)) for place in places]
        table = pd.DataFrame(dict(zip(columns, cells, strict=True)), asset_names(block, asset))
        table = table.mask(table == "").rename_axis("asset")
        return table.iloc[:, ::-1] if levels is None and _is_narrowest_first(table) else table


def _with_header(block: Block) -> Block:
    """A first row in words of the user's own is the header, unless it is like the rows below."""
    if block.header:
        return block
    while len(block.lines) > 1 and not any(cells[0] for cells in block.columns[1:]):
        block = block.take(slice(1, None))  # A title of one word was taken for an asset.
    if len(block.lines) < 2 or any(cells[0] and cells[0] in cells[1:] for cells in block.columns):
        raise InputError(
            f"Line {block.lines[0]} should name the columns, as in: asset, division, desk."
        )
    return replace(block.take(slice(1, None)), header=[[str(cells[0]) for cells in block.columns]])


def _asset_place(block: Block) -> int:
    """Among the columns in which nothing repeats, the best named, or else the first."""
    distinct = [place for place in range(len(block.columns)) if _is_distinct(block, place)]
    named = best_named([block.header[0][place] for place in distinct], ASSETS)
    if named is not None:
        return distinct[named]
    if best_named(block.header[0], ASSETS) is not None or not distinct:
        return asset_column(block, numeric=False)
    return distinct[0]


def _is_distinct(block: Block, place: int) -> bool:
    return len(set(block.columns[place]) - {""}) == len(block.lines)


def _is_level(block: Block, place: int) -> bool:
    heading, cells = word(block.header[0][place]), block.columns[place]
    if heading in ASSETS and _is_distinct(block, place):
        return False
    if block.content(place) == "numbers":
        return heading not in AMOUNTS and "".join(cells).isdecimal()
    return any(cells)


def _is_narrowest_first(table: pd.DataFrame) -> bool:
    """Whether every group lies within one of the next column's, which are fewer in the end."""
    pairs = itertools.pairwise(table.columns)
    nested = all(table.groupby(inner)[outer].nunique().max() <= 1 for inner, outer in pairs)
    counts = table.nunique()
    return nested and bool(counts.iloc[0] > counts.iloc[-1])
