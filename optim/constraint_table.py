"""Each constraint at some weights, as records: its value, limit, slack and shadow price."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.wording import distinct
from ..problems.bounds import Box
from .program import FEASIBILITY, Program, Row

Side: TypeAlias = Literal["lower", "upper", "equal"]

# A limit binds within the first share of its scale, or within the second if it has a price.
_BINDING, _BINDING_IF_PRICED = 1e-7, 1e-4
# A limit has a price if moving it by its scale would move the objective by this share of its own.
_PRICED = 1e-6
# A slack below this share of its scale is rounding error.
_DUST = 1e-13


class Limit(NamedTuple):
    """One rule at some weights, or one asset's part of a rule with a limit for each.

    Attributes:
        rule: The constraint's name in its problem.
        asset: None for a rule on the whole book.
        side: Which end of a range is the nearer, and so is `limit`.
        label: What a table calls it. It is for people, and nothing reads it back.
    """

    rule: str
    asset: Hashable | None
    side: Side
    value: float
    limit: float
    slack: float
    binding: bool
    shadow_price: float
    label: str = ""

    @property
    def key(self) -> tuple[str, Hashable | None]:
        """What is the same for this limit at any other weights."""
        return self.rule, self.asset

    @property
    def broken(self) -> bool:
        return self.slack < 0 and not self.binding

    @property
    def idle(self) -> bool:
        """Whether this is only an asset that is not held, at a limit of zero."""
        return self.asset is not None and self.value == 0 and self.limit == 0


class Prices(NamedTuple):
    """Shadow prices of a minimisation; `sign` turns them into those of the user's objective."""

    rows: Array
    weights: Array
    sign: float


def limits_at(
    program: Program, names: Iterable[str], weights: Array, prices: Prices | None = None
) -> tuple[Limit, ...]:
    """The limits in the order of `names`. An asset has one only if it binds or is broken.

    Without prices, the shadow prices are NaN.
    """
    known = prices or Prices(np.zeros(len(program.rows)), np.zeros(len(weights)), math.nan)
    unclaimed = known.weights.copy()
    by_rule: dict[str, list[Limit]] = {name: [] for name in names}
    for row, price in zip(program.rows, known.rows, strict=True):
        limit = _row_limit(program, row, weights, price)
        if row.asset is None or limit.binding or limit.broken:
            by_rule[row.name].append(limit)
    for name, box in program.boxes.items():
        by_rule[name] += _box_limits(program, name, box, weights, unclaimed)
    for name in program.integers:
        by_rule[name].append(_integer_limit(program, name, weights, unclaimed))
    limits = [limit for each in by_rule.values() for limit in each]
    return tuple(
        limit._replace(label=label, shadow_price=limit.shadow_price * known.sign)
        for limit, label in zip(limits, _labels(limits, by_rule), strict=True)
    )


def constraint_table(limits: Sequence[Limit]) -> pd.DataFrame:
    """The limits as a user's table, by label."""
    table = pd.DataFrame(limits, columns=Limit._fields).set_index("label").rename_axis("name")
    table = table[["value", "limit", "slack", "binding", "shadow_price"]].astype(float)
    return (table + 0.0).astype({"binding": bool})  # Adding zero turns -0.0 into 0.0.


def breaches_of(limits: Iterable[Limit]) -> pd.Series[float]:
    """How far each of these limits is exceeded."""
    return -constraint_table(list(limits))["slack"].rename("breach")


def _labels(limits: Sequence[Limit], rules: Iterable[str]) -> list[str]:
    """A rule's name, or `rule[asset]`, which takes a count if a rule is already so named."""
    by_asset = (f"{limit.rule}[{limit.asset}]" for limit in limits if limit.asset is not None)
    made = iter(distinct(by_asset, taken=rules))
    return [limit.rule if limit.asset is None else next(made) for limit in limits]


def _nearer_side(value: float, lower: float, upper: float) -> tuple[Side, float]:
    if lower == upper:
        return "equal", upper
    if upper - value <= value - lower:
        return "upper", upper
    return "lower", lower


def _without_dust(slack: float, scale: float) -> float:
    return slack if abs(slack) > _DUST * scale else 0.0


def _reach(program: Program, price: Array | float, scale: Array | float) -> Array:
    """How near its limit a value binds. Cuts stop a little short of the limits that hold them."""
    priced = np.abs(price) * scale > _PRICED * abs(program.objective.unit) * program.size
    return scale * np.where(priced, _BINDING_IF_PRICED, _BINDING)


def _row_limit(program: Program, row: Row, weights: Array, price: float) -> Limit:
    value = row.expression.value(weights)
    scale = program.scale(row, value)
    slack = _without_dust(row.slack(value), scale)
    overshoot = scale * (_BINDING if row.penalty else FEASIBILITY)
    binding = bool(-overshoot <= slack <= _reach(program, price, scale))
    if slack > 0 and not binding:
        price = 0.0
    asset = None if row.asset is None else program.assets[row.asset]
    side, limit = _nearer_side(value, row.lower, row.upper)
    return Limit(row.name, asset, side, value, limit, slack, binding, price)


def _box_limits(
    program: Program, name: str, box: Box, weights: Array, unclaimed: Array
) -> Iterator[Limit]:
    """Where several constraints hold an asset at one level, the first takes the price."""
    values = weights - box.origin
    above, below = values - box.lower, box.upper - values
    slacks = np.minimum(above, below)
    scales = np.maximum(np.abs(weights), program.size)
    lower, upper = program.bounds
    pressed = np.where(unclaimed > 0, above, below)
    tightest = np.where(unclaimed > 0, weights - lower, upper - weights)
    claims = pressed <= np.minimum(_reach(program, unclaimed, scales), tightest + _BINDING * scales)
    for place in np.flatnonzero(claims | (slacks <= _BINDING * scales)).tolist():
        side, limit = _nearer_side(values[place], box.lower[place], box.upper[place])
        price = unclaimed[place] if claims[place] else 0.0
        unclaimed[place] -= price
        slack = _without_dust(slacks[place], scales[place])
        binding = bool(slack >= -FEASIBILITY * scales[place])
        yield Limit(name, program.assets[place], side, values[place], limit, slack, binding, price)


def _integer_limit(program: Program, name: str, weights: Array, unclaimed: Array) -> Limit:
    rule = program.integers[name]
    value, limit, slack = rule.status(weights)
    binding = bool(-FEASIBILITY * min(program.size, 1) <= slack <= _BINDING * program.size)
    side: Side = "lower" if (value - limit) * slack > 0 else "upper"
    return Limit(name, None, side, value, limit, slack, binding, rule.price(weights, unclaimed))
