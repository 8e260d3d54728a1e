"""Adaptive quadrature that asks for many points at a time, as SciPy's laws are slow per call."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ...core.arrays import Array
from ...core.errors import warn

# The nodes include each cell's ends, so that a jump cannot hide beside one.
_NODES = chebyshev.chebpts2(17)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_MOST_CELLS = 20_000


def cell_points(starts: Array, ends: Array) -> Array:
    """The points at which a function is sampled: a column for each cell."""
    return np.clip(starts + np.outer(_NODES + 1, (ends - starts) / 2), starts, ends)


def fit_integral(
    function: Callable[[Array], Array], edges: Array, magnitude: float = 0.0
) -> tuple[Array, Array]:
    """Finer edges, and for each cell the Chebyshev series of the integral from its start.

    A cell is halved until it fits. The argument is taken to be rounded like a number of its own
    size, or of `magnitude` if that is larger. A function that overflows gives a series of NaN.
    """
    starts, ends = edges[:-1], edges[1:]
    kept_starts: list[Array] = []
    kept_series, total = [], 0.0
    while len(starts):
        values, halves = function(cell_points(starts, ends)), (ends - starts) / 2
        with np.errstate(over="ignore", invalid="ignore"):
            series = _TO_SERIES @ values * halves
            areas, errors = np.abs(series[0]), np.abs(series[-2:]).sum(axis=0)
            rounding = 2e-16 * np.maximum(np.maximum(-starts, ends), magnitude)
            whole = total + areas.sum()
            rough = errors > 1e-14 * whole + rounding * np.ptp(values, axis=0)
        if len(starts) > _MOST_CELLS or len(kept_starts) > 200:
            if errors.sum() > 1e-7 * whole:
                warn(f"A rough function could be integrated only to {errors.sum() / whole:.0e}.")
            rough[:] = False
        kept_starts.append(starts[~rough])
        kept_series.append(series[:, ~rough])
        total += areas[~rough].sum()
        middles = (starts + halves)[rough]
        starts, ends = np.append(starts[rough], middles), np.append(middles, ends[rough])
    starts = np.concatenate(kept_starts)
    order = np.argsort(starts)
    with np.errstate(over="ignore", invalid="ignore"):
        integrals = chebyshev.chebint(np.hstack(kept_series)[:, order], lbnd=-1)
    return np.append(starts[order], edges[-1]), np.asarray(integrals, dtype=float)


def integrate_cells(function: Callable[[Array], Array], edges: Array) -> Array:
    """The integral between each edge and the next."""
    finer, integrals = fit_integral(function, edges)
    cell = np.searchsorted(edges[1:-1], finer[:-1], side="right")
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(np.bincount(cell, integrals.sum(axis=0), len(edges) - 1), dtype=float)
