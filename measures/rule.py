"""`Rule`: the base of constraints, bounds and integer rules, and what each refuses by default."""

from __future__ import annotations

from typing import NoReturn

from ..core.errors import InputError
from ..core.labels import ByAsset
from ..scenarios.risk_models.base import RiskModel
from ..scenarios.scenario_set import ScenariosLike
from .series import Benchmark


class Rule:
    """Anything that `Problem.subject_to` takes."""

    def soft(self, penalty: float) -> Rule:
        """The rule with a cost per unit of breach, if a breach of it has a size."""
        raise InputError(
            f"{self} cannot be soft: it is kept or it is not, so a breach has no size to charge "
            "for. To see what it costs, use limit_costs."
        )

    def on(self, scenarios: ScenariosLike | RiskModel) -> Rule:
        """The rule on another scenario set, if it depends on scenarios."""
        raise InputError(f"{self} does not depend on the scenarios, so it cannot be set on others.")

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: Benchmark = None, scale: float = 1
    ) -> Rule:
        """The rule against a benchmark, if that has a meaning."""
        raise InputError(
            f"{self} cannot be relative to a benchmark: it is a rule on your own positions. For "
            "limits on active weights, use Bounds(lower, upper).relative_to(benchmark)."
        )

    def between(self, lower: float | None, upper: float | None) -> NoReturn:
        """Refused: only a term can be given limits."""
        raise InputError(f"{self} is a limit already. between is for a term, such as Weight().")

    def __bool__(self) -> bool:
        raise InputError(
            f"The constraint {self} is not true or false. A chain such as `a <= term <= b` would "
            "lose a side: write term.between(a, b)."
        )
