"""The assets and the groups that a limit or an expression may name."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from ...core.errors import InputError, warn
from ...core.labels import list_labels, nearest_hint, require_unique, show_label
from ...files import read_groups

Groups: TypeAlias = (
    "Mapping[Any, Any] | pd.Series[Any] | pd.DataFrame | str | os.PathLike[str] | None"
)


@dataclass(frozen=True)
class Universe:
    """`members` lists each group's assets. `assets` maps text to label, or is None if unknown."""

    members: dict[str, list[Hashable]]
    assets: dict[str, Hashable] | None

    @classmethod
    def of(cls, groups: Groups = None, assets: Iterable[Hashable] | None = None) -> Universe:
        """`groups` gives each asset's group, or each group's list of assets.

        A table by asset often covers a whole market, so it is cut down to `assets`.
        """
        by_text = None if assets is None else {_text(asset): asset for asset in assets}
        universe = cls({}, by_text)
        if groups is None:
            return universe
        if isinstance(groups, str | os.PathLike | pd.DataFrame):
            groups = read_groups(groups)
        if isinstance(groups, pd.Series):
            require_unique(groups.index, "the assets of the groups")
        elif not isinstance(groups, Mapping):
            raise InputError(f"groups must map each asset to its group, but is {groups!r}.")
        absent: list[Hashable] = []
        for key, value in groups.items():
            if isinstance(value, list | tuple | pd.Index):
                universe.members[_composed(str(key))] = [universe.asset(member) for member in value]
            elif not pd.isna(value) and value != "":
                group = universe.members.setdefault(_composed(str(value)), [])
                if by_text is None or _text(key) in by_text:
                    group.append(universe.label(key))
                else:
                    absent.append(key)
        if absent and (loose := set(by_text or ()) - set(universe.grouped)):
            warn(
                f"The groups leave out {list_labels(sorted(loose))}, and name assets that the "
                f"data lacks: {list_labels(absent)}. Check the spelling."
            )
        return universe

    @cached_property
    def grouped(self) -> dict[str, Hashable]:
        """The assets that are in some group, by their text."""
        return {_text(asset): asset for group in self.members.values() for asset in group}

    def label(self, name: Hashable) -> Hashable:
        """The asset that is written so, as files hold only text; otherwise the name itself."""
        return (self.assets or {}).get(_text(name), name)

    def asset(self, name: Hashable) -> Hashable:
        """The same, refusing a name that is known not to be an asset."""
        if self.assets is not None and _text(name) not in self.assets:
            raise InputError(
                f"Unknown asset {name!r}. {nearest_hint(name, self.assets)}", kind="unknown_asset"
            )
        return self.label(name)

    def group_of(self, groups: Iterable[Hashable] | None) -> dict[Hashable, str]:
        """Each asset's group among these, or among them all."""
        if not self.members:
            raise InputError(
                "There are no groups to take the issuers from. Give each asset's group."
            )
        found: dict[Hashable, str] = {}
        if groups is None:
            groups = [name for name, members in self.members.items() if members]
        for group in map(_text, groups):
            for asset in self.expand(group):
                if found.setdefault(asset, group) != group:
                    raise InputError(
                        f"{asset} is in both {found[asset]} and {group}, and can have only one "
                        "issuer. List the groups that are issuers."
                    )
        return found

    def expand(self, target: Hashable) -> list[Hashable]:
        """The assets that the name of an asset or of a group stands for."""
        text = _text(target)
        if text in self.members:
            if not (group := self.members[text]):
                raise InputError(f"The data has no asset of the group {text!r}. Drop the limit.")
            if text in (self.assets or self.grouped) and list(map(_text, group)) != [text]:
                raise InputError(f"{text!r} is both a group and an asset. Rename the group.")
            return group
        if self.assets is not None and text not in self.assets:
            hint = nearest_hint(text, [*self.members, *self.assets])
            raise InputError(f"Unknown asset or group {text!r}. {hint}", kind="unknown_asset")
        return [self.grouped.get(text, target) if self.assets is None else self.assets[text]]


def _text(label: object) -> str:
    return _composed(show_label(label))


def _composed(text: str) -> str:
    """An accent may be a character of its own, as in text from macOS, and look just the same."""
    return unicodedata.normalize("NFC", text)
