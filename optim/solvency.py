"""Keeping wealth positive, for a term such as `Growth()` that has no value once it is gone."""

from __future__ import annotations

import dataclasses
import math

from ..core.errors import InputError
from ..core.labels import show_label
from ..core.solve_errors import InfeasibleError
from ..measures.catalog import WorstLoss
from ..measures.pieces import Expression
from ..measures.risk_block import RiskBlock
from .feasibility import Feasibility
from .outcomes import Guess
from .program import FEASIBILITY, Program, Row
from .routes.guesses import opening_guess

# A start that risks at most this share of the wealth is safe enough, so the search for one ends.
_SAFE_SHARE = 0.5


def solvent_guess(program: Program, guess: Guess | None, deadline: float) -> Guess | None:
    """The guess, or where that would be ruined in some scenario, allowed weights that are not.

    Raises:
        InfeasibleError: If every portfolio that the other limits allow can be ruined.
    """
    blocks = [block for block in program.risk_blocks if block.measure._ruinous_loss < math.inf]
    if not blocks:
        return guess
    if any(block.scenarios.kind == "pnl" for block in blocks):
        raise InputError(
            f"{blocks[0].label} needs returns on the wealth, and these scenarios are profits per "
            "unit. Divide them by the capital, and give them as returns."
        )
    rows = [
        row
        for row in program.without_quantile_limits().rows
        if not (row.penalty or any(piece in blocks for piece in row.expression.all_pieces))
    ]
    for block in blocks:
        allowed = program.without_objective().replace(rows=tuple(rows), integers={})
        worst = _worst_share_lost(block)
        weights = Feasibility(allowed, deadline).least(worst, allowed, target=_SAFE_SHARE)
        share = worst.value(weights)
        if share > 1 - FEASIBILITY:
            scenario = block.scenarios.index[int(block.losses(weights).argmax())]
            raise InfeasibleError(
                f"{block.label} needs wealth to stay positive, and no allowed portfolio keeps it "
                f"so: the safest loses {share:,.1%} of it in scenario {show_label(scenario)}. "
                "Allow cash or less leverage. Returns are decimals, and weights are fractions of "
                "the wealth."
            )
        # The next set of scenarios must be survived by weights that survive this one.
        rows.append(Row(block.label, worst, -math.inf, 1 - FEASIBILITY))
    start = (guess or opening_guess(program)).weights
    if all(math.isfinite(block.value(start)) for block in blocks):
        return guess
    return Guess(weights, {})


def _worst_share_lost(block: RiskBlock) -> Expression:
    worst = dataclasses.replace(block, measure=WorstLoss())
    multiple = 1 / block.measure._ruinous_loss
    return Expression(
        block.place.spread(0 * block.origin), 0.0, ((multiple, worst),), multiple * worst.unit
    )
