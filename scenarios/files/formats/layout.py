"""Finding the tables of numbers among the titles, notes and totals of a file."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, replace

from ...errors import InputError, warn
from ..cells.dates import is_date
from ..cells.numbers import is_gap, is_number
from ..cells.words import DATES, ROW_LABELS, TOTALS, word
from .blocks import Block, make_block
from .grid import Grid, filled

_MOST_HEADER_ROWS = 8
_MOST_DETAIL_ROWS = 12


@dataclass
class _Span:
    """Rows of a grid: the text above a table, then its body."""

    above: list[int]
    body: list[int]


def find_table(grid: Grid, table: int | None) -> Block:
    """The table of that number, counting from 1; by default the first."""
    grid = _upright(grid)
    spans = _spans(grid)
    if not spans:
        raise InputError("There are no rows of numbers." if grid.rows else "The file is empty.")
    if (table or 1) > len(spans):
        raise InputError(f"There is no table {table} (--table): the file holds {len(spans)}.")
    block = _cut(grid, spans[int(table or 1) - 1])
    if len(spans) > 1:
        block.notes.append(f"table {table or 1} of {len(spans)}")
    if len(spans) > 1 and table is None:
        warn(
            f"Read the first of {len(spans)} tables; the next starts at line "
            f"{grid.lines[spans[1].body[0]]}. Choose with table= (--table), counting from 1."
        )
    return block


def _upright(grid: Grid) -> Grid:
    """The grid turned over, if its dates run across a header."""
    for start, row in enumerate(grid.rows[:_MOST_DETAIL_ROWS]):
        cells = [cell for cell in row[1:] if cell]
        if len(cells) > 1 and all(map(is_date, cells)) and not is_date(row[0]):
            below = [other for other in grid.rows[start + 1 :] if filled(other) > 1]
            if below and all(_is_data(other) and not any(map(is_date, other)) for other in below):
                turned = [list(r) for r in itertools.zip_longest(row, *below, fillvalue="")]
                notes = [*grid.notes, "dates across"]
                return Grid(turned, list(range(1, len(turned) + 1)), grid.separator, notes)
    return grid


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("# ", "//")) or (
        row[0][:1] == "#" and filled(row) == 1 < len(row[0]) and not is_gap(row[0])
    )


def _is_data(row: list[str]) -> bool:
    return not _is_comment(row) and any(is_number(cell) or is_date(cell) for cell in row if cell)


def _is_empty_data(row: list[str]) -> bool:
    """Whether a row is a label with gaps after it, or only gaps."""
    return all(map(is_gap, row[1:])) and (
        filled(row) > 1 or is_gap(row[0]) or (len(row) > 1 and bool(re.fullmatch(r"\w*\d", row[0])))
    )


def _spans(grid: Grid) -> list[_Span]:
    runs = [_Span([], [])]
    for place, row in enumerate(grid.rows):
        if _is_data(row) or (runs[-1].body and _is_empty_data(row)):
            runs[-1].body.append(place)
        elif runs[-1].body:
            runs.append(_Span([place], []))
        else:
            runs[-1].above.append(place)
    runs = [run for run in runs if run.body]
    main = max(runs, key=lambda run: sum(filled(grid.rows[p]) for p in run.body), default=None)
    spans: list[_Span] = []
    for run in runs:
        if main and run is not main and _is_aside(grid, run, main):
            continue
        if spans and _continues(grid, run, spans[-1]):
            spans[-1].body += run.body
        else:
            spans.append(run)
    return spans


def _width(grid: Grid, places: list[int]) -> int:
    return max((filled(grid.rows[place]) for place in places), default=0)


def _is_aside(grid: Grid, run: _Span, main: _Span) -> bool:
    """Whether a few rows with numbers are details of the export, and not a table."""
    rows = [grid.rows[place] for place in run.body]
    if len(rows) > _MOST_DETAIL_ROWS:
        return False
    if not any(is_number(cell) for row in rows for cell in row):
        return True
    if any(is_date(row[0]) and filled(row) > 1 for row in rows):
        return False
    width, before = _width(grid, main.body), run.body[0] < main.body[0]
    if before and _width(grid, main.above) < 2:
        return False
    dated = any(map(is_date, grid.rows[main.body[-1]]))
    headless = _width(grid, run.above) < width
    return (headless and (before or dated)) or (headless and _width(grid, run.body) < min(width, 3))


def _continues(grid: Grid, run: _Span, table: _Span) -> bool:
    """Whether only remarks, or the same header again, part a run of rows from the table above."""
    header = [grid.rows[place] for place in table.above]
    between = [place for place in run.above if not _is_comment(grid.rows[place])]
    if all(grid.rows[place] in header for place in between):
        return not (between and grid.follows_blank(between[0]))
    wide = [
        place for place in between if filled(grid.rows[place]) >= min(2, _width(grid, run.body))
    ]
    if not wide:
        return True
    if wide[0] == between[0] and not grid.follows_blank(wide[0]):
        text = next(cell for cell in grid.rows[wide[0]][::-1] if cell)
        raise InputError(
            f"Line {grid.lines[wide[0]]} holds text ({text[:60]!r}) in the middle of the numbers. "
            "Correct it, or put an empty line above it if it heads another table."
        )
    return False


def _cut(grid: Grid, span: _Span) -> Block:
    above, body = list(span.above), list(span.body)
    while len(body) > 1 and _heads(grid, above, body):
        above.append(body.pop(0))
    left_out = []
    while len(body) > 1 and _is_footer(grid, body):
        left_out.append(grid.lines[body.pop()])
    header = _header(grid, above, body)
    rows = [grid.rows[place] for place in body]
    lines = [grid.lines[place] for place in body]
    block = make_block(header, rows, lines, grid.separator)
    if grid.separator:
        _warn_of_short_rows(rows, lines)
    notes = list(grid.notes)
    if left_out:
        notes.append(f"left out the totals or notes from line {left_out[-1]}")
    title = " ".join(
        " ".join(grid.rows[place])
        for place in above
        if grid.rows[place] not in header or filled(grid.rows[place]) == 1
    )
    return replace(block, title=title, notes=notes)


def _heads(grid: Grid, above: list[int], body: list[int]) -> bool:
    """Whether the first row of a body belongs above it, though it holds a number or a date."""
    first, others = grid.rows[body[0]], [grid.rows[place] for place in body[1:30]]
    width = _width(grid, body[1:30])
    if any(word(cell) in DATES for cell in first) and not any(word(c) in DATES for c in others[-1]):
        return True
    if _width(grid, above[-_MOST_HEADER_ROWS:]) >= max(width - 1, min(width, 2)):
        return False
    if is_date(first[0]) and (filled(first) > 1 or is_date(others[0][0])):
        return False
    if is_date(others[-1][0]) or word(first[0]) in ROW_LABELS or len(first) < len(others[0]) > 2:
        return True
    below = others[-1] + [""] * len(first)
    if any(
        c and not (is_number(c) or is_gap(c)) and is_number(b)
        for c, b in zip(first, below, strict=False)
    ):
        return True
    # Codes such as 7203, or 0, 1, 2, above numbers that have fractions.
    codes = [cell for cell in first if is_number(cell)]
    distinct = len(set(codes)) == len(codes) and all(code.isdecimal() for code in codes)
    counted = len(codes) > 1 and codes == [str(count) for count in range(len(codes))]
    whole = sum(cell.lstrip("-").isdecimal() for row in others for cell in row[1:] or row)
    return counted or (distinct and whole <= len(others) * len(codes) / 10)


def _is_footer(grid: Grid, body: list[int]) -> bool:
    """Whether the last row of a body is a total or a note."""
    last, first = grid.rows[body[-1]], grid.rows[body[0]]
    dated = next((place for place, cell in enumerate(first) if is_date(cell)), None)
    if dated is not None:
        label = last[dated] if dated < len(last) else ""
        if is_date(label) or (
            not label
            and any(map(is_date, last))
            and is_date(first[0])
            and sum(map(is_date, first)) > 1
        ):
            return False
        return bool(label) and sum(map(str.isdecimal, label)) * 3 < len(label)
    if word(last[0]) in TOTALS:
        return True
    return filled(last) < min(3, filled(first)) and (
        last[0].endswith(":") or (grid.follows_blank(body[-1]) and len(last) < len(first))
    )


def _header(grid: Grid, above: list[int], body: list[int]) -> list[list[str]]:
    """The unbroken lines of text right above the body."""
    places: list[int] = []
    for place in above[::-1][:_MOST_HEADER_ROWS]:
        places.insert(0, place)
        if grid.follows_blank(place):
            break
    rows = [grid.rows[place] for place in places]
    if rows and rows[-1][0].startswith("#"):
        rows[-1] = [rows[-1][0].lstrip("# "), *rows[-1][1:]]
    header = [row for row in rows if not _is_comment(row)]
    first = grid.rows[body[0]]
    if grid.separator == " ":
        header = header[-1:]
    if len(first) > 1 and all(filled(row) == 1 and row[0] for row in header):
        return []
    # R writes no name over the row labels.
    unnamed = (
        len(header) == 1
        and len(header[0]) == len(first) - 1
        and word(header[0][0]) not in ROW_LABELS
    )
    if (
        unnamed
        and first[-1]
        and grid.separator
        and (grid.separator == " " or not is_number(first[0]))
        and not any(cell.isdecimal() for cell in first[1:])
    ):
        return [["", *header[0]]]
    return header


def _warn_of_short_rows(rows: list[list[str]], lines: list[int]) -> None:
    width = max(map(len, rows))
    needed = max(
        place
        for row in rows
        for place in range(width - 1, -1, -1)[:2]
        if place == 0 or place == width - 2 or row[place:] not in ([], [""])
    )
    short = [line for row, line in zip(rows, lines, strict=True) if len(row) <= needed]
    if short:
        warn(
            f"Line {short[0]} has fewer cells than the others ({len(short):,} such in all). The "
            "absent cells count as gaps at its end: check that the file is not cut short."
        )
