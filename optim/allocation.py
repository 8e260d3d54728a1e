"""`Allocation`: the checked answer to a problem."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..core.document import Audit, Depth, Part, Title
from .evaluation import Evaluation
from .outcomes import Attempt
from .portfolio_parts import subtitle_of


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Evaluation):
    """Weights that were checked on all the scenarios, and how they were found.

    Attributes:
        gap: How far the objective can be from the best, as a share of it.
        certificate: Where that comes from: "bound" (a relaxation, so a proof), "solver" (a conic
            solver's own report) or "residual" (risk parity's conditions).
        route: The method and the solver.
        attempts: Every run of a route, as (route, outcome, seconds).
    """

    gap: float
    certificate: str
    route: str
    attempts: tuple[Attempt, ...]

    def _provenance(self) -> Iterator[Part]:
        gap = "not reported" if math.isnan(self.gap) else f"{self.gap:.1e}"
        attempts = (f"{route}: {outcome} in {took:.2g} s" for route, outcome, took in self.attempts)
        yield Title("Allocation", subtitle_of(self.problem))
        yield Audit("Objective", f"{self.objective:#.9g}".rstrip("."), Depth.GLANCE)
        yield Audit("Route", self.route, Depth.GLANCE)
        yield Audit("Gap", gap, Depth.GLANCE)
        yield Audit("Certificate", self.certificate, Depth.GLANCE)
        yield Audit("Attempts", "; ".join(attempts))
