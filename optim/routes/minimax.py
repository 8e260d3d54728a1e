"""The optimum where smooth measures meet their envelopes, as EVaR meets the worst loss."""

from __future__ import annotations

import dataclasses

from ..outcomes import Candidate, Guess, Infeasible, Method, RouteFailed, Stopping
from ..program import Program


def at_kink(program: Program, stopping: Stopping, guess: Guess | None, screen: Method) -> Candidate:
    """The envelopes' optimum, if its scenario weights show it to be the measures' own."""
    envelopes = {
        block: envelope for block in program.risk_blocks if (envelope := block.measure.envelope())
    }
    stricter = {
        block: dataclasses.replace(block, measure=envelope.measure)
        for block, envelope in envelopes.items()
    }
    try:
        found = screen(program.substituted(stricter), stopping, guess)
    except Infeasible:
        raise RouteFailed("the limits cannot be met at a kink") from None
    slopes = dict(found.slopes)
    for block, stand_in in stricter.items():
        if stand_in in slopes:
            slopes[block], weights = slopes.pop(stand_in), found.scenario_weights.get(stand_in)
            admits = envelopes[block].admits
            if weights is None or not admits(weights, block.scenarios.probabilities):
                raise RouteFailed("the optimum is not at a kink")
    return dataclasses.replace(found, slopes=slopes)
