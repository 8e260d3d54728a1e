"""What a broker adds to a list of positions: totals, a cash balance and sides."""

from __future__ import annotations

import re

import numpy as np

from ..core.arrays import Array, Mask
from ..core.errors import InputError, warn
from ..core.text import plain
from .cells.numbers import ROUNDING_OF_TOTALS, is_gap
from .cells.words import (
    CODE,
    PRICES,
    QUANTITIES,
    TOTALS,
    WORTH,
    says_cash,
    says_total,
    word,
)
from .formats.blocks import Block

_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1, "ss": -1}
_SIDE_FILLERS = re.compile(r"^(sell|sold) | (sale|sell|position)$")
_UNSIGNED = re.compile(r"price|close|last|cost|return|forecast")


def total_rows(block: Block, asset: int, place: int, values: Array) -> Mask:
    """Marks the totals and subtotals. A sum alone is no proof: 0.2, 0.3 and 0.5 are weights."""
    names, totals = block.columns[asset], np.zeros(len(values), dtype=bool)
    others = [p for p in range(len(block.columns)) if p not in (asset, place)]
    table = np.column_stack(
        [values, *(block.figures(p) for p in others if block.content(p) == "numbers")]
    )
    for row, name in enumerate(names):
        if word(name) in TOTALS and row == len(names) - 1:
            totals[row] = _closes(block, name, values[:row][~totals[:row]], values[row])
        elif not name and any(word(str(cells[row])) in TOTALS for cells in block.columns):
            totals[row] = True
        elif _looks_like_total(block, asset, row, table):
            is_sure = is_gap(name) or word(name).rpartition(" ")[2] in TOTALS
            totals[row] = _adds_up(table, row, totals, is_sure)
    return totals


def _looks_like_total(block: Block, asset: int, row: int, table: Array) -> bool:
    """Whether a row is labelled as a total, has no label, or lacks numbers that others have."""
    name = block.texts(asset)[row]
    if is_gap(name) and not name.isalpha():
        return True
    if says_cash(name) or (CODE.fullmatch(name) and " " not in name and word(name) not in TOTALS):
        return False
    lacking = np.isnan(table[row])
    return says_total(name) or bool(lacking.any() and not np.isnan(table[0, lacking]).all())


def _adds_up(table: Array, row: int, totals: Mask, is_sure: bool) -> bool:
    """Whether a row is the sum of its section, of all above, or as the first, of all below."""
    is_whole_with_it = np.isclose(np.nansum(table[:, 0]), [1, 100], rtol=ROUNDING_OF_TOTALS).any()
    if is_whole_with_it and not np.isnan(table[row, 0]) and not is_sure:
        return False
    section = max(np.flatnonzero(totals), default=-1) + 1
    parts = [table[section:row], table[:row][~totals[:row]]] if row else [table[1:]]
    for part in parts:
        sums = np.nansum(part, axis=0)
        agrees = np.isclose(sums, table[row], rtol=ROUNDING_OF_TOTALS, atol=0) & (sums != 0)
        # Two equal positions are no total and its part.
        if agrees.any() and (len(part) > 1 or np.isnan(table[row]).any() or totals.any()):
            return True
    return False


def _closes(block: Block, name: str, above: Array, last: float) -> bool:
    """Whether a last row that is named as a total is one. An asset may be called TOTAL."""
    agrees = np.isclose(np.nansum(above), last, rtol=ROUNDING_OF_TOTALS)
    adds_up = agrees and (len(above) > 1 or not name.isupper())
    if not len(above) or not (adds_up or np.isnan(last) or not name.isupper()):
        return False
    completes = np.isclose(np.nansum(above) + last, 1, rtol=ROUNDING_OF_TOTALS)
    if not np.isnan(last) and (completes or not adds_up):
        doubt = "the weights sum to 1 with it" if adds_up else "is not the sum of those above"
        warn(
            f"Line {block.lines[-1]} ({name}) was left out as a summary, but {doubt}. If it is an "
            "asset, move it up."
        )
    return True


def with_cash(block: Block, asset: int, place: int, values: Array, decimal: str | None) -> Array:
    """A cash balance has a value alone. It is that many units, at a price of 1."""
    is_cash = np.isnan(values) & np.array(list(map(says_cash, block.columns[asset])))
    worth = [p for p in range(len(block.columns)) if WORTH.fullmatch(word(block.heading(p)))]
    heading = word(block.heading(place))
    if is_cash.any() and worth and heading in QUANTITIES:
        (amounts,) = block.numbers({worth[0]: block.heading(worth[0])}, decimal)
        return np.where(is_cash, amounts, values)
    return np.where(is_cash, 1.0, values) if heading in PRICES or "price" in heading else values


def check_sides(block: Block, asset: int, place: int, values: Array) -> None:
    """Some brokers write a short position as a positive size, and its side in another column."""
    if _UNSIGNED.search(word(block.heading(place))) or (values < 0).any():
        return
    for other, cells in enumerate(block.columns):
        sides = np.array([_SIDES.get(_SIDE_FILLERS.sub("", plain(cell)), 0) for cell in cells])
        marked = (sides != 0) | np.array(list(map(is_gap, cells)))
        shorts = (sides < 0) & (values > 0)
        if other != asset and marked.all() and shorts.any():
            raise InputError(
                f"Line {block.lines[shorts][0]} is marked {cells[shorts][0]!r}, but its number is "
                "positive. Give short positions a minus sign, or remove that column if it means "
                "something else."
            )
