"""`Described`, the base of every result, and its text and notebook views."""

import html
import textwrap
from collections.abc import Iterable, Iterator

from .document import Depth, Document, Part, View
from .excerpts import Excerpt, as_lines

_WIDTH = 100


class Described:
    """A result that describes itself once, for `repr`, notebooks, the terminal and reports."""

    def _describe(self, view: View) -> Iterable[Part]:
        """The parts of the document. What is slow to make, or only drawn, waits for its view."""
        raise NotImplementedError

    @property
    def _period(self) -> str:
        """What its figures are for, such as "day", if its dates tell."""
        return ""

    def __repr__(self) -> str:
        blocks = as_lines(describe(self, View(Depth.GLANCE)))
        return "\n\n".join("\n".join(_as_text(block)) for block in blocks)

    def _repr_html_(self) -> str:
        blocks = as_lines(describe(self, View(Depth.GLANCE)))
        body = "".join(piece for block in blocks for piece in _as_html(block))
        # Without these classes, a notebook reads the text between two dollar signs as LaTeX.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def describe(result: Described, view: View, more: Iterable[Part] = ()) -> Document:
    """A result's document, with any `more` that only the caller knows."""
    return Document.of([*result._describe(view), *more], view.depth)


def _as_text(block: list[str] | Excerpt) -> Iterator[str]:
    if not isinstance(block, Excerpt):
        for line in block:
            yield textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        return
    rows = [block.header, *block.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, widths, block.numeric, strict=True)
        padded = [text.rjust(width) if right else text.ljust(width) for text, width, right in cells]
        yield "  ".join(padded).rstrip()


def _as_html(block: list[str] | Excerpt) -> Iterator[str]:
    if not isinstance(block, Excerpt):
        yield from (f"<p>{html.escape(line)}</p>" for line in block)
        return

    def row(tag: str, texts: list[str]) -> str:
        sides = ("right" if numeric else "left" for numeric in block.numeric)
        cells = (
            f'<{tag} style="text-align: {side}">{html.escape(text)}</{tag}>'
            for text, side in zip(texts, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    yield f'<table class="dataframe"><thead>{row("th", block.header)}</thead><tbody>'
    yield from (row("td", texts) for texts in block.rows)
    yield "</tbody></table>"
