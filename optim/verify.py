"""The check of an answer, recomputed exactly from its weights on all the scenarios."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from itertools import pairwise

import numpy as np

from ..core.arrays import Array
from .outcomes import Candidate, RouteFailed, Stopping
from .program import FEASIBILITY, Program

# Whatever the route, a weight within this share of the book's size of a kink is put on it.
_SNAP = 1e-9
# A row with less room than this share of its scale must keep its value when dust is swept.
_TIGHT = 1e-4
# Sweeping may cost this share of the tolerance. A weight that costs more was not dust.
_SWEEPING_COST = 0.1


def checked(program: Program, found: Candidate, stopping: Stopping, dust: float = 0.0) -> Candidate:
    """The candidate with snapped weights, if it keeps every constraint and meets its bound.

    Weights within `dust` of zero, a bound or a holding are put there too, if that does no harm.
    """
    found = _proved(program, feasible(program, found), stopping)
    while dust > _SNAP and not np.array_equal(snapped(program, found.weights, dust), found.weights):
        with contextlib.suppress(RouteFailed):
            return _proved(program, _swept(program, found, dust, stopping), stopping)
        dust /= 10
    return found


def is_finished(program: Program, weights: Array, bound: float, stopping: Stopping) -> bool:
    """Whether a route may stop at these weights. If they are feasible they become an incumbent."""
    if first_fault(program, weights):
        return False
    stopping.incumbents.append(weights)
    value = program.value(weights)
    return value <= stopping.target or program.gap(value, bound) <= stopping.tolerance / 2


def _proved(program: Program, found: Candidate, stopping: Stopping) -> Candidate:
    value = program.value(found.weights)
    gap = program.gap(value, found.bound)
    if not (gap <= stopping.tolerance or value <= stopping.target):
        raise RouteFailed(f"the answer failed the check, with a gap of {gap:.2g}")
    return found


def _swept(program: Program, found: Candidate, dust: float, stopping: Stopping) -> Candidate:
    """The candidate without dust. The free weights make up for it in the rows that are tight."""
    before, weights = found.weights, snapped(program, found.weights, dust)
    is_free = snapped(program, weights + _SNAP / 2 * program.size) != weights
    slopes, changes = [], []
    for row in program.rows:
        value = row.expression.value(before)
        if abs(row.slack(value)) <= _TIGHT * program.scale(row, value):
            slope = row.expression.slope(before, found.slopes)[is_free] * program.sizes[is_free]
            length = float(np.linalg.norm(slope)) or 1.0
            slopes.append(slope / length)
            changes.append((value - row.expression.value(weights)) / length)
    if slopes and is_free.any():
        shift = np.linalg.lstsq(np.array(slopes), np.array(changes), rcond=1e-9)[0]
        weights[is_free] += shift * program.sizes[is_free]
    swept = feasible(program, dataclasses.replace(found, weights=weights))
    old, new = program.value(before), program.value(swept.weights)
    if new > old and program.gap(old, new) > _SWEEPING_COST * stopping.tolerance:
        raise RouteFailed("the small weights are not dust")
    return swept


def feasible(program: Program, found: Candidate) -> Candidate:
    """The candidate with snapped weights, if it keeps every constraint."""
    # Snapping very many weights can add up to a breach, where the solver's own had none.
    for weights in (snapped(program, found.weights), found.weights + 0.0):
        if not (fault := first_fault(program, weights)):
            return dataclasses.replace(found, weights=weights)
    raise RouteFailed(f"the answer failed the check, as {fault}")


def snapped(program: Program, weights: Array, distance: float = _SNAP) -> Array:
    """Weights that are all but at a holding, at zero or at a bound, put exactly there."""
    if program.periods > 1:
        path = weights.reshape(program.periods, -1).copy()
        for earlier, later in pairwise(path):
            np.copyto(later, earlier, where=np.abs(later - earlier) <= distance * program.size)
        weights = path.ravel()
    for target in (*program.kinks, np.zeros(len(weights)), *program.bounds):
        weights = np.where(np.abs(weights - target) <= distance * program.size, target, weights)
    return weights + 0.0


def first_fault(program: Program, weights: Array) -> str:
    """How the weights break a hard constraint, or "" if they break none."""
    if not np.isfinite(weights).all():
        return "some weights are not finite"
    for name, box in program.boxes.items():
        values = box.place.of(weights) - box.origin
        slack = np.minimum(box.upper - values, values - box.lower)
        if (slack < -FEASIBILITY * np.maximum(np.abs(weights[box.place.own]), program.size)).any():
            return f"{name} is broken by {-slack.min():.2g}"
    for row in program.rows:
        if not row.penalty:
            value = row.expression.value(weights)
            allowed = FEASIBILITY * program.scale(row, value)
            if not (math.isfinite(value) and row.breach(value) <= allowed):
                return f"{row.name} is broken by {row.breach(value):.2g}"
    for name, rule in program.integers.items():
        if not rule.is_kept(weights):
            return f"{name} is broken"
    return ""
