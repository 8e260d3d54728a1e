"""The first iterate: near the model's start, and as central as that allows."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Array
from ..model import Solution
from .iterate import Iterate
from .standard_form import StandardForm

# The model is scaled so that the price of a limit that binds is of this order.
_TYPICAL_PRICE = 1.0
# Most dates of a path are in no deep drawdown, so their losses have next to no price.
_PATH_PRICE = 0.003
# A cone starts with this share of the gap. With a mere row's share, its edge stops the first steps.
_CONE_SHARE = 0.3
# A short vector, such as a tracking error, gets as much room as its length, up to this price.
_HIGHEST_CONE_PRICE = 30.0


def starting_point(form: StandardForm, gap: float, earlier: Solution | None) -> Iterate:
    """An iterate whose slacks and duals multiply to about `gap` in all.

    A limit that had a price in the `earlier` solution of a similar model starts with that price.
    """
    rows, hinge, floor = form.inequalities, form.hinge_rows, form.floor_rows
    product = gap / max(rows.stop - rows.start + len(form.cones), 1)
    known, reduced_costs = np.zeros(len(form.limits)), np.zeros(len(form.start))
    if earlier is not None:
        known, reduced_costs = form.prices(earlier)
    known[hinge] = known[floor] = known[form.barrier > 0] = 0.0
    for path in form.paths:
        known[path] = np.maximum(known[path], _PATH_PRICE)
    prices = np.where(known > 0, known, _TYPICAL_PRICE)

    # The variables go inside their bounds, and each rise onto its own central path.
    margin = product / np.maximum(np.abs(reduced_costs), _TYPICAL_PRICE)
    margin = np.minimum(margin, (form.upper - form.lower) / 3)
    x = np.clip(form.start, form.lower + margin, form.upper - margin)
    x[form.first_rise :] = 0.0
    beyond = (form.constraints.times(x) - form.limits)[hinge]
    clearance = _central_clearance(beyond, product / _rise_prices(form, prices))
    x[form.first_rise :] = clearance + np.maximum(beyond, 0)

    # Any other row keeps its true slack, unless that is too small for its price.
    slack = form.limits - form.constraints.times(x)
    slack[hinge] = clearance + np.maximum(-beyond, 0)
    for power in form.powers:
        slack[power.row] -= power.value(slack)
    least = product / prices
    least[hinge] = least[floor] = 0.0
    slack[rows] = np.where(known > 0, least, np.maximum(slack, least))[rows]
    slack[form.equalities] = 0.0
    dual = known
    dual[rows] = (product + form.barrier[rows]) / slack[rows]
    for cone in form.cones:
        length = math.sqrt(slack[cone][1:] @ slack[cone][1:])
        share = _CONE_SHARE * gap
        room = min(max(length, share / _HIGHEST_CONE_PRICE), share / _TYPICAL_PRICE)
        slack[cone.start] = max(slack[cone.start], length + room)
        dual[cone.start] = share / room
    links = [power.slopes(slack) for power in form.powers]
    return Iterate(x, slack, dual, form.marginal_costs(dual, links))


def _rise_prices(form: StandardForm, prices: Array) -> Array:
    """What a unit of each rise costs, in the objective and in the other rows at these prices."""
    duals = prices.copy()
    duals[form.hinge_rows] = duals[form.floor_rows] = 0.0
    typical_trades = np.full(len(duals), 1 / max(form.leading, 1))
    duals -= form.marginal_costs(prices, [power.slopes(typical_trades) for power in form.powers])
    costs = form.cost + duals @ form.constraints.sparse
    return np.where(costs > 0, costs, _TYPICAL_PRICE)[form.first_rise :]


def _central_clearance(beyond: Array, spread: Array) -> Array:
    """The `c` with `spread / c + spread / (c + abs(beyond)) == 1`.

    A rise that is this far above `max(beyond, 0)` has two duals that add up to its price.
    """
    return np.asarray(spread + 2 * spread**2 / (np.hypot(beyond, 2 * spread) + np.abs(beyond)))
