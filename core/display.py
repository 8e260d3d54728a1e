"""How a result shows itself: the same lines and tables in a terminal and in a notebook."""

import html
from collections.abc import Iterable
from typing import Any

import pandas as pd


class Shown:
    """A table, with the options that pandas's `to_string` and `to_html` share."""

    def __init__(self, table: pd.DataFrame, digits: int = 4, **options: Any) -> None:
        self.table = table
        self.options: dict[str, Any] = {"float_format": f"{{:.{digits}g}}".format} | options


class Displayed:
    """Gives `repr` and a notebook's HTML from `_display`. Text is never read as markup."""

    def _display(self) -> Iterable[str | Shown]:
        """Lines of text and tables, in order."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(
            part if isinstance(part, str) else part.table.to_string(**part.options)
            for part in self._display()
        )

    def _repr_html_(self) -> str:
        parts = (
            f"<p>{html.escape(part)}</p>"
            if isinstance(part, str)
            else part.table.to_html(escape=True, **part.options)
            for part in self._display()
            if part
        )
        # Without these classes, a notebook reads the text between two dollar signs as LaTeX.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
