"""What portfolio terms and rules share: copies of their arguments, and per-asset numbers."""

from __future__ import annotations

import copy
import dataclasses
import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Array, Labels
from ...core.errors import InputError, finite_number
from ...core.labels import ByAsset, align, list_labels, positions
from ...measures.applied import checked_scale
from ...measures.arguments import private_copy, state_of
from ...measures.pieces import Piece
from ...measures.rule import Rule
from ...measures.series import Benchmark
from ...measures.shapes import Shape
from ...measures.terms import Term

PerAsset: TypeAlias = "float | ByAsset"
Assets: TypeAlias = "Hashable | Iterable[Hashable] | None"


class OwnsArguments:
    """A frozen dataclass that is safe from later edits of the dicts and Series it was given."""

    def __post_init__(self) -> None:
        assert dataclasses.is_dataclass(self)
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name == "assets":
                object.__setattr__(self, field.name, as_group(value))
            elif field.name != "scenarios":  # `Scenarios` are immutable.
                object.__setattr__(self, field.name, private_copy(value))


class PortfolioRule(OwnsArguments, Rule):
    """A rule that equals another of its class with the same arguments, even if they are Series."""

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and state_of(self) == state_of(other)

    def __hash__(self) -> int:
        return hash(state_of(self))


def benchmark_weights(
    owner: Term | Rule, weights: ByAsset | None, returns: Benchmark, scale: float
) -> ByAsset | None:
    """The benchmark of what depends on the weights alone."""
    if returns is not None:
        raise InputError(
            f"{owner} depends on the weights, not on returns. Give the benchmark as weights."
        )
    checked_scale(returns, scale)
    return weights


@dataclasses.dataclass(frozen=True, repr=False)
class WeightsTerm(OwnsArguments, Term):
    """A function of the weights or, given a benchmark, of their excess over its weights."""

    benchmark: ByAsset | None = dataclasses.field(default=None, kw_only=True, repr=False)

    def relative_to(
        self, weights: ByAsset | None = None, *, returns: Benchmark = None, scale: float = 1
    ) -> Self:
        """The same term of the active weights: the weights less a benchmark's."""
        return dataclasses.replace(self, benchmark=benchmark_weights(self, weights, returns, scale))

    def __str__(self) -> str:
        text = super().__str__()
        return text if self.benchmark is None else f"{text}.relative_to(benchmark)"


class ConvexTerm(OwnsArguments, Term):
    """A convex term whose arguments are dataclass fields."""

    @property
    def shape(self) -> Shape:
        return "convex"


class CurvedPiece(Piece):
    """A function of the weights themselves, whose scale depends on the size of each."""

    compact = True
    #: The order of magnitude of each weight, unless all are of order one.
    sizes: Array | None = None

    def at_sizes(self, sizes: Array) -> CurvedPiece:
        piece = copy.copy(self)
        piece.sizes, piece.unit = sizes, self.typical_value(sizes)
        return piece

    def typical_value(self, sizes: Array) -> float:
        raise NotImplementedError


def as_group(assets: Assets) -> tuple[Hashable, ...] | None:
    """One label or several, as a tuple. None, which means every asset, stays None."""
    if assets is None:
        return None
    if isinstance(assets, str) or not isinstance(assets, Iterable):
        return (assets,)
    if isinstance(assets, Mapping):
        raise InputError("A group is a list of assets. For a number per asset, use Exposure.")
    if isinstance(assets, pd.Series) and assets.dtype == bool:
        return tuple(assets.index[assets])
    group = tuple(sorted(assets, key=str) if isinstance(assets, set | frozenset) else assets)
    if not group or any(isinstance(label, bool | np.bool_) for label in group):
        raise InputError("A group needs the name of at least one asset.")
    return tuple(label.item() if isinstance(label, np.generic) else label for label in group)


def membership(group: Assets, assets: Labels, what: str) -> Array:
    """One for each asset of the group, and zero for the rest."""
    if group is None:
        return np.ones(len(assets))
    member = np.zeros(len(assets))
    member[positions(as_group(group) or (), assets, what)] = 1
    return member


def rates(rate: PerAsset, assets: Labels, what: str) -> Array:
    """A cost for every asset, none of them negative."""
    if isinstance(rate, numbers.Real):
        return np.full(len(assets), finite_number(rate, what.capitalize(), at_least=0))
    aligned = align(rate, assets, what, omitted=None)  # type: ignore[arg-type]
    if (aligned < 0).any():
        raise InputError(f"Negative values in {what}, for: {list_labels(assets[aligned < 0])}.")
    return aligned
