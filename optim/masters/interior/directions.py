"""The Newton directions from one iterate."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Array
from ...outcomes import Stopping
from . import cones
from .iterate import Iterate, Residuals
from .newton_system import NewtonSystem, Step

# A direction is refined until it leaves this share of the residual, or of the gap, or this often.
_LEFT_OVER, _MOST_REFINEMENTS = 1e-3, 3
# Nothing is gained by leaving less than that share of this.
_ROUNDING = 1e-9
# A direction that leaves this many times too much is beyond single precision.
_BEYOND_SINGLE = 30
# A product of a slack and its dual is central enough within this factor of its target.
_NEIGHBOURHOOD = 10


class Directions:
    """It factors the Newton system once. A direction is named by the change in the slacks that
    would reach its aim if the duals stood still.
    """

    def __init__(
        self, system: NewtonSystem, point: Iterate, residuals: Residuals, stopping: Stopping
    ) -> None:
        self._system, self._point, self._residuals = system, point, residuals
        self._form = form = system.form
        slack, dual, rows = point.slack, point.dual, form.inequalities
        compliance = np.zeros(len(slack))
        compliance[rows] = slack[rows] / dual[rows]
        # A power of a slack has curvature, which stiffens that slack's row.
        self._curvature = np.zeros(len(slack))
        for (row, parts, _, exponent), link in zip(form.powers, residuals.links, strict=True):
            self._curvature[parts] += dual[row] * (exponent - 1) * link[parts] / slack[parts]
        self._stiffening = 1 + self._curvature * compliance
        self._dual_side = -residuals.dual
        if form.powers:
            lag = residuals.true_marginal - point.marginal
            self._dual_side += form.constraints.transposed_times(lag)
        self._scalings = [cones.Scaling(slack[cone], dual[cone]) for cone in form.cones]
        compliance /= self._stiffening
        try:
            system.factor(compliance, self._scalings, residuals.links, stopping)
        except np.linalg.LinAlgError:
            if system.precision is np.float64:
                raise
            system.precision = np.float64
            system.factor(compliance, self._scalings, residuals.links, stopping)

    def aim_at(self, target: float, predictor: Iterate | None = None) -> Array:
        """Take every product of a slack and its dual to `target`, less a predictor's own."""
        form, slack, dual = self._form, self._point.slack, self._point.dual
        rows = form.inequalities
        wanted = target + form.barrier[rows] - slack[rows] * dual[rows]
        if predictor is not None:
            wanted -= predictor.slack[rows] * predictor.dual[rows]
        change = np.zeros(len(slack))
        change[rows] = wanted / dual[rows]
        for cone, scaling in zip(form.cones, self._scalings, strict=True):
            wanted = -cones.product(scaling.centre, scaling.centre)
            wanted[0] += target
            if predictor is not None:
                scaled_slack = scaling.inverse_times(predictor.slack[cone])
                wanted -= cones.product(scaled_slack, scaling.times(predictor.dual[cone]))
            change[cone] = scaling.times(cones.quotient(wanted, scaling.centre))
        return change

    def centre(self, trial: Iterate, target: float) -> Array:
        """Bring the products that a trial point has far from `target` back near it."""
        rows, low, high = self._form.inequalities, target / _NEIGHBOURHOOD, target * _NEIGHBOURHOOD
        products = trial.slack[rows] * trial.dual[rows]
        wanted = np.maximum(np.clip(products, low, high) - products, -high)
        change = np.zeros(len(trial.slack))
        change[rows] = np.where(self._form.barrier[rows] > 0, 0.0, wanted / self._point.dual[rows])
        return change

    def direction(self, change: Array, refined: bool = True) -> Iterate:
        form, residuals = self._form, self._residuals
        primal_side = (-residuals.primal - change) / self._stiffening
        step = self._system.solve(self._dual_side, primal_side)
        if refined:
            step = self._refined(step, primal_side)
        slack = -residuals.primal - step.rows
        slack[form.equalities] = 0.0
        curved = -self._curvature * step.rows
        dual = step.dual + curved
        marginal = residuals.true_marginal + form.marginal_costs(dual, residuals.links) + curved
        return Iterate(step.x, slack, dual, marginal - self._point.marginal)

    def _refined(self, step: Step, primal_side: Array) -> Step:
        """Solve again for what rounding and regularisation left over."""
        largest = float(np.abs(self._dual_side).max())
        allowed = _LEFT_OVER * max(largest, self._residuals.complementarity, _ROUNDING)
        size = math.inf
        for _ in range(_MOST_REFINEMENTS):
            left = self._system.leftover(step, self._dual_side, primal_side)
            earlier, size = size, max(float(np.abs(side).max()) for side in left)
            if size > _BEYOND_SINGLE * allowed:
                self._system.precision = np.float64
            if size <= allowed or size > earlier / 2:
                break
            more = self._system.solve(*left)
            step = Step(step.x + more.x, step.dual + more.dual, step.rows + more.rows)
        return step
