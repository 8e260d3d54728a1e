"""`Mandate`: all that a problem file says."""

from collections.abc import Hashable
from dataclasses import dataclass

from ...scenarios.scenario_set import Scenarios
from ..problem import Problem


@dataclass(frozen=True)
class Mandate:
    """The base problem, its what-if cases, each group's assets, and the data before its window."""

    problem: Problem
    cases: dict[str, Problem]
    groups: dict[str, list[Hashable]]
    history: Scenarios
