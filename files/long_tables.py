"""Tables with a row per scenario and asset."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..core.arrays import Array, Indices, Labels, Mask
from ..core.errors import InputError, warn
from ..core.labels import counted, show_label
from .formats.blocks import Block
from .options import check_size


def pivot(
    block: Block, asset: int, labels: Labels, values: Array, chances: Array | None
) -> tuple[pd.DataFrame, Array | None]:
    """A column per asset, in the order that they first appear, and each row's probability."""
    columns, assets = block.labels(asset, "asset")
    rows, index = labels.factorize()
    check_size(len(index), len(assets))
    wide = np.full((len(index), len(assets)), np.nan)
    wide[rows, columns] = values
    held = np.count_nonzero(~np.isnan(wide))
    if held < len(values):  # Some rows are gaps, or share a cell.
        overwritten = differ(wide[rows, columns], values)
        if overwritten.any():
            row = int(overwritten.argmax())
            raise InputError(
                f"{assets[columns[row]]} has different values for {show_label(labels[row])}, one "
                f"of them on line {block.lines[row]}. Remove the wrong one."
            )
        if repeats := int(np.count_nonzero(~np.isnan(values)) - held):
            warn(f"Left out {counted(repeats, 'row')} repeating another's date, asset and value.")
    frame = pd.DataFrame(wide, pd.Index(index, name=labels.name), assets.astype(str), copy=False)
    return frame, None if chances is None else probability_of_each(block, rows, len(index), chances)


def probability_of_each(block: Block, rows: Indices, count: int, stated: Array) -> Array:
    """The probability that each scenario's lines state; NaN where none does."""
    chances, is_stated = np.full(count, np.nan), ~np.isnan(stated)
    chances[rows[is_stated]] = stated[is_stated]
    disagrees = is_stated & (chances[rows] != stated)
    if disagrees.any():
        raise InputError(
            "The probability differs between the rows of one scenario.",
            place=f"Line {block.lines[disagrees.argmax()]}",
        )
    return chances


def differ(left: Array, right: Array) -> Mask:
    """Where two arrays differ. Two gaps are alike."""
    return np.asarray((left != right) & ~(np.isnan(left) & np.isnan(right)))
