"""Volatility or variance on a risk model, as a function of the weights."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..scenarios.risk_models.base import RiskModel
from .pieces import Clock, ConicForm, Piece, no_clock
from .risk_function import RiskFunction
from .structures import Norm

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(eq=False)
class ModelBlock(Piece):
    """The volatility of `weights - origin` under `model`, raised to the degree of `measure`."""

    measure: RiskFunction
    model: RiskModel
    assets: pd.Index
    origin: Array

    compact = structured = True

    def __post_init__(self) -> None:
        self.root = self.model._root_for(self.assets)
        self.label = f"{self.measure} on a {self.model._name}"
        self.degree = self.measure.properties.degree or 1
        self.unit = (math.sqrt(self.root.variances.mean()) or 1.0) ** self.degree
        # A Hessian is assets by assets, which a factor model is there to avoid.
        self.smooth = not self.root.specific.any() and 2 * len(self.root.rows) > len(self.assets)

    @property
    def anchor(self) -> Array | None:
        return self.origin if self.origin.any() else None

    @property
    def homogeneity(self) -> float:
        return 0.0 if self.origin.any() else self.degree

    def value(self, weights: Array) -> float:
        return float(self.root.variance(weights - self.origin) ** (self.degree / 2))

    def tangent(self, weights: Array) -> tuple[float, Array]:
        return self.value(weights), self._rate(weights) * self.root.times(weights - self.origin)

    def expand(self, weights: Array, clock: Clock = no_clock) -> tuple[float, Array, Array]:
        value, slope = self.tangent(weights)
        hessian = self._rate(weights) * self._covariance
        if self.degree == 1 and value:
            hessian -= np.outer(slope, slope / value)
        return value, slope, hessian

    def structure(self, clock: Clock = no_clock) -> Norm:
        scale = self.unit ** (1 / self.degree)
        rows = self.root.rows / scale
        diagonal = np.sqrt(self.root.specific) / scale if self.root.specific.any() else None
        return Norm(rows, -rows @ self.origin, self.degree == 2, diagonal, self.origin)

    def to_cvxpy(self, weights: cp.Expression) -> ConicForm:
        return self.structure().to_cvxpy(weights), []

    def standalone(self, weights: Array) -> Array:
        """The risk of each position alone."""
        return np.asarray(((weights - self.origin) ** 2 * self.root.variances) ** (self.degree / 2))

    def _rate(self, weights: Array) -> float:
        """The slope is this times `covariance @ (weights - origin)`."""
        if self.degree == 2:
            return 2.0
        volatility = self.value(weights)
        return 1 / volatility if volatility else 0.0

    @cached_property
    def _covariance(self) -> Array:
        return np.asarray(self.root.rows.T @ self.root.rows)
