"""The routes to the optimum at one multiple of the barrier, and the subgradients that they give."""

from __future__ import annotations

import copy
import dataclasses
import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from ....core.errors import InputError
from ....measures.pieces import Piece
from ...outcomes import Candidate, Guess, RouteFailed, Stopping
from ...program import Program
from .. import newton
from ..interior import screen_with_interior_point
from ..relaxation import Relaxation, through_cvxpy
from ..route import Route
from ..router import Router
from ..shape import Shape
from ..textbook import conic_solvers
from .budgets import LogBarrier

# The shares' error is about the root of the objective's, so the steps go on until the objective is
# this close to its bound, in the model's units, or until so many have settled.
_EXACT, _MOST_SETTLED_STEPS = 1e-10, 30
# A smooth measure is at a kink if the solver's slope differs from its own by this share.
_KINK = 0.01
# Two subgradients of a homogeneous risk agree along the ray from zero, to within the first share.
# Unless its degree is one, a tangent at a nearby point is off by the distance: the second share.
_AGREEMENT, _CURVED_AGREEMENT = 1e-7, 1e-4


def parity_routes(program: Program, router: Router) -> Iterator[Route]:
    """The routes that can take this program with its barrier, quickest first."""
    shape = Shape(program)
    if not router.is_conic:
        if router.route == "simplex":
            raise InputError(
                "The route 'simplex' cannot take risk parity. These can: auto, interior, conic.",
                argument="route",
            )
        screened = shape.has_only(shape.hinged, shape.structured)
        is_quicker = router.is_automatic and not shape.has_only(shape.smooth)
        if screened and (router.route == "interior" or is_quicker):
            yield Route("screening, interior point", screen_with_interior_point, "residual")
        yield Route("Newton steps, interior point", _newton, "residual")
        if shape.enveloped:
            yield Route("Newton steps and cuts, interior point", _newton_at_kinks, "residual")
        if router.route == "interior":  # A named route is never replaced.
            return
    for name in conic_solvers(program, router.solver, required=router.is_conic):
        method = partial(_newton, solver=name)
        yield Route(f"conic model, {name}", method, "residual", may_refuse=not router.is_conic)


def with_valid_slopes(found: Candidate, route: Route) -> Candidate:
    """Keep the solver's subgradients only where they are that, and the gradient is not unique."""
    slopes, was_cut = {}, route.method is _newton_at_kinks
    for piece, dual in found.slopes.items():
        if isinstance(piece, LogBarrier):
            continue
        own, degree = piece.tangent(found.weights)[1], piece.homogeneity
        differs = np.abs(dual - own).max() > _KINK * np.abs(own).max()
        if piece.smooth and not (was_cut or differs):
            continue
        by_dual, by_own = float(dual @ found.weights), float(own @ found.weights)
        agreement = _AGREEMENT if degree == 1 else _CURVED_AGREEMENT
        if not degree:
            slopes[piece] = dual
        elif abs(by_dual - by_own) <= agreement * abs(by_own):
            slopes[piece] = dual * (by_own / by_dual) if by_dual else dual
    return dataclasses.replace(found, slopes=slopes)


def _newton(
    program: Program, stopping: Stopping, guess: Guess | None, solver: str | None = None
) -> Candidate:
    """With a solver, the risk is its full conic model. The logarithms take Newton steps even then,
    as exponential cones leave the shares off in the fourth digit.
    """
    assert guess is not None
    if solver is None:
        relaxation = newton.relax(program, guess)
    else:
        whole = [piece for piece in program.blocks if not isinstance(piece, LogBarrier)]
        relaxation = Relaxation(program, guess, partial(through_cvxpy, solver=solver), whole)
    found, settled = None, newton.settled_points(relaxation, stopping, guess.weights)
    for point, solution in itertools.islice(settled, _MOST_SETTLED_STEPS):
        found = relaxation.candidate(point.weights, solution)
        if abs(point.objective - found.bound) <= _EXACT * relaxation.form.scale:
            break
    if found is None:
        raise RouteFailed("the steps did not settle")
    return found


def _newton_at_kinks(program: Program, stopping: Stopping, guess: Guess | None) -> Candidate:
    """Measures that may be at a kink, as EVaR at the worst loss, get cuts and no Hessian."""
    rough: dict[Piece, Piece] = {piece: copy.copy(piece) for piece in Shape(program).enveloped}
    for twin in rough.values():
        twin.smooth = False
    return _newton(program.substituted(rough), stopping, guess).for_originals(rough)
