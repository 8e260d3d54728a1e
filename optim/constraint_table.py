"""Each constraint at some weights: its value, limit, slack and shadow price."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..problems.bounds import Box
from ..core.arrays import Array
from .program import FEASIBILITY, Program, Row

# A limit binds within the first share of its scale, or within the second if it has a price.
_BINDING, _BINDING_IF_PRICED = 1e-7, 1e-4
# A slack below this share of its scale is rounding error.
_DUST = 1e-13


class Line(NamedTuple):
    name: str
    value: float
    limit: float
    slack: float
    binding: bool
    shadow_price: float


class Prices(NamedTuple):
    """Shadow prices of a minimisation; `sign` turns them into those of the user's objective."""

    rows: Array
    weights: Array
    sign: float


def constraint_table(
    program: Program, names: Iterable[str], weights: Array, prices: Prices | None
) -> pd.DataFrame:
    """The table in the order of `names`. Without prices, that column is NaN."""
    known = prices or Prices(np.zeros(len(program.rows)), np.zeros(len(weights)), math.nan)
    unclaimed = known.weights.copy()
    lines: dict[str, list[Line]] = {name: [] for name in names}
    for row, price in zip(program.rows, known.rows, strict=True):
        line = _row_line(program, row, weights, price)
        if row.asset is None or line.binding or line.slack < 0:
            lines[row.name].append(line)
    for name, box in program.boxes.items():
        lines[name] += _box_lines(program, name, box, weights, unclaimed)
    for name, rule in program.integers.items():
        value, limit, slack = rule.status(program.assets, weights)
        binding = -FEASIBILITY * min(program.size, 1) <= slack <= _BINDING * program.size
        lines[name].append(Line(name, value, limit, slack, binding, rule.price(weights, unclaimed)))
    table = pd.DataFrame([line for each in lines.values() for line in each], columns=Line._fields)
    table = table.set_index("name").astype(float) + 0.0
    table["shadow_price"] = table["shadow_price"] * known.sign + 0.0
    return table.astype({"binding": bool})


def _reach(program: Program, price: Array | float, scale: Array | float) -> Array:
    """How near its limit a value binds. Cuts stop a little short of the limits that hold them."""
    priced = np.abs(price) * scale > 1e-6 * abs(program.objective.unit) * program.size
    return scale * np.where(priced, _BINDING_IF_PRICED, _BINDING)


def _row_line(program: Program, row: Row, weights: Array, price: float) -> Line:
    value = row.expression.value(weights)
    slack = min(row.upper - value, value - row.lower)
    scale = program.scale(row, value)
    near = float(_reach(program, price, scale))
    binding = -(scale * _BINDING if row.penalty else scale * FEASIBILITY) <= slack <= near
    slack = slack if abs(slack) > _DUST * scale else 0.0
    name = row.name if row.asset is None else f"{row.name}[{program.assets[row.asset]}]"
    price = price if binding or slack < 0 else 0.0
    return Line(name, value, row.nearer_limit(value), slack, binding, price)


def _box_lines(
    program: Program, name: str, box: Box, weights: Array, unclaimed: Array
) -> Iterator[Line]:
    """Where several constraints hold an asset at one level, the first takes the price."""
    values = weights - box.origin
    above, below = values - box.lower, box.upper - values
    scales = np.maximum(np.abs(weights), program.size)
    lower, upper = program.bounds
    pressed = np.where(unclaimed > 0, above, below)
    tightest = np.where(unclaimed > 0, weights - lower, upper - weights)
    claims = pressed <= np.minimum(_reach(program, unclaimed, scales), tightest + _BINDING * scales)
    for asset in np.flatnonzero(claims | (np.minimum(above, below) <= _BINDING * scales)).tolist():
        slack = min(above[asset], below[asset])
        limit = box.lower[asset] if above[asset] <= below[asset] else box.upper[asset]
        price = unclaimed[asset] if claims[asset] else 0.0
        unclaimed[asset] -= price
        label = f"{name}[{program.assets[asset]}]"
        slack = slack if abs(slack) > _DUST * scales[asset] else 0.0
        yield Line(label, values[asset], limit, slack, slack >= -FEASIBILITY * scales[asset], price)
