"""Text and tables on a terminal. Nothing that is shown is read as markup or as a control code."""

from __future__ import annotations

from collections.abc import Container, Iterator
from typing import TYPE_CHECKING

from rich import box, table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ..safe_text import printable

if TYPE_CHECKING:
    from ..core.document import Document
    from ..core.excerpts import Excerpt

_GAP, _NAME_WIDTH = 2, 24


def note(text: str, style: str = "") -> None:
    """Tell the user something on standard error. Lines are not wrapped, for the sake of logs."""
    Console(stderr=True).print(_text(text, style), soft_wrap=True)


def show(document: Document) -> None:
    """Print a document's paragraphs and tables, with a blank line between them."""
    from ..core.excerpts import ALARMS, as_lines  # It needs pandas, and --help must not.

    console = Console()
    parts: list[Text | table.Table] = []
    for block in as_lines(document):
        if isinstance(block, list):
            parts.append(_text("\n".join(block)))
        else:
            parts += _drawn(block, console.width, ALARMS)
    for place, part in enumerate(parts):
        if place > 0:
            console.line()
        console.print(part)


def _text(text: str, style: str = "") -> Text:
    return Text("\n".join(map(printable, text.split("\n"))), style)


def _drawn(block: Excerpt, width: int, alarms: Container[str]) -> Iterator[table.Table]:
    """The table in as many pieces as the width needs, so that no figure is ever cut."""
    header = list(map(printable, block.header))
    rows = [list(map(printable, row)) for row in block.rows]
    for row in rows:
        row[block.levels :] = [x.upper() if x in alarms else x for x in row[block.levels :]]
    needs = [
        min(_NAME_WIDTH, max(map(cell_len, [*title.split(), *cells])))
        for title, *cells in zip(header, *rows, strict=True)
    ]
    for piece in _pieces(needs, block.levels, width):
        drawn = table.Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
        drawn.pad_edge = False
        roomy = sum(max(needs[c], cell_len(header[c])) + _GAP for c in piece) <= width
        for column in piece:
            numeric = block.numeric[column]
            drawn.add_column(
                Text(header[column]),
                justify="right" if numeric else "left",
                overflow="fold",
                width=needs[column] if numeric and not roomy else None,
            )
        for row in rows:
            drawn.add_row(*(Text(row[column]) for column in piece))
        yield drawn


def _pieces(needs: list[int], levels: int, width: int) -> Iterator[list[int]]:
    """Runs of columns that fit the width, each after the columns of labels."""
    labels = list(range(levels))
    piece = labels.copy()
    for column in range(levels, len(needs)):
        used = sum(needs[each] + _GAP for each in piece)
        if piece != labels and used + needs[column] > width:
            yield piece
            piece = labels.copy()
        piece.append(column)
    yield piece
