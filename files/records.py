"""Small tables with named columns and a row per item, such as limits."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.errors import InputError, naming, warn
from ..core.labels import list_labels
from ..scenarios.tables import from_polars, is_polars
from .cells.numbers import is_gap, is_number, is_percent
from .cells.words import TOTALS, says_basis_points, says_percent, word
from .formats.blocks import Block, make_block
from .formats.content import read_content
from .formats.grid import Grid, filled, frame_grid, is_remark
from .formats.loading import load_grid
from .formats.sources import as_path
from .options import Format, Options, PathLike

HEADER_WITHIN = 50
_SAYS_NO_LIMIT = ("", "-", "--", "\u2013", "\u2014", "none")
_SYNONYMS = {"min": "lower", "minimum": "lower", "max": "upper", "maximum": "upper"}


def read_records(
    path: PathLike | pd.DataFrame,
    required: Sequence[str],
    optional: Sequence[str] = (),
    numeric: Sequence[str] = (),
    *,
    decimal: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The named columns, all present: an absent optional one is blank ("" or NaN)."""
    wanted = [*required, *optional]
    with open_grid(path, Options(decimal=decimal, sheet=sheet, encoding=encoding)) as grid:
        found = [_places(row, wanted) for row in grid.rows[:HEADER_WITHIN]]
        start = max(range(len(found)), key=lambda row: len(found[row]))
        places, names = found[start], grid.rows[start]
        _check_header(names, places, required, optional)
        block = records_below(grid, start)
        frame = pd.DataFrame("", pd.RangeIndex(len(block.lines)), wanted, dtype=object)
        for name in wanted:
            if name in numeric:
                frame[name] = (
                    _limit_numbers(block, places[name], decimal) if name in places else np.nan
                )
            elif name in places:
                block.require_calculated(places[name])
                frame[name] = list(map(str, block.columns[places[name]]))
        unread = set(range(len(block.columns))) - set(places.values())
        if lost := [block.header[0][p] for p in sorted(unread) if block.content(p) == "numbers"]:
            warn(
                f"Ignored the numbers under {list_labels(map(repr, lost))}: the known columns "
                f"are {list_labels(wanted)}."
            )
        return frame


@contextmanager
def open_grid(path: PathLike | pd.DataFrame, options: Options) -> Iterator[Grid]:
    """The cells of a file or a DataFrame, while errors carry its name."""
    frame = from_polars(path) if is_polars(path) else path
    with naming("The table" if isinstance(frame, pd.DataFrame) else as_path(path)):
        if isinstance(frame, pd.DataFrame):
            options.require_use([Format.FRAME])
            grid = frame_grid(frame)
        else:
            content = read_content(as_path(path), options.encoding)
            options.require_use([content.format])
            grid = load_grid(content, options.sheet)
            content.warn_of_guess(cell for row in grid.rows for cell in row if not is_number(cell))
        if not grid.rows:
            raise InputError("The file is empty.")
        if len(grid.candidates) > 1:
            first, *others = map(repr, grid.candidates)
            warn(
                f"Read sheet {first} of {as_path(path).name}, which also has a table in "
                f"{list_labels(others)}.",
                argument="sheet",
                advice="Name it with sheet=, or save it as a file of its own.",
            )
        yield grid


def _places(row: list[str], wanted: Sequence[str]) -> dict[str, int]:
    words = [re.sub(" (bound|limit|weight)$", "", word(cell)) for cell in row]
    words = [said if _SYNONYMS.get(said) in words else _SYNONYMS.get(said, said) for said in words]
    return {name: words.index(word(name)) for name in wanted if word(name) in words}


def _check_header(
    names: list[str], places: dict[str, int], required: Sequence[str], optional: Sequence[str]
) -> None:
    others = {word(name): name for place, name in enumerate(names) if place not in places.values()}
    for name in [*required, *optional]:
        close = difflib.get_close_matches(word(name), others, n=1, cutoff=0.8)
        if name in places and word(name) in others:
            raise InputError(f"There are two columns named {name!r}. Remove one.")
        if name not in places and close:
            raise InputError(f"There is no column {name!r}. Is {others[close[0]]!r} meant for it?")
        if name not in places and name in required:
            raise InputError(
                f"There is no column {name!r}. The header needs {list_labels(required)}, but has "
                f"{list_labels(filter(None, names))}."
            )


def _limit_numbers(block: Block, place: int, decimal: str | None) -> Array:
    """A blank means something here, so a formula that failed must not pass for one."""
    for cell, line in zip(block.columns[place], block.lines, strict=True):
        where = f"Line {line}, column {block.header[0][place]!r}"
        if cell.startswith("#"):
            cause = f"{cell!r} is a spreadsheet error. Correct it, or leave the cell empty."
            raise InputError(cause, place=where)
        if is_gap(cell) and cell.lower() not in _SAYS_NO_LIMIT:
            warn(
                f"{where}: {cell!r} was read as no limit, but may be a lookup that failed. Leave "
                "the cell empty if none is meant."
            )
    return column_numbers(block, place, decimal)


def column_numbers(block: Block, place: int, decimal: str | None) -> Array:
    """A column's numbers, as fractions if its heading or its cells say percent or basis points."""
    name = block.header[0][place] if block.header else str(place + 1)
    (values,) = block.numbers({place: name}, decimal)
    signed = list(map(is_percent, block.columns[place]))
    return np.where(signed, values, values / parts_of_one(block, place))


def parts_of_one(block: Block, place: int) -> int:
    """100 if a column's heading or the title says percent, 10,000 if basis points; or else 1."""
    words = [block.title, *(row[place] for row in block.header)]
    if any(map(says_percent, words)):
        return 100
    return 10_000 if any(map(says_basis_points, words)) else 1


def records_below(grid: Grid, header: int | None, first: int = 0) -> Block:
    """The rows under a header, or else from `first`, without units, remarks and closing notes."""
    heading = [] if header is None else [grid.rows[header]]
    start = first if header is None else header + 1
    places = [place for place in range(start, len(grid.rows)) if not is_remark(grid.rows[place])]
    if heading and places and _is_units(grid.rows[places[0]]):
        heading.append(grid.rows[places.pop(0)])

    gap = next((place for place in places[1:] if grid.follows_blank(place)), len(grid.rows))
    while len(places) > 1 and _is_note(
        grid.rows[places[-1]], grid.rows[places[0]], apart=places[-1] >= gap
    ):
        places.pop()
    places = [place for place in places if grid.rows[place] not in heading]
    if not places:
        raise InputError("There are no rows under the header.")
    rows, lines = [grid.rows[p] for p in places], [grid.lines[p] for p in places]
    return make_block(heading, rows, lines, grid.separator)


def with_title(block: Block, grid: Grid) -> Block:
    """The block, with the lone cells above it for its title."""
    above = grid.rows[: grid.lines.index(block.lines[0])]
    return replace(block, title=", ".join("".join(row) for row in above if filled(row) == 1))


def _is_units(row: list[str]) -> bool:
    if row[0].strip("-"):
        return False
    return all(len(cell) <= 3 or cell[0] in "([" for cell in row) and not any(map(is_number, row))


def _is_note(row: list[str], first: list[str], apart: bool) -> bool:
    """Whether a last row is a note, or a total that leaves the cell beside its label empty."""
    text = next(cell for cell in row if cell)
    if any(map(is_number, row)):
        return text.endswith(":") or (word(text) in TOTALS and len(row) > 2 and not row[1])
    sentence = len(text.split()) > 2
    if len(row) == 1:
        return apart or sentence or ":" in text
    if filled(row) == 1 and (": " in text or text.endswith(".")) and sentence:
        return True
    return apart and (":" in text or (sentence and any(map(is_number, first))))
