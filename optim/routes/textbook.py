"""The full conic model, with every scenario handed to one solver through cvxpy."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...measures.risk_block import RiskBlock
from ...core.errors import InputError
from ..outcomes import Candidate, Effort, Guess, RouteFailed
from ..program import FEASIBILITY, Program
from .guesses import even_guess
from .relaxation import Relaxation, hinge_of

#: Scenarios times assets. A solver needs some hundreds of bytes for each.
MOST_CONIC_CELLS = 50_000_000


def conic_solvers(program: Program, named: str | None, required: bool) -> list[str]:
    """The solvers to try on the full model. If it is `required`, one that is too large raises."""
    from ..masters.conic import is_installed, solver_name

    blocks = [piece for piece in program.blocks if isinstance(piece, RiskBlock)]
    cells = sum(block.scenarios.values.size for block in blocks if not block.compact)
    if cells > MOST_CONIC_CELLS:
        if not required:
            return []
        raise InputError(
            f"The conic model would hold {cells:,} returns, and takes at most "
            f"{MOST_CONIC_CELLS:,}. Solve with route='auto' and no solver, which has no such limit."
        )
    if named is not None:
        return [solver_name(named)]
    if program.integers:
        return ["HIGHS"]
    linear = ["HIGHS"] * all(map(hinge_of, program.blocks))
    # SCS can take minutes to fail where the others have, so it only stands in for ECOS.
    return [*linear, "CLARABEL", "ECOS" if is_installed("ECOS") else "SCS"]


def textbook(program: Program, effort: Effort, guess: Guess | None, solver: str) -> Candidate:
    """The solver's optimum.

    Small errors in thousands of cones can add up to a breach of a risk limit. The limit is then
    drawn in by a little more than that, and the model is solved again.
    """
    margins = np.zeros(len(program.rows))
    for _ in range(3):
        rows = [
            dataclasses.replace(row, lower=row.lower + margin, upper=row.upper - margin)
            for row, margin in zip(program.rows, margins, strict=True)
        ]
        drawn_in = program.replace(rows=tuple(rows))
        relaxation = Relaxation(drawn_in, even_guess(program), lambda piece: True, solver)
        solution = relaxation.solve(effort)
        found = relaxation.candidate(relaxation.form.weights(solution.values), solution)
        breaches = np.zeros(len(rows))
        for index, row in enumerate(program.rows):
            if row.curved and not row.penalty:
                value = row.expression.value(found.weights)
                if row.breach(value) > FEASIBILITY / 2 * program.scale(row, value):
                    breaches[index] = row.breach(value)
        if not breaches.any():
            forgone = float(np.abs(found.row_prices[margins > 0]) @ margins[margins > 0])
            return dataclasses.replace(found, bound=found.bound - forgone)
        margins += 1.5 * breaches
    raise RouteFailed(f"{solver} could not keep a limit to the accuracy required")
