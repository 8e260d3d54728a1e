"""Deviations from the mean and their size, without overflow."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ..capabilities import Curvature
from ..pieces import ConicForm

if TYPE_CHECKING:
    import cvxpy as cp


def deviations(losses: Array, probabilities: Array) -> Array:
    """The losses less their mean: exactly zero if they are all equal."""
    shifted = losses - losses[np.argmax(probabilities)]
    return np.asarray(shifted - probabilities @ shifted)


def root_mean_square(values: Array, probabilities: Array) -> float:
    largest = float(np.abs(values).max())
    return largest * math.sqrt(probabilities @ (values / largest) ** 2) if largest else 0.0


def deviation_curvature(counted: Array, probabilities: Array, weights: Array) -> Curvature:
    """The root mean square of the deviations that are `counted`, with its derivatives.

    `weights` are the probabilities of the scenarios that count, and zero for the others.
    """
    size = root_mean_square(counted, probabilities)
    if not size:
        return Curvature(0.0, np.zeros_like(counted), np.zeros_like(counted), probabilities)
    standard = counted / size
    gradient = probabilities * (standard - probabilities @ standard)
    return Curvature(size, gradient, weights / size, centre=probabilities, flat=standard)


def centred_form(losses: cp.Expression, probabilities: Array) -> ConicForm:
    """The losses less their mean, which is a variable so that the rows stay sparse."""
    import cvxpy as cp

    mean = cp.Variable()
    return losses - mean, [mean == probabilities @ losses]
