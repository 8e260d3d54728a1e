"""Figures, pages and workbooks: three ways to draw a result's `Document`."""

from .publishing import plot, report

__all__ = ["plot", "report"]
