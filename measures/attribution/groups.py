"""Sets of positions: plain groups, and the nodes of a hierarchy."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy

from ...core.arrays import Array, Labels
from ...core.errors import InputError
from ...core.labels import list_labels, positions, require_unique

Groups: TypeAlias = "Mapping[Any, Any] | pd.Series[Any] | Sequence[Any] | Array"
#: A row per position and a column per set, with a one where the position is in the set.
Members: TypeAlias = "scipy.sparse.csc_array[np.float64]"
Path: TypeAlias = tuple[Hashable, ...]


class Sets(NamedTuple):
    labels: Labels
    members: Members

    def totals(self, table: pd.DataFrame) -> pd.DataFrame:
        """The sums of a table that has a row per position."""
        return pd.DataFrame(self.members.T @ table.to_numpy(float), self.labels, table.columns)

    def spread(self, draws: Array) -> pd.Series[float]:
        """The standard deviation of each set's sum, over draws that have a column per position."""
        sums = np.asarray(draws @ self.members, float)
        return pd.Series(sums.std(axis=0, ddof=1), self.labels, dtype=float)


def singles(rows: Labels) -> Sets:
    """Each position on its own."""
    return Sets(rows, scipy.sparse.csc_array(scipy.sparse.identity(len(rows))))


def grouped(groups: Groups, rows: Labels) -> Sets:
    """The groups that have a position. What is in none of them is in "other"."""
    pairs = memberships(groups, rows)
    places = positions([asset for asset, _ in pairs], rows, "the groups")
    members: dict[Hashable, list[int]] = {}
    for place, (_, group) in zip(places, pairs, strict=True):
        members.setdefault(group, []).append(place)
    if rest := sorted(set(range(len(rows))) - set(places)):
        members.setdefault("other", []).extend(rest)
    return _sets(pd.Index(list(members), name="group"), list(members.values()), len(rows))


def nodes(levels: pd.DataFrame, held: pd.Series[bool], assets: Labels) -> Sets:
    """The nodes of a hierarchy by path, each before those below it. The whole is `()`.

    `held` says which positions must have a place. One that is not among the `assets`, such as a
    benchmark, is a branch of its own unless `levels` places it.
    """
    paths = _paths(levels, held, assets)
    members: dict[Path, list[int]] = {(): []}
    for place, path in paths.items():
        for depth in range(len(path) + 1):
            members.setdefault(path[:depth], []).append(place)
    rank = {node: order for order, node in enumerate(members)}
    ordered = sorted(members, key=lambda node: [rank[node[: n + 1]] for n in range(len(node))])
    labels = pd.Index(ordered, dtype=object, name="node", tupleize_cols=False)
    return _sets(labels, [members[node] for node in ordered], len(held))


def _sets(labels: Labels, places: list[list[int]], count: int) -> Sets:
    rows = np.array([place for each in places for place in each], dtype=np.intp)
    columns = np.repeat(np.arange(len(places)), list(map(len, places)))
    shape = (count, len(places))
    return Sets(labels, scipy.sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape=shape))


def _paths(levels: pd.DataFrame, held: pd.Series[bool], assets: Labels) -> dict[int, Path]:
    """Each position's path, by its place. The hierarchy may cover more than the book."""
    if not isinstance(levels, pd.DataFrame) or levels.columns.empty:
        raise InputError(
            "Give the hierarchy as a DataFrame with a row per asset and a column per level, the "
            "broadest first. read_hierarchy reads one from a file."
        )
    require_unique(levels.index, "the assets of the hierarchy")
    listed = dict(zip(levels.index, map(tuple, levels.to_numpy(dtype=object)), strict=True))
    for name in held.index[~held.index.isin(assets)]:
        listed.setdefault(name, (name,) * levels.shape[1])
    if absent := [name for name in held.index[held] if name not in listed]:
        message = f"The hierarchy has no row for {list_labels(absent)}. Every position needs one."
        if spare := [repr(name) for name in levels.index if name not in held.index]:
            message += f" These rows match no asset: {list_labels(spare)}."
        raise InputError(message, kind="unknown_asset")
    paths = {}
    for place, (name, is_held) in enumerate(held.items()):
        if name not in listed:
            continue
        cells = zip(levels.columns, listed[name], strict=True)
        blank = [level for level, cell in cells if pd.isna(cell) is True or not str(cell).strip()]
        if not blank:
            paths[place] = listed[name]
        elif is_held:
            raise InputError(
                f"The hierarchy has no {blank[0]!r} for {name!r}. Fill in every level: where a "
                "branch ends early, repeat its name.",
                kind="gaps",
            )
    return paths


def memberships(groups: object, assets: Labels) -> list[tuple[Hashable, Hashable]]:
    """Pairs of asset and group, from any way of writing them."""
    if isinstance(groups, list | tuple | np.ndarray):
        if len(groups) != len(assets) or any(map(pd.api.types.is_list_like, groups)):
            raise InputError(
                f"A plain list of groups needs one name for each of the {len(assets):,} positions. "
                "Otherwise give a dict or a Series."
            )
        groups = dict(zip(assets, groups, strict=True))
    if not isinstance(groups, Mapping | pd.Series):
        raise InputError(
            "Give the groups as a dict or a Series, of asset to group or of group to a list of "
            f"assets, not as {type(groups).__name__}."
        )
    pairs: list[tuple[Hashable, Hashable]] = []
    for key, value in groups.items():
        if pd.api.types.is_list_like(value):
            pairs += [(asset, key) for asset in value]
        else:
            pairs.append((key, "other" if pd.isna(value) else value))
    return pairs
