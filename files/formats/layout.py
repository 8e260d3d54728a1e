"""Finding the tables of numbers among the titles, notes and totals of a file."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from ...core.dates import is_date
from ...core.errors import InputError
from ..cells.numbers import ROUNDING_OF_TOTALS, is_gap, is_number, to_number
from ..cells.words import ASSETS, DATES, ROW_LABELS, TOTALS, says_total, word
from .blocks import Block, make_block
from .grid import Grid, filled, is_remark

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
        raise InputError(_why_no_numbers(grid))
    if (table or 1) > len(spans):
        raise InputError(
            f"There is no table {table}: the file holds {len(spans)}.", argument="table"
        )
    block = _cut(grid, spans[int(table or 1) - 1])
    if len(spans) > 1:
        block.notes.append(f"table {table or 1} of {len(spans)}")
    if len(spans) > 1 and table is None:
        block.doubts.append(
            f"Read the first of {len(spans)} tables; the next starts at line "
            f"{grid.lines[spans[1].body[0]]}. Choose with table=, counting from 1."
        )
    return block


def _why_no_numbers(grid: Grid) -> str:
    if not grid.rows:
        return "The file is empty."
    last = grid.rows[-1]
    if filled(last) == 1 and any(map(is_number, re.split("[,;\t]", last[0])[1:])):
        return "Each row is a single cell. Split it into columns, or remove its quotation marks."
    return "There are no rows of numbers."


def _upright(grid: Grid) -> Grid:
    """The grid turned over, if its dates run across a header."""
    for start, row in enumerate(grid.rows[:_MOST_DETAIL_ROWS]):
        # Facts about each asset, such as its sector, may stand before the first date.
        first = next((place for place, cell in enumerate(row[:9]) if _is_period(cell)), 0)
        cells = [cell for cell in row[first:] if cell]
        if not first or len(cells) < 2 or not all(map(_is_period, cells)):
            continue
        below = [other for other in grid.rows[start + 1 :] if filled(other) > 1]
        if below and len(cells) > filled(below[-1]) and any(map(is_date, below[-1])):
            below.pop()  # A note, such as the day of the last update.
        are_assets = is_date(cells[0]) or not all(is_number(other[0]) for other in below)
        if below and are_assets and all(_is_data(r) and not any(map(is_date, r)) for r in below):
            turned = [list(r) for r in itertools.zip_longest(row, *below, fillvalue="")]
            names = next((r for r in turned[:first] if any(r[1:])), turned[0])
            turned = [names, *turned[first:]]
            notes = [*grid.notes, "dates across"]
            return Grid(turned, list(range(1, len(turned) + 1)), grid.separator, notes)
    return grid


def _is_period(cell: str) -> bool:
    return is_date(cell) or bool(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell))


def _is_data(row: list[str]) -> bool:
    return not is_remark(row) and any(is_number(cell) or is_date(cell) for cell in row if cell)


def _is_empty_data(row: list[str]) -> bool:
    """Whether a row has gaps, and nothing else but a label."""
    return all(map(is_gap, row[1:])) and (filled(row) > 1 or is_gap(row[0]))


def _heads_dates(grid: Grid, place: int) -> bool:
    """Whether a row starts with `Date`, over dates. Its numbers are then codes, such as 7203."""
    row = grid.rows[place]
    if word(next(filter(None, row), "")) not in DATES or any(map(is_date, row)):
        return False
    below = grid.rows[place + 1 : place + _MOST_HEADER_ROWS]
    return any(re.search(r"\d", next(filter(None, other), "")) for other in below)


def _is_in_series(grid: Grid, place: int) -> bool:
    """Whether a row is labelled like its neighbour, as T7 is like T8, whatever else it holds."""
    stem = grid.rows[place][0].rstrip("0123456789")
    beside = grid.rows[max(0, place - 1) : place + 2]
    return stem != grid.rows[place][0] and any(
        row[0].rstrip("0123456789") == stem and _is_data(row) for row in beside
    )


def _spans(grid: Grid) -> list[_Span]:
    runs = [_Span([], [])]
    for place, row in enumerate(grid.rows):
        is_data = _is_data(row) and not _heads_dates(grid, place)
        if is_data or (runs[-1].body and _is_empty_data(row)) or _is_in_series(grid, place):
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
    """Whether a few rows with numbers or dates are details of the export, and not a table."""
    rows = [grid.rows[place] for place in run.body]
    if len(rows) > _MOST_DETAIL_ROWS:
        return False
    if not any(is_number(cell) for row in rows for cell in row):
        return True
    if any(is_date(row[0]) and filled(row) > 1 for row in rows):
        return False
    width = _width(grid, main.body)
    narrow = _width(grid, run.body) < min(width, 3)
    labelled_apart = any(map(is_date, grid.rows[main.body[0]])) and not is_number(rows[0][0])
    if run.body[0] > main.body[0]:
        return (narrow or labelled_apart) and _width(grid, run.above) < 2
    has_header = _width(grid, main.above) >= max(2, width - 1)
    return has_header and (narrow or labelled_apart or _width(grid, run.above) < 2)


def _continues(grid: Grid, run: _Span, table: _Span) -> bool:
    """Whether only remarks, or the same header again, part a run of rows from the table above."""
    header = [grid.rows[place] for place in table.above]
    between = [place for place in run.above if not is_remark(grid.rows[place])]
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
    while len(body) > 1 and len(body) > len(span.body) - _MOST_DETAIL_ROWS:
        if not _heads(grid, above, body):
            break
        above.append(body.pop(0))
    del body[len(body) - _summary_rows(grid, body) :]
    while len(body) > 1 and _is_footer(grid, body):
        body.pop()
    rows, lines = [grid.rows[place] for place in body], [grid.lines[place] for place in body]
    notes, doubts = list(grid.notes), _short_rows(rows, lines) if grid.separator else []
    if body[-1] < span.body[-1]:
        place = span.body[span.body.index(body[-1]) + 1]
        notes.append(f"left out the totals or notes from line {grid.lines[place]}")
        # Beside Good and Bad, Average may well be a scenario.
        if not (_is_numbered(rows[-1]) or grid.follows_blank(place)):
            doubts.append(
                f"Line {grid.lines[place]} ({grid.rows[place][0]}) was left out as a summary. If "
                "it is a scenario, move it up."
            )
    header = _header(grid, above, body)
    if header and len(rows) > 2 and _width(grid, body[:2]) == 1:
        doubts += _code_or_number(header[-1][0], rows, lines[0])
    titles = [grid.rows[place] for place in above]
    return replace(
        make_block(header, rows, lines, grid.separator),
        title=" ".join(" ".join(row) for row in titles if row not in header),
        notes=notes,
        doubts=doubts,
    )


def _heads(grid: Grid, above: list[int], body: list[int]) -> bool:
    """Whether the first row of a body belongs above it, though it holds a number or a date."""
    first, others = grid.rows[body[0]], [grid.rows[place] for place in body[1:30]]
    typical, width = others[len(others) // 2], _width(grid, body[1:30])
    if word(first[0]) in DATES and word(typical[0]) != word(first[0]):
        return True
    if _width(grid, above[-_MOST_HEADER_ROWS:]) >= max(width - 1, min(width, 2)):
        # Under a header, only a row of codes is not data yet.
        return is_date(typical[0]) and word(first[0]) in ASSETS
    if is_date(first[0]):
        return False
    if is_date(typical[0]) or word(first[0]) in ROW_LABELS or 2 >= len(first) < len(typical):
        return True
    if any(
        is_number(below) and not (is_gap(cell) or re.search(r"\d", cell))
        for cell, below in zip(first, typical, strict=False)
    ):
        return True
    return _are_codes([cell for cell in first if is_number(cell)], others)


def _are_codes(cells: list[str], rows_below: list[list[str]]) -> bool:
    """Whether numbers name their columns: 0, 1, 2, or codes such as 7203 above fractions."""
    if len(cells) > 1 and cells == [str(count) for count in range(len(cells))]:
        return True
    if re.fullmatch("10+", " ".join(cells)):  # Where an index or a book starts.
        return False
    codes = len(set(cells)) == len(cells) and all(c.isdecimal() and len(c) > 3 for c in cells)
    whole = sum(cell.lstrip("-").isdecimal() for row in rows_below for cell in row[1:] or row)
    return codes and whole <= len(rows_below) * len(cells) / 10


def _code_or_number(name: str, rows: list[list[str]], line: int) -> list[str]:
    """A whole number atop a lone column of fractions may be the asset's code, or a first level."""
    first = rows[0][0]
    if _are_codes([first], rows[1:30]):
        return [
            f"Line {line} ({first}) was read as a number. If it is the asset's code, remove the "
            "lines above it."
        ]
    level = to_number(first, ".") or to_number(first, ",") or 0
    if name.isdecimal() and level / 2 < float(name) < 2 * level:
        return [f"Took {name} for the asset's code. If it is a number, put a name above it."]
    return []


def _is_numbered(row: list[str]) -> bool:
    """Whether a row has a date or a number for its label, or none."""
    return any(map(str.isdecimal, row[0])) or not row[0] or any(map(is_date, row[1:4]))


def _summary_rows(grid: Grid, body: list[int]) -> int:
    """How many rows of statistics close a dated or numbered table, from a total or a gap on."""
    tail = list(itertools.takewhile(lambda place: not _is_numbered(grid.rows[place]), body[::-1]))
    if not 0 < len(tail) <= min(_MOST_DETAIL_ROWS, len(body) // 2):
        return 0
    apart = grid.follows_blank(tail[-1]) and is_date(grid.rows[body[0]][0])
    return len(tail) if apart or word(grid.rows[tail[-1]][0]) in TOTALS else 0


def _is_footer(grid: Grid, body: list[int]) -> bool:
    """Whether the last row of a body is a total or a note. A mistyped date is neither."""
    last, first = grid.rows[body[-1]], grid.rows[body[0]]
    if word(last[0]) in TOTALS or last[0].endswith(":") or _is_sum(grid, body):
        return True
    apart = grid.follows_blank(body[-1])
    dated = next((place for place, cell in enumerate(first) if is_date(cell)), None)
    if dated is None:
        return apart and len(last) < min(3, len(first))
    label = "".join(last[dated : dated + 1])
    if is_gap(label) or is_date(label) or sum(map(str.isdecimal, label)) >= len(label) / 3:
        return False
    return apart or filled(last) < filled(first) or word(label).partition(" ")[0] in TOTALS


def _is_sum(grid: Grid, body: list[int]) -> bool:
    """Whether the last row has a label such as `Portfolio total`, and adds up the others."""
    if len(body) < 3 or not says_total(grid.rows[body[-1]][0]):
        return False
    block = make_block([], [grid.rows[place] for place in body], body, grid.separator)
    table = np.array([block.figures(place) for place in range(len(block.columns))])
    sums, last = np.nansum(table[:, :-1], axis=1), table[:, -1]
    return bool(np.isclose(sums, last, rtol=ROUNDING_OF_TOTALS)[~np.isnan(last)].all())


def _header(grid: Grid, above: list[int], body: list[int]) -> list[list[str]]:
    """The unbroken lines of text nearest above the first row of numbers."""
    first = grid.rows[body[0]]
    is_one_column = not any(any(grid.rows[place][1:]) for place in body)
    rows: list[list[str]] = []
    for place in above[::-1][: 1 if grid.separator == " " else _MOST_HEADER_ROWS]:
        rows.insert(0, grid.rows[place])
        if grid.follows_blank(place) and (filled(rows[0]) > 1 or is_one_column):
            break
    if rows and rows[-1][0].startswith("#") and filled(rows[-1]) > 1:
        rows[-1] = [rows[-1][0].lstrip("# "), *rows[-1][1:]]
    header = [row for row in rows if not is_remark(row)]
    if not is_one_column and all(filled(row) == 1 and row[0] for row in header):
        return []
    if grid.separator and len(header) == 1 and _omits_corner(header[0], first):
        return [["", *header[0]]]
    return header


def _omits_corner(header: list[str], first: list[str]) -> bool:
    """Whether the row labels have no heading, as R writes them, and no number was split in two."""
    if len(header) != len(first) - 1 or word(header[0]) in ROW_LABELS or not first[-1]:
        return False
    return not any(cell.isdecimal() for cell in first[1:])


def _short_rows(rows: list[list[str]], lines: list[int]) -> list[str]:
    width = max(len(row) - (not row[-1]) for row in rows)
    short = [line for row, line in zip(rows, lines, strict=True) if len(row) < width]
    if not short:
        return []
    return [
        f"Line {short[0]} has fewer cells than the others ({len(short):,} such in all). The "
        "absent cells count as gaps at its end: check that the file is not cut short."
    ]
