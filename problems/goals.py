"""What a problem aims at."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ..measures.terms import Term


@dataclass(frozen=True)
class Goal:
    """The least or the most of a term, or parity of the contributions to it.

    `budgets` are parity's shares by asset, as (asset, share) pairs; None is equal shares.
    """

    sense: Literal["minimize", "maximize", "risk_parity"]
    term: Term
    budgets: tuple[tuple[object, float], ...] | None = None

    @property
    def sign(self) -> float:
        """What turns the term into one to minimise."""
        return -1.0 if self.sense == "maximize" else 1.0

    def __str__(self) -> str:
        return f"{self.sense.replace('_', ' ')} {self.term}"
