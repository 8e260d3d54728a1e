"""Whether risk parity exists under the limits, and where its search starts."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection

import numpy as np

from ....core.arrays import Array, Mask
from ....core.labels import list_labels
from ....core.solve_errors import InfeasibleError
from ....measures.pieces import Expression
from ....measures.terms import Term
from ....problems.terms.polyhedral import Largest
from ...outcomes import Infeasible, Stopping
from ...program import Program, Row
from ...sizing import negligible
from ..router import Router

# A start need only be rough, unless that leaves open whether the least risk is none.
_ROUGH_TOLERANCE, _CLOSE_TOLERANCE = 1e-3, 1e-6
# As shares of the book: a weight that is no room at all, and one too small to name in a message.
_NO_ROOM, _UNNAMED = 1e-9, 1e-6


def inner_point(program: Program, held: Mask, added: Collection[str], stopping: Stopping) -> Array:
    """Allowed weights whose least, among those `held`, is as large as it can be.

    `added` names the constraints that stand for risk parity's choice of assets.
    """
    assets = np.flatnonzero(held)
    if not assets.size:
        raise InfeasibleError("Risk parity needs positive weights, and the limits allow none.")
    minus_least = Largest(assets, -np.ones(len(assets)), np.zeros(len(assets)))
    hard = program.hard_part().minimising(minus_least)
    rough = dataclasses.replace(stopping, tolerance=_ROUGH_TOLERANCE, target=-program.size)
    try:
        weights = Router().solve(hard, rough).weights
    except Infeasible:
        # If the mandate is at fault by itself, this raises again, and the clash is diagnosed.
        Router().solve(hard.keeping(set(hard.hard_names()) - set(added)), rough)
        weights = np.zeros(len(held))
    if weights[assets].min() <= _NO_ROOM * program.size:
        raise InfeasibleError(
            "Risk parity needs a positive weight in every asset with a risk budget, and the "
            "limits leave no room for some. Relax them, or give those assets a budget of zero."
        )
    return weights


def least_risk(
    program: Program, term: Term, budget: Row, invested: float, stopping: Stopping
) -> float:
    """The least objective with at least `invested` in the book, above that of holding nothing."""
    risk, count = program.objective, len(program.assets)
    of_nothing = min(risk.value(np.zeros(count)), risk.constant)
    if budget.lower < budget.upper:
        floor = Row("", Expression(np.ones(count), unit=1.0), invested, math.inf)
        program = program.replace(rows=(*program.rows, floor))
    riskless = of_nothing + negligible(risk, program)
    hard = program.hard_part()
    rough = dataclasses.replace(stopping, tolerance=_ROUGH_TOLERANCE, target=riskless)
    found = Router().solve(hard, rough)
    if found.bound <= riskless < risk.value(found.weights):
        found = Router().solve(hard, dataclasses.replace(rough, tolerance=_CLOSE_TOLERANCE))
    weights = found.weights
    if risk.value(weights) <= riskless:
        mix = list_labels(program.assets[weights > _UNNAMED * program.size])
        raise InfeasibleError(
            f"Risk parity does not exist for {term}: a portfolio of {mix} is riskless or "
            "better, so the assets cannot all add to the risk. Leave out cash and hedges, or "
            "give them a budget of zero."
        )
    return risk.value(weights) - of_nothing
