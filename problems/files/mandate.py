"""`Mandate`: all that a problem file says."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from ...core.labels import ByAsset
from ...scenarios.scenario_set import Scenarios
from ..periods import period_count
from ..problem import Problem


@dataclass(frozen=True)
class Outline:
    """What `[plan]` says: the arguments of `plan`, but for the holdings."""

    periods: dict[Hashable, Problem] = field(default_factory=dict)
    final: ByAsset | None = None
    discount: float = 1.0


@dataclass(frozen=True)
class Mandate:
    """The base problem, its what-if cases, each group's assets, and the data before its window."""

    problem: Problem
    history: Scenarios
    cases: dict[str, Problem] = field(default_factory=dict)
    groups: dict[str, list[Hashable]] = field(default_factory=dict)
    #: The keywords of `walk_forward` that `[walk]` gives.
    walk: dict[str, Any] = field(default_factory=dict)
    plan: Outline = field(default_factory=Outline)


def repeated(problem: Problem, count: int) -> dict[Hashable, Problem]:
    """So many periods that are alike, counted from 0."""
    return dict.fromkeys(range(period_count(count)), problem)
