"""The orders that may be placed in each asset."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array


@dataclass(frozen=True, eq=False)
class Lots:
    """An order is nothing, the whole position, or at least `fewest` whole lots of `size` shares.

    It leaves the position on the `side` of its target (1, -1 or 0), or closes it.
    """

    held: Array
    size: Array
    fewest: Array
    side: Array

    def at_least(self, orders: Array) -> Array:
        """The next allowed orders up, or the highest that there are."""
        return np.clip(self._ceiling(orders, -self.held), *self._range)

    def at_most(self, orders: Array) -> Array:
        """The next allowed orders down, or the lowest that there are."""
        return np.clip(-self._ceiling(-orders, self.held), *self._range)

    def _ceiling(self, orders: Array, closing: Array) -> Array:
        count = np.ceil(orders / self.size)
        count = np.where(np.abs(count) < self.fewest, np.where(count > 0, self.fewest, 0), count)
        whole = count * self.size
        return np.where((orders <= closing) & (closing < whole), closing, whole)

    @cached_property
    def _range(self) -> tuple[Array, Array]:
        return (
            np.where(self.side >= 0, -self.held, -np.inf),
            np.where(self.side <= 0, -self.held, np.inf),
        )
