"""`Allocation`: the checked answer to a problem."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ..core.document import Audit, Caution, Depth, Part, Title, View
from ..problems.words import goal_words
from .evaluation import Evaluation
from .outcomes import Attempt
from .portfolio_parts import subtitle_of


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Evaluation):
    """Weights that were checked on all the scenarios, and how they were found.

    Attributes:
        gap: How far the objective can be from the best, as a share of it.
        certificate: Where that comes from: "bound" (a relaxation, so a proof), "solver" (a conic
            solver's own report), "residual" (risk parity's conditions) or "local" (no proof: the
            gap is the distance to a bound that may be far below the best, or NaN without one).
        route: The method and the solver.
        attempts: Every run of a route, as (route, outcome, seconds).
    """

    gap: float
    certificate: str
    route: str
    attempts: tuple[Attempt, ...]
    _warnings: tuple[str, ...] = field(default=(), kw_only=True)

    def _decision(self) -> str:
        goal = goal_words(self.problem.goal)
        if self.certificate == "local":
            return f"These weights are the best found in a search for {goal} within the mandate."
        if self.problem.goal is not None and self.problem.goal.sense == "risk_parity":
            return f"These weights give {goal}."
        return f"These weights give {goal} that the mandate allows."

    def _provenance(self, view: View) -> Iterator[Part]:
        yield Title("Allocation", subtitle_of(self.problem, view))
        if view.is_report:
            yield from map(Caution, self._warnings)
            if self.certificate == "local":
                yield Caution("The weights keep every limit, but are not proved to be the best.")
        yield from audit_of_solve(
            self.objective, self.gap, self.certificate, self.route, self.attempts
        )


def audit_of_solve(
    objective: float, gap: float, certificate: str, route: str, attempts: Iterable[Attempt]
) -> Iterator[Audit]:
    """How an answer was found, and what is proved of it."""
    runs = (f"{run}: {outcome} in {took:.2g} s" for run, outcome, took in attempts)
    yield Audit("Objective", f"{objective:#.9g}".rstrip("."), Depth.GLANCE)
    yield Audit("Route", route, Depth.GLANCE)
    yield Audit("Gap", "not reported" if math.isnan(gap) else f"{gap:.1e}", Depth.GLANCE)
    yield Audit("Certificate", certificate, Depth.GLANCE)
    yield Audit("Attempts", "; ".join(runs))
