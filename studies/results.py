"""What the studies return."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from ..problems.problem import Problem
from ..core.display import Displayed, Shown

_MOST_ROWS, _MOST_REASONS = 60, 6


@dataclass(frozen=True, eq=False, repr=False)
class _Tabled(Displayed):
    table: pd.DataFrame
    weights: pd.DataFrame
    #: The base problem, for the record in a report.
    _problem: Problem | None = field(default=None, kw_only=True)

    def _headline(self) -> str:
        raise NotImplementedError

    def _cases(self) -> pd.DataFrame:
        return self.table

    def _notes(self) -> list[str]:
        """Why cases have no solution, which is too long to print as a column."""
        cases = self._cases()
        groups = cases[cases["reason"] != ""].groupby("reason", sort=False).groups
        notes = [
            f"{names[0]}" + f" and {len(names) - 1:,} more" * (len(names) > 1) + f": {reason}"
            for reason, names in groups.items()
        ]
        rest = len(notes) - _MOST_REASONS
        return notes[:_MOST_REASONS] + [f"and {rest:,} other reasons"] * (rest > 0)

    def _display(self) -> Iterator[str | Shown]:
        yield from self._headline().splitlines()
        shown = self.table.drop(columns="reason", errors="ignore")
        yield Shown(shown, 5, max_rows=_MOST_ROWS, na_rep="-", index_names=False)
        yield from (textwrap.fill(note, 100, subsequent_indent="  ") for note in self._notes())


@dataclass(frozen=True, eq=False, repr=False)
class Study(_Tabled):
    """Cases set against a base problem, by `what_if`, `limit_costs` or `sweep`.

    Attributes:
        table: A row per case, "base" first. `status` is "optimal", "infeasible", "unbounded" or
            "failed", and `reason` says why if it is not the first. `objective_at_base_weights` is
            the case's own objective if nothing is traded. `turnover_from_base` is the total
            bought plus sold.
        weights: A row per case, which is NaN where there is no solution.
        kind: Which study this is.
        goal: The base problem's objective, as text.
        axes: The columns of `table` that hold a sweep's limits.
    """

    kind: Literal["what_if", "limit_costs", "sweep"]
    goal: str
    axes: tuple[str, ...] = ()

    def _headline(self) -> str:
        titles = {"what_if": "What if", "limit_costs": "Each limit dropped", "sweep": "Sweep"}
        return f"{titles[self.kind]}: {self.goal}"


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(_Tabled):
    """The least risk at each level of the mean.

    Attributes:
        table: A row per point, from the least risk to the most mean: `mean`, `risk` (with the
            penalties of any soft limits), `assets_held`, `status` and `reason`.
        weights: A row per point.
        risk_label: The term in the column `risk`, as text.
        mean_label: The term in the column `mean`, as text.
    """

    risk_label: str
    mean_label: str

    def _headline(self) -> str:
        return f"Frontier: {self.risk_label} against {self.mean_label}"


@dataclass(frozen=True, eq=False, repr=False)
class Stability(_Tabled):
    """How far the answer moves when the scenarios are drawn again.

    Attributes:
        table: By asset: `base` (the weight on the original scenarios), and over the draws that
            have a solution, the `mean`, an interval from `lower` to `upper`, and `share_held`.
        weights: A row per draw, which is NaN where there is no solution.
        draws: A row per draw: `status`, `objective`, `objective_on_original` (the draw's weights
            on the original scenarios), `feasible_on_original`, `turnover_from_base` and `reason`.
        objective: The best objective on the original scenarios.
        optimism: How much better a draw's weights look on that draw than on the original
            scenarios, on average. It estimates how much `objective` flatters the weights.
        regret: How far a draw's weights fall short of `objective` on the original scenarios, on
            average. It can be negative if they break a limit there.
        confidence: The share of the draws that each interval covers.
        goal: The problem's objective, as text.
    """

    draws: pd.DataFrame
    objective: float
    optimism: float
    regret: float
    confidence: float
    goal: str

    def _cases(self) -> pd.DataFrame:
        return self.draws.rename(index="draw {}".format)

    def _headline(self) -> str:
        solved = (self.draws["status"] == "optimal").sum()
        return (
            f"Stability: {self.goal} = {self.objective:.5g}; optimism {self.optimism:.2g}; "
            f"regret {self.regret:.2g}\n"
            f"{solved:,} of {len(self.draws):,} draws solved; {100 * self.confidence:g}% intervals"
        )
