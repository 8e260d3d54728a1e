"""Rounding for display that keeps the total."""

from collections.abc import Iterable

import numpy as np


def to_basis_points(shares: Iterable[float]) -> list[float]:
    """Shares in whole basis points that add up to their rounded total, by largest remainders."""
    points = 1e4 * np.array(list(shares), dtype=float)
    if np.isfinite(points).all():
        floors = np.floor(points)
        order = np.argsort(floors - points, kind="stable")
        floors[order[: round(points.sum() - floors.sum())]] += 1
        points = floors
    return [float(each) / 1e4 for each in points]
