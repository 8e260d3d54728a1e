"""Which weights a piece or a box sees, in a program that stacks those of several periods."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array


class Place(NamedTuple):
    """The weights at `own` or, for a trade, those less the weights at `earlier`.

    `total` is how many weights there are in all. It is None for a program of one period. `suffix`
    tells what stands here from its like in another period.
    """

    own: slice = slice(None)
    earlier: slice | None = None
    total: int | None = None
    suffix: str = ""

    def of(self, weights: Array) -> Array:
        """What is seen of all the weights."""
        if self.earlier is None:
            return weights[self.own]
        return weights[self.own] - weights[self.earlier]

    def spread(self, slope: Array) -> Array:
        """A slope in what is seen, as a slope in all the weights. Of a matrix, each row's."""
        if self.total is None:
            return slope
        whole = np.zeros((*slope.shape[:-1], self.total))
        whole[..., self.own] = slope
        if self.earlier is not None:
            whole[..., self.earlier] = -slope
        return whole

    def spread_hessian(self, hessian: Array) -> Array:
        return self.spread(self.spread(hessian).T).T


#: The place of everything in a program of one period.
WHOLE = Place()
