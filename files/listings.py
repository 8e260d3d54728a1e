"""Finding the rows of assets, and their header, in a list of holdings or a statement."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import replace

from ..core.dates import is_date
from ..core.errors import InputError, warn
from ..core.labels import list_labels
from .cells.numbers import is_gap, is_number
from .cells.words import AMOUNTS, ASSETS, CODE, DATES, GROUPS, IDENTIFIERS, ROW_LABELS, TRADES, word
from .formats.blocks import Block, make_block
from .formats.grid import Grid, filled, is_remark
from .records import HEADER_WITHIN, records_below

_HEADINGS = frozenset(ASSETS + AMOUNTS + GROUPS)
_SPOILT = re.compile(r"\d[.,]\d|^[-+]?inf(inity)?$", re.I)  # A number that cannot be read.
_CLASSES = ("stock", "fund", "value")  # Headings that name assets and groups too.


def chosen_table(grid: Grid, table: int | None) -> Grid:
    """A statement's table of that number; by default the one that lists positions, not trades."""
    heads = _table_heads(grid)
    if table is not None and table > max(len(heads), 1):
        cause = f"There is no table {table}: the file holds {max(len(heads), 1)}."
        raise InputError(cause, argument="table")
    if len(heads) == 1 and table is None:
        _doubt_trades(grid.rows[heads[0]])
    if len(heads) < 2:
        return grid
    order = _table_of_positions(grid, heads) if table is None else int(table) - 1
    bounds = [0, *(_with_title(grid, head) for head in heads[1:]), len(grid.rows)]
    rows = slice(bounds[order], bounds[order + 1])
    return replace(grid, rows=grid.rows[rows], lines=grid.lines[rows])


def _doubt_trades(header: list[str]) -> None:
    """One such heading is no sign: lots have a trade date, and `Action` is French for a share."""
    signs = [cell for cell in header if word(cell) in TRADES]
    if len(signs) > 1:
        warn(
            f"This looks like a list of trades, not of positions: it has {list_labels(signs)}.",
            argument="table",
            advice="If it is what you mean, confirm with table=1.",
        )


def _table_heads(grid: Grid) -> list[int]:
    """The header rows with numbers below. One that recurs with no title heads the same table."""
    heads: list[int] = []
    for place, (row, below) in enumerate(itertools.pairwise(grid.rows)):
        if filled(row) < 2 or not _may_head(row) or is_remark(row):
            continue
        has_title = not all(map(is_remark, grid.rows[_with_title(grid, place) : place]))
        recurs = bool(heads) and row == grid.rows[heads[-1]] and not has_title
        if recurs or not any(map(is_number, below)):
            continue
        known = sum(word(cell) in _HEADINGS or word(cell) in DATES + TRADES for cell in row)
        is_wider = not heads or filled(row) > filled(grid.rows[heads[-1]])
        stands_apart = not place or grid.follows_blank(_with_title(grid, place))
        if known > 1 or (stands_apart and (known or is_wider) and filled(row) >= filled(below)):
            heads.append(place)
    return heads


def _with_title(grid: Grid, head: int) -> int:
    """Where a table starts, with the lines of title between it and an empty line above."""
    start = head
    while (
        start
        and filled(grid.rows[start - 1]) == 1
        and not any(map(is_number, grid.rows[start - 1]))
    ):
        start -= 1
    return next((place for place in range(start, head) if grid.follows_blank(place)), head)


def _table_of_positions(grid: Grid, heads: list[int]) -> int:
    headings = [set(map(word, grid.rows[head])) for head in heads]
    likely = [order for order, words in enumerate(headings) if words.isdisjoint(TRADES)]
    coded = [order for order in likely if not headings[order].isdisjoint(IDENTIFIERS)]
    worded = [order for order in likely if not headings[order].isdisjoint(ASSETS)]
    # `Name, Pension fund` above the table has no amount: it is a detail of the export.
    named = (
        coded or [order for order in worded if not headings[order].isdisjoint(AMOUNTS)] or worded
    )
    others = [order for order in likely if order not in named]
    if len(named or likely) != 1:
        lines = list_labels(grid.lines[head] for head in heads)
        raise InputError(
            f"Cannot tell which table to read, of those that start on the lines {lines}.",
            kind="ambiguous",
            argument="table",
            advice="Choose with table=, counting from 1; or if they are one list, join them.",
        )
    (chosen,) = named or likely
    if below := [grid.lines[heads[order]] for order in others if order > chosen]:
        warn(
            f"Left out the table that starts on line {below[0]}.",
            argument="table",
            advice=f"Confirm with table={chosen + 1}, or move its positions up.",
        )
    return chosen


def under_unknown_header(block: Block, asset: int) -> Block:
    """Know a header in any language by its looks: words over codes, and a group of its own."""
    first, names = [str(cells[0]) for cells in block.columns], block.texts(asset)
    recurs = any(cells[0] and cells[0] in cells[1:] for cells in block.columns)
    if len(names) < 3 or recurs or CODE.fullmatch(names[0]) or len(set(first)) == 1:
        return block
    line = f"Line {block.lines[0]} ({list_labels(filter(None, first))})"
    advice = "To settle it, head the columns 'asset' and 'group'."
    if all(map(CODE.fullmatch, names[1:])):
        warn(f"{line} was taken for a header. {advice}")
        return replace(block.take(slice(1, None)), header=[first])
    if any(len(set(cells)) < len(cells) for cells in block.columns):
        warn(f"{line} was taken for an asset, but may be a header. {advice}")
    return block


def one_wide_row(grid: Grid) -> Block | None:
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
    pairs = [[name, wide.texts(place)[0]] for place, name in enumerate(wide.header[0])]
    rows = [pair for pair in pairs[labelled:] if any(pair)]
    return make_block([], rows, [line] * len(rows), grid.separator)


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and bool(re.match(r"-|0?[.,]|.*%", cell))


def listing(grid: Grid, column: str | None, numeric: bool) -> Block:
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
    known = [_known_headings(row, column) for row in head]
    best = max(range(len(head)), key=lambda place: (known[place], counts[place]))
    # Further down, one such word is more likely the name of an asset or a group.
    has_a_blank_heading = counts[best] == width - 1 > 2 and len(head[best]) >= width
    wide_enough = (
        counts[best] >= width or has_a_blank_heading or (counts[best] and not head[best][0])
    )
    heads = numeric or (best <= first and not _is_like_an_entry(head[best], grid.rows[best + 1 :]))
    if known[best] > 1 or (known[best] and wide_enough and heads):
        return records_below(grid, best)
    if first and not grid.rows[first - 1][0] and filled(grid.rows[first - 1]) == width - 1:
        return records_below(grid, first - 1)
    are_amounts_first = all(is_number(row[0]) for row in grid.rows[first : first + 2])
    if numeric and _may_head(grid.rows[first]) and not are_amounts_first:
        return records_below(grid, first)
    # An asset whose value is blank is not a title.
    while first and not grid.follows_blank(first) and _is_bare_name(grid.rows[first - 1]):
        first -= 1
    return records_below(grid, None, first)


def _known_headings(row: list[str], column: str | None = None) -> int:
    """How many cells are known headings. The one that was asked for counts as two more."""
    if not _may_head(row):
        return 0
    return sum(word(cell) in _HEADINGS for cell in row) + (2 if column in row[1:] else 0)


def _is_like_an_entry(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row such as `VTV, Value` gives an asset's group, though it holds a heading."""
    if not row[0] or any(word(cell) in _HEADINGS and word(cell) not in _CLASSES for cell in row):
        return False
    recurs = any(other[1:] == row[1:] and other[0] != row[0] for other in below)
    return recurs or bool(CODE.fullmatch(row[0]) and word(row[0]) not in _CLASSES)


def _is_bare_name(row: list[str]) -> bool:
    return len(row) > 1 and " " not in row[0] and not is_remark(row)


def _may_head(row: list[str]) -> bool:
    cells = [cell for cell in row[1:] if cell]
    if word(row[0]) in IDENTIFIERS and cells and all(re.fullmatch(r"20\d\d", c) for c in cells):
        return True
    figures = any(is_number(cell) or (_SPOILT.search(cell) and not is_date(cell)) for cell in cells)
    return not figures and not all(map(is_gap, cells))
