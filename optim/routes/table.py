"""The routes: each one's name, what it needs, and when it is the quickest.

docs/routes.md shows the same table.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .interior import screen_with_interior_point
from .minimax import at_kink
from .newton import newton
from .refine import refine_from, screen_while_quick
from .route import Route
from .shape import Shape
from .smoothing import smooth_then_cut, smooth_then_screen

# How far from zero, a bound or a holding a method may leave a weight that belongs there.
_INTERIOR_DUST, CUT_DUST = 1e-7, 1e-4


_simplex_at_kink = partial(at_kink, screen=refine_from)
_interior_at_kink = partial(at_kink, screen=screen_with_interior_point)


class Entry(NamedTuple):
    """A route, and what `solve(route=...)` calls it. Several may share a name."""

    name: str
    route: Route
    needs: Callable[[Shape], object]
    quickest: Callable[[Shape], object]


#: `route="auto"` tries those that are the quickest, in this order, and then the others that can.
ROUTES = [
    Entry(
        "simplex",
        Route("linear program, HiGHS", refine_from),
        needs=lambda shape: not shape.blocks,
        quickest=lambda shape: True,
    ),
    Entry(
        "auto",
        Route("screening, HiGHS", screen_while_quick),
        needs=lambda shape: shape.hinged and shape.has_only(shape.hinged) and not shape.is_wide,
        quickest=lambda shape: True,
    ),
    Entry(
        "interior",
        Route("screening, interior point", screen_with_interior_point, dust=_INTERIOR_DUST),
        needs=lambda shape: shape.has_only(shape.hinged, shape.paths, shape.structured),
        quickest=lambda shape: (
            (shape.is_wide and not shape.has_long_path)
            or shape.has_only(shape.hinged)
            or (shape.compact and not shape.has_only(shape.smooth))
        ),
    ),
    Entry(
        "simplex",
        Route("screening, HiGHS", refine_from),
        needs=lambda shape: shape.hinged and shape.has_only(shape.hinged),
        quickest=lambda shape: False,
    ),
    Entry(
        "interior",
        Route("Newton steps and screening, interior point", smooth_then_screen, dust=CUT_DUST),
        needs=lambda shape: (
            shape.spectral and shape.has_only(shape.spectral, shape.hinged, shape.structured)
        ),
        quickest=lambda shape: shape.is_wide or shape.compact,
    ),
    Entry(
        "simplex",
        Route("Newton steps and stabilised cuts, HiGHS", smooth_then_cut, dust=CUT_DUST),
        needs=lambda shape: (
            shape.smoothable
            and not shape.compact
            and shape.has_only(shape.smoothable, shape.smooth)
        ),
        quickest=lambda shape: True,
    ),
    Entry(
        "interior",
        Route("minimax at the kink, interior point", _interior_at_kink, dust=_INTERIOR_DUST),
        needs=lambda shape: (
            shape.enveloped
            and (shape.is_wide or shape.compact)
            and shape.has_only(shape.enveloped, shape.hinged, shape.structured)
        ),
        quickest=lambda shape: shape.is_likely_at_kink,
    ),
    Entry(
        "interior",
        Route("Newton steps, interior point", newton, dust=CUT_DUST),
        needs=lambda shape: shape.smooth,
        # Beside a band, cuts in HiGHS are cheaper than Newton steps; beside a cone they are not.
        quickest=lambda shape: shape.has_only(shape.smooth) or shape.compact or shape.is_wide,
    ),
    Entry(
        "simplex",
        Route("minimax at the kink, HiGHS", _simplex_at_kink),
        needs=lambda shape: shape.enveloped and not shape.compact,
        quickest=lambda shape: shape.has_only(shape.smooth) and not shape.is_wide,
    ),
    Entry(
        "simplex",
        Route("stabilised cuts, HiGHS", refine_from, dust=CUT_DUST),
        needs=lambda shape: shape.cut and not shape.compact,
        quickest=lambda shape: not (shape.is_wide and shape.smooth),
    ),
    Entry(
        "auto",
        Route("screening and cuts with whole cones, Clarabel", refine_from, "solver", CUT_DUST),
        needs=lambda shape: shape.compact,
        quickest=lambda shape: False,
    ),
]
