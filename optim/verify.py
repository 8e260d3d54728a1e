"""The check of an answer, recomputed exactly from its weights on all the scenarios."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..problems.terms.polyhedral import Kinked
from ..core.arrays import Array
from .outcomes import Candidate, Effort, RouteFailed
from .program import FEASIBILITY, Program

_SNAP = 1e-9


def checked(program: Program, found: Candidate, effort: Effort) -> Candidate:
    """The candidate with snapped weights, if it keeps every constraint and meets its bound."""
    found = feasible(program, found)
    value = program.value(found.weights)
    gap = program.gap(value, found.bound)
    if value <= effort.enough:
        return found
    if not gap <= effort.tolerance:
        raise RouteFailed(f"the answer failed the check, with a gap of {gap:.2g}")
    return found


def feasible(program: Program, found: Candidate) -> Candidate:
    """The candidate with snapped weights, if it keeps every constraint."""
    # Snapping very many weights can add up to a breach, where the solver's own had none.
    for weights in (snapped(program, found.weights), found.weights + 0.0):
        if not (fault := first_fault(program, weights)):
            return dataclasses.replace(found, weights=weights)
    raise RouteFailed(f"the answer failed the check, as {fault}")


def snapped(program: Program, weights: Array) -> Array:
    """Weights that are all but at a holding, at zero or at a bound, put exactly there."""
    centres = [piece.centre for piece in program.pieces if isinstance(piece, Kinked)]
    for target in (*centres, np.zeros(len(weights)), *program.bounds):
        weights = np.where(np.abs(weights - target) <= _SNAP * program.size, target, weights)
    return weights + 0.0


def first_fault(program: Program, weights: Array) -> str:
    """How the weights break a hard constraint, or "" if they break none."""
    if not np.isfinite(weights).all():
        return "some weights are not finite"
    for name, box in program.boxes.items():
        slack = np.minimum(box.upper - (weights - box.origin), weights - box.origin - box.lower)
        if (slack < -FEASIBILITY * np.maximum(np.abs(weights), program.size)).any():
            return f"{name} is broken by {-slack.min():.2g}"
    for row in program.rows:
        value = 0.0 if row.penalty else row.expression.value(weights)
        holds = math.isfinite(value) and row.breach(value) <= FEASIBILITY * program.scale(
            row, value
        )
        if not (row.penalty or holds):
            return f"{row.name} is broken by {row.breach(value):.2g}"
    for name, rule in program.integers.items():
        if rule.status(program.assets, weights)[2] < -FEASIBILITY * min(program.size, 1):
            return f"{name} is broken"
    return ""
