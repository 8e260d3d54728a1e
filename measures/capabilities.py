"""What a measure can declare about itself: its axioms, and the structure that fast routes use."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Array
from ..core.errors import positive_number


@dataclass(frozen=True, kw_only=True)
class Properties:
    """The axioms that a measure satisfies. The defaults claim convexity and nothing else.

    Attributes:
        convex: It can be minimised and capped.
        monotone: Larger losses never give a smaller figure.
        cash_additive: A sure loss of `m` adds `m`.
        degree: `k` if `risk(h * L) == h ** k * risk(L)` for `h >= 0`, otherwise None.
        comonotone_additive: Figures add for losses that rise together.
        elicitable: It alone minimises some expected score, so forecasts can be ranked.
        robust: Its historical estimate is continuous in the Levy distance.
        wasserstein_continuous: It is continuous in the Wasserstein distance.
        path_dependent: It reads the rows as consecutive periods.
    """

    convex: bool = True
    monotone: bool = False
    cash_additive: bool = False
    degree: float | None = None
    comonotone_additive: bool = False
    elicitable: bool = False
    robust: bool = False
    wasserstein_continuous: bool = False
    path_dependent: bool = False

    def __post_init__(self) -> None:
        if self.degree is not None:
            positive_number(self.degree, "The degree of homogeneity")

    @property
    def coherent(self) -> bool:
        """Convex, monotone, cash additive and homogeneous of degree one."""
        return self.convex and self.monotone and self.cash_additive and self.degree == 1


class Confidences(NamedTuple):
    """A measure is the mean of VaR from `lower` to `upper`, which may be equal.

    CVaR at `stand_in` is what a convex problem would use in its place.
    """

    lower: float
    upper: float
    stand_in: float


class Combination(NamedTuple):
    """Coefficients of a hinge form's three quantities."""

    kink: float = 0.0
    mean: float = 0.0
    excess: float = 0.0


@dataclass(frozen=True, eq=False)
class Hinge:
    """A measure as a linear program in a free `kink`, the `mean` loss and the `excess`.

    With `excess = slopes @ max(losses - kink, 0)`, the measure is the least `value` over the kink
    such that `lower <= condition <= upper`. `locate(losses)` gives the kink that attains it.
    """

    slopes: Array
    value: Combination
    locate: Callable[[Array], float]
    condition: Combination | None = None
    lower: float = -math.inf
    upper: float = 0.0


@dataclass(frozen=True, eq=False)
class Curvature:
    """A measure's value and its first two derivatives in the losses.

    For a change `x` in the losses let `y = x - centre @ x`. The second derivative along `x` is
    `weights @ y ** 2`, after taking out of `y` its weighted projection on `flat`, if that is given.
    In this form it stays positive when only some of the scenarios are used.
    """

    value: float
    gradient: Array
    weights: Array
    centre: Array
    flat: Array | None = None
