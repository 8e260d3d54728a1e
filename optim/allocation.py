"""`Allocation`: the checked answer to a problem."""

from dataclasses import dataclass

from .evaluation import Evaluation
from .outcomes import Attempt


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

    def _headline(self) -> str:
        return (
            f"Allocation: {self.problem.goal} = {self.objective:.8g}\n"
            f"by {self.route}; gap {self.gap:.1g} ({self.certificate})"
        )
