"""The full conic model, with every scenario handed to one solver through cvxpy."""

from __future__ import annotations

import dataclasses
from functools import partial

import numpy as np

from ...core.errors import InputError
from ..outcomes import Candidate, Guess, RouteFailed, Stopping
from ..program import FEASIBILITY, Program
from .guesses import even_guess
from .relaxation import Relaxation, through_cvxpy

#: Scenarios times assets. A solver needs some hundreds of bytes for each.
MOST_CONIC_CELLS = 50_000_000
_MOST_SOLVES, _MARGIN_PER_BREACH = 3, 1.5


def conic_solvers(program: Program, named: str | None, required: bool) -> list[str]:
    """The solvers to try on the full model. If it is `required`, one that is too large raises."""
    from ..masters.conic import is_installed, solver_name

    rows = sum(len(block.scenarios) for block in program.risk_blocks if not block.compact)
    cells = rows * len(program.assets)
    if cells > MOST_CONIC_CELLS:
        if not required:
            return []
        raise InputError(
            f"The conic model would hold {cells:,} returns, and takes at most "
            f"{MOST_CONIC_CELLS:,}. Solve with route='auto' and no solver, which has no such limit."
        )
    if named is not None:
        return [solver_name(named)]
    if program.is_discrete:
        return ["HIGHS"]
    # SCS can take minutes to fail where the others have, so it only stands in for ECOS.
    solvers = ["CLARABEL", "ECOS" if is_installed("ECOS") else "SCS"]
    return ["HIGHS", *solvers] if all(piece.is_flat for piece in program.blocks) else solvers


def textbook(program: Program, stopping: Stopping, guess: Guess | None, solver: str) -> Candidate:
    """The solver's optimum.

    Small errors in thousands of cones can add up to a breach of a risk limit. The limit is then
    drawn in by a little more than that, and the model is solved again.
    """
    margins = np.zeros(len(program.rows))
    for _ in range(_MOST_SOLVES):
        rows = [
            dataclasses.replace(row, lower=row.lower + margin, upper=row.upper - margin)
            for row, margin in zip(program.rows, margins, strict=True)
        ]
        drawn_in = program.replace(rows=tuple(rows))
        master = partial(through_cvxpy, solver=solver)
        relaxation = Relaxation(drawn_in, even_guess(program), master, drawn_in.blocks)
        solution = relaxation.solve(stopping)
        found = relaxation.candidate(relaxation.weights(solution), solution)
        breaches = np.zeros(len(rows))
        for index, row in enumerate(program.rows):
            is_hard_risk = row.curved and not row.penalty
            if is_hard_risk and program.room(row, found.weights) < -FEASIBILITY / 2:
                breaches[index] = row.breach(row.expression.value(found.weights))
        if not breaches.any():
            forgone = float(np.abs(found.row_prices[margins > 0]) @ margins[margins > 0])
            return dataclasses.replace(found, bound=found.bound - forgone)
        margins += _MARGIN_PER_BREACH * breaches
    raise RouteFailed(f"{solver} could not keep a limit to the accuracy required")
