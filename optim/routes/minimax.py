"""The optimum where smooth measures meet their envelopes, as EVaR meets the worst loss."""

from __future__ import annotations

import dataclasses

from ...measures.pieces import Piece
from ..outcomes import Candidate, Guess, Infeasible, Method, RouteFailed, Stopping
from ..program import Program


def at_kink(program: Program, stopping: Stopping, guess: Guess | None, screen: Method) -> Candidate:
    """The envelopes' optimum, if its scenario weights show it to be the measures' own."""
    envelopes = {
        block: envelope for block in program.risk_blocks if (envelope := block.measure.envelope())
    }
    stricter: dict[Piece, Piece] = {
        block: dataclasses.replace(block, measure=envelope.measure)
        for block, envelope in envelopes.items()
    }
    try:
        found = screen(program.substituted(stricter), stopping, guess)
    except Infeasible:
        raise RouteFailed("the limits cannot be met at a kink") from None
    for block, envelope in envelopes.items():
        if stricter[block] in found.slopes:
            weights = found.scenario_weights.get(stricter[block])
            if weights is None or not envelope.admits(weights, block.scenarios.probabilities):
                raise RouteFailed("the optimum is not at a kink")
    return found.for_originals(stricter)
