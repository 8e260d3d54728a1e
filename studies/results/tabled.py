"""What the studies' results share: a table, weights, and cases that may have no solution."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import pandas as pd

from ...core.display import Described
from ...core.document import Caution, Depth, Figure, Note, Part, Table, View
from ...core.wording import by_asset, by_size, listing
from ...measures.terms import Term
from ...problems.problem import Problem
from ...problems.units import weight_unit
from ...problems.words import goal_words

# So many cases fit across a page, and across a terminal.
_MOST_ACROSS, _MOST_ACROSS_TERMINAL = 11, 8
_MOST_REASONS = 6


@dataclass(frozen=True, eq=False, repr=False)
class Tabled(Described):
    table: pd.DataFrame
    weights: pd.DataFrame
    #: The base problem, for the units and for the record in a report.
    _problem: Problem | None = field(default=None, kw_only=True)
    #: The term in each further column of the table.
    _terms: Mapping[str, Term] = field(default_factory=dict, kw_only=True)

    def _aim(self, code: str, view: View) -> str:
        if view.is_report and self._problem is not None:
            return f"Aiming for {goal_words(self._problem.goal)}"
        return code

    def _held(self) -> pd.DataFrame:
        """The solved cases, with the assets that any of them holds, the largest first."""
        solved = self.weights.dropna(how="all")
        sizes = by_size(solved.abs().mean())
        return solved.loc[:, sizes.index[sizes > 0]]

    def _weight_table(self, held: pd.DataFrame, depth: Depth) -> Table:
        unit = weight_unit(self._problem)
        if len(held) > _MOST_ACROSS_TERMINAL:
            depth = max(depth, Depth.PAGE)
        if len(held) > _MOST_ACROSS:
            return Table("Weights", held, unit=unit, depth=depth)
        return Table("Weights", by_asset(held.T), unit=unit, depth=depth, summed=list(held.index))


def describe_outcomes(cases: pd.DataFrame, noun: str, view: View) -> Iterator[Part]:
    """How many of the cases have a solution, and why the others have none."""
    failed = cases[cases["status"] != "optimal"]
    yield Figure(f"{noun} solved", f"{len(cases) - len(failed):,} of {len(cases):,}")
    if failed.empty:
        return
    if view.is_report:
        names = [f"{name} ({status})" for name, status in failed["status"].items()]
        yield Caution(f"No solution: {listing(names, 3)}.")
        yield Table(f"{noun} with no solution", failed[["reason"]])
        return
    reasons = list(failed.groupby("reason", sort=False).groups.items())
    for reason, alike in reasons[:_MOST_REASONS]:
        others = f" and {len(alike) - 1:,} more" if len(alike) > 1 else ""
        yield Note(f"{alike[0]}{others}: {reason}")
    if len(reasons) > _MOST_REASONS:
        yield Note(f"There are {len(reasons) - _MOST_REASONS:,} other reasons.")
