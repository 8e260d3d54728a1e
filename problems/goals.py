"""What a problem aims at."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import pandas as pd

from ..core.arrays import Labels
from ..core.errors import InputError
from ..core.labels import ByAsset, align, list_labels, nearest_hint, require_unique, show_label
from ..measures.attribution.groups import memberships
from ..measures.terms import Term

#: Each asset's group, or each group's list of assets, or a group for each asset in turn.
Grouping: TypeAlias = "Mapping[Any, Any] | pd.Series[Any] | Sequence[Hashable]"


@dataclass(frozen=True)
class Goal:
    """The least or the most of a term, or parity of the contributions to it.

    `budgets` are parity's shares, as (asset, share) pairs; None is equal shares. With `groups`,
    which are (asset, group) pairs, they are (group, share) pairs.
    """

    sense: Literal["minimize", "maximize", "risk_parity"]
    term: Term
    budgets: tuple[tuple[object, float], ...] | None = None
    groups: tuple[tuple[Hashable, str], ...] | None = None

    @property
    def sign(self) -> float:
        """What turns the term into one to minimise."""
        return -1.0 if self.sense == "maximize" else 1.0

    def __str__(self) -> str:
        text = f"{self.sense.replace('_', ' ')} {self.term}"
        return text if self.groups is None else f"{text} by group"


def parity_goal(
    measure: Term, assets: Labels, budgets: ByAsset | None, groups: Grouping | None
) -> Goal:
    """Risk parity, with its arguments checked. A group is known by its name as text."""
    if groups is None:
        return Goal("risk_parity", measure, _shares(budgets, assets))
    names = _group_names(groups, assets)
    distinct = pd.Index(names).unique()
    shares = None if budgets is None else _shares(_by_group(budgets, distinct), distinct)
    return Goal("risk_parity", measure, shares, tuple(zip(assets.tolist(), names, strict=True)))


def _shares(budgets: ByAsset | None, names: Labels) -> tuple[tuple[object, float], ...] | None:
    if budgets is None:
        return None
    shares = align(budgets, names, "the risk budgets", omitted=None)
    if (shares < 0).any() or not shares.any():
        wrong = list_labels(names[shares <= 0])
        raise InputError(f"Risk budgets must be positive, or zero to hold none, for: {wrong}.")
    return tuple(zip(names.tolist(), shares.tolist(), strict=True))


def _by_group(budgets: ByAsset, names: Labels) -> pd.Series[float]:
    if not isinstance(budgets, Mapping | pd.Series):
        raise InputError("Give the risk budgets by the groups' names, as a dict or a Series.")
    given = pd.Series(budgets).rename(show_label)
    if unknown := given.index.difference(names).tolist():
        hint = nearest_hint(unknown[0], names)
        raise InputError(f"Unknown group {unknown[0]!r} in the risk budgets. {hint}")
    return given


def _group_names(groups: Grouping, assets: Labels) -> list[str]:
    """Each asset's group. The groups may cover a wider market."""
    pairs = [pair for pair in memberships(groups, assets) if pair[0] in assets]
    require_unique(pd.Index([asset for asset, _ in pairs]), "the groups of risk parity")
    group_of = dict(pairs)
    if absent := [asset for asset in assets if asset not in group_of]:
        raise InputError(f"Risk parity needs a group for every asset. Add: {list_labels(absent)}.")
    return [show_label(group_of[asset]) for asset in assets]
