"""Figures, pages and workbooks.

`results` describes each result once, as a `Document`. `figure`, `page` and `workbook` render it.
"""

from .publishing import plot, report

__all__ = ["plot", "report"]
