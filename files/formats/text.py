"""Parting a text file's lines into cells."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator

from ...core.dates import is_date
from ...core.errors import InputError, warn
from ..cells.numbers import is_number
from ..options import MAX_UNTIDY_CELLS, check_size
from .grid import REMARK_SIGNS, Grid, collect, tidy_field

_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
_DATED_NOTE = re.compile(r'[^\d\s;|,"]++ (?:[^\t;|,"]|, (?=\D))*+, (?:19|20)\d\d\.?\s*')
_SENTENCE = re.compile(r'(?=.*[;,] (?:and|as|but|by|in|or|which|with) )(?:[^\t;|,"]|[;,] )++')
_LINES_SNIFFED = 60
_BYTES_SNIFFED = 1 << 16
# What a letter counts for beside a digit of a number, so that a table of words has a say.
_WORTH_OF_TEXT = 0.1


def text_grid(content: bytes) -> Grid:
    """The cells of UTF-8 text, whatever separates them."""
    head = content[:_BYTES_SNIFFED].decode(errors="ignore").splitlines()[:_LINES_SNIFFED]
    rows = [line for line in head if line.strip() and not line.startswith(REMARK_SIGNS)]
    rows = list(itertools.filterfalse(_is_prose, rows))
    declared = head and re.match(r'"?sep=([^"])', head[0], re.I)
    separator = declared[1] if declared else _separator(rows)
    cells = content.count(b"\n") + (0 if separator == " " else content.count(separator.encode()))
    check_size(cells, 1, MAX_UNTIDY_CELLS)
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", errors="replace")
    lines = _with_notes_quoted(text, _is_spaced(rows, separator))
    return collect(_split(lines, separator), separator)


def _is_prose(line: str) -> bool:
    return bool(_DATED_NOTE.fullmatch(line) or _SENTENCE.fullmatch(line))


def _is_spaced(rows: list[str], separator: str) -> bool:
    """Whether the table's separators have spaces after them, before a number or in most rows."""
    if any(re.search(re.escape(separator) + r" [-.\d]", row) for row in rows):
        return True
    parted = [row for row in rows if separator in row]
    spaced = [row for row in parted if row.count(separator) == row.count(separator + " ")]
    return 2 * len(spaced) > len(parted)


def _with_notes_quoted(lines: Iterable[str], is_spaced: bool) -> Iterator[str]:
    """`Source: a vendor, 2024` is one cell, and not 2024 shares. So is a sentence.

    Without a colon it may be a row, if the table `is_spaced` as prose is.
    """
    for line in lines:
        is_note = _is_prose(line) and (": " in line or not is_spaced)
        yield f'"{line.strip()}"\n' if is_note else line


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = (line.replace("\t", " ").replace(" %", "%").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    previous = 0
    try:
        for row in reader:
            # A quotation mark that is never closed would swallow the rows below it.
            if reader.line_num > previous + 1 and any(_holds_rows(c, separator) for c in row):
                raise csv.Error("a quotation mark is not closed")
            previous = reader.line_num
            if row and not row[0].lower().startswith(("```", "sep=")):
                yield reader.line_num, list(map(tidy_field, row))
    except csv.Error as error:
        raise InputError(f"Cannot split line {previous + 1} into cells: {error}.") from None


def _holds_rows(cell: str, separator: str) -> bool:
    return any(
        is_number(part) for line in cell.split("\n")[1:] for part in line.split(separator)[1:]
    )


def _separator(rows: list[str]) -> str:
    if _is_one_column(rows):
        return _NO_SEPARATOR
    # Names and dates hold spaces, so these part the cells only where nothing else does.
    numbered = [row for row in rows if re.search(r"\d", row)]
    if 2 * sum(is_number(row.partition(": ")[2].strip()) for row in numbered) > len(numbered):
        return ":"
    unparted = [row for row in numbered if not any(mark in row for mark in _SEPARATORS)]
    if 2 * sum(map(_has_spaced_numbers, unparted)) > len(numbered):
        return " "
    marks = [mark for mark in _SEPARATORS if any(mark in row for row in rows)]
    return max(marks, key=lambda mark: _consistency(rows, mark), default=",")


def _consistency(rows: list[str], separator: str) -> float:
    """CleverCSV's measure: how regular the rows are, times how much of them has a known type.

    The types are ours. Its own do not know `1.234,5 €`, and would part the cells at that comma.
    """
    from clevercsv.detect_pattern import pattern_score
    from clevercsv.dialect import SimpleDialect

    text = "\n".join(rows)
    cells = map(tidy_field, itertools.chain(*csv.reader(rows, delimiter=separator)))
    known = sum(len(cell) for cell in cells if is_number(cell) or is_date(cell))
    regularity = pattern_score(text, SimpleDialect(separator, '"', ""))
    return regularity * (known + _WORTH_OF_TEXT * len(text))


def _is_one_column(rows: list[str]) -> bool:
    """Whether each row is one number, in which a comma is a decimal mark."""
    first = next((place for place, row in enumerate(rows) if is_number(row)), len(rows))
    body = [row for row in rows[first:] if re.search(r"\d", row)]
    if not body or not all(map(is_number, body)):
        return False
    header = rows[max(0, first - 1)]
    bare = re.sub('"[^"]*"', "", header)
    if re.search(r"[\t;|]|,(?! )", bare):
        return False
    if "," in bare and any("," in row for row in body):
        warn(
            f"Read {header[:60]!r} as several columns. If it is one name, over numbers with "
            "decimal commas, put quotation marks round it."
        )
        return False
    return True


def _has_spaced_numbers(line: str) -> bool:
    return not is_number(line) and any(map(is_number, line.split()[:9]))
