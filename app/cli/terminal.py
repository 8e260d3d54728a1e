"""Text and tables on a terminal. Nothing that is shown is read as markup or as a control code."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rich import box, table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ..safe_text import printable

_GAP, _NAME_WIDTH = 2, 24


class Table(NamedTuple):
    """Rows of text that start with a name. The columns in `words` are set to the left."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[str] = ()


Block = str | Table


def note(text: str, style: str = "") -> None:
    """Tell the user something on standard error. Lines are not wrapped, for the sake of logs."""
    Console(stderr=True).print(_text(text, style), soft_wrap=True)


def show(blocks: Iterable[Block]) -> None:
    """Print paragraphs and tables, with a blank line between them. Empty ones are skipped."""
    console = Console()
    parts: list[Text | table.Table] = []
    for block in blocks:
        if isinstance(block, Table):
            parts += _drawn(block, console.width) if block.rows else []
        elif block:
            parts.append(_text(block))
    for place, part in enumerate(parts):
        console.line(place > 0)
        console.print(part)


def _text(text: str, style: str = "") -> Text:
    return Text("\n".join(map(printable, text.split("\n"))), style)


def _drawn(block: Table, width: int) -> Iterator[table.Table]:
    """The table in as many pieces as the width needs, so that no figure is ever cut."""
    header = list(map(printable, block.header))
    rows = [list(map(printable, row)) for row in block.rows]
    needs = [
        min(_NAME_WIDTH, max(map(cell_len, [*title.split(), *cells])))
        for title, *cells in zip(header, *rows, strict=True)
    ]
    pieces = [[0]]
    for column in range(1, len(header)):
        if len(pieces[-1]) > 1 and sum(needs[c] + _GAP for c in pieces[-1]) + needs[column] > width:
            pieces.append([0])
        pieces[-1].append(column)
    for piece in pieces:
        drawn = table.Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
        drawn.pad_edge = False
        roomy = sum(max(needs[c], cell_len(header[c])) + _GAP for c in piece) <= width
        for column in piece:
            is_text = column == 0 or header[column] in block.words
            drawn.add_column(
                Text(header[column]),
                justify="left" if is_text else "right",
                overflow="fold",
                width=None if is_text or roomy else needs[column],
            )
        for row in rows:
            drawn.add_row(*(Text(row[column]) for column in piece))
        yield drawn
